// Package promcache exports a manager's statistics to Prometheus.
//
//	prometheus.MustRegister(promcache.NewCollector(m))
//
// Metrics are named cachegen_*. Their labels hold the names of caches, pools and
// tiers, never a key or an error's text.
package promcache

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/internal/label"
	"github.com/cachegen/cachegen/runtime/stats"
)

// NewCollector returns a collector that takes one snapshot of m at each scrape,
// and so follows caches as they are added and removed. It is safe for concurrent
// use. It panics if m is nil.
//
// To put several managers in one registry, give each a label of its own with
// [prometheus.WrapRegistererWith].
func NewCollector(m *manager.Manager) prometheus.Collector {
	if m == nil {
		panic("promcache: the manager is nil")
	}
	c := &collector{manager: m}
	c.caches = c.cacheMetrics()
	c.tiers = c.tierMetrics()
	c.pools = c.poolMetrics()
	c.redis = c.redisMetrics()
	return c
}

type collector struct {
	manager *manager.Manager
	descs   []*prometheus.Desc

	caches func(scrape, *stats.Cache)
	tiers  func(_ scrape, _ *stats.Tier, measured bool)
	pools  func(scrape, *stats.Budget)
	redis  func(scrape, *stats.Redis)
}

func (c *collector) Describe(ch chan<- *prometheus.Desc) {
	for _, d := range c.descs {
		ch <- d
	}
}

func (c *collector) Collect(ch chan<- prometheus.Metric) {
	snapshot := c.manager.Stats()
	heapPools := map[string]bool{}
	for _, pool := range snapshot.Pools {
		for _, b := range pool.Budgets {
			heapPools[pool.Name] = heapPools[pool.Name] || b.Tier == stats.TierHeap
			c.pools(scrape{ch, []string{label.Of(pool.Name), b.Tier}}, &b)
		}
	}
	for _, cache := range snapshot.Caches {
		s := scrape{ch, []string{label.Of(cache.Name)}}
		c.caches(s, &cache)
		for _, t := range cache.Tiers {
			c.tiers(s.with(t.Name), &t, t.Name != stats.TierHeap || t.Limit > 0 || heapPools[cache.Pool])
		}
	}
	if snapshot.Redis != nil {
		c.redis(scrape{ch: ch}, snapshot.Redis)
	}
}

// subsystem returns a function that declares metrics with a prefix and labels.
func (c *collector) subsystem(prefix string, labels ...string) func(name, help string, more ...string) *prometheus.Desc {
	return func(name, help string, more ...string) *prometheus.Desc {
		d := prometheus.NewDesc(prometheus.BuildFQName("cachegen", prefix, name), help, append(labels[:len(labels):len(labels)], more...), nil)
		c.descs = append(c.descs, d)
		return d
	}
}

// scrape sends samples that have the same label values.
type scrape struct {
	ch     chan<- prometheus.Metric
	labels []string
}

func (s scrape) with(value string) scrape {
	return scrape{s.ch, append(s.labels[:len(s.labels):len(s.labels)], value)}
}

func (s scrape) counter(d *prometheus.Desc, n uint64) {
	s.ch <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(n), s.labels...)
}

func (s scrape) gauge(d *prometheus.Desc, n int64) {
	s.ch <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(n), s.labels...)
}

// limit leaves out a limit of zero, which is none, so that nobody divides by it.
func (s scrape) limit(d *prometheus.Desc, n int64) {
	if n > 0 {
		s.gauge(d, n)
	}
}

func (s scrape) flag(d *prometheus.Desc, set bool) {
	var n int64
	if set {
		n = 1
	}
	s.gauge(d, n)
}
