package promcache_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/promcache"
)

func registered(t *testing.T, yaml string) (*manager.Manager, *prometheus.Registry) {
	t.Helper()
	m, err := manager.OpenReader(strings.NewReader(yaml), "cache.yaml")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	registry := prometheus.NewPedanticRegistry()
	require.NoError(t, registry.Register(promcache.NewCollector(m)))
	return m, registry
}

// scrape returns each series as Prometheus would get it, less the common prefix.
func scrape(t *testing.T, g prometheus.Gatherer) map[string]float64 {
	t.Helper()
	w := httptest.NewRecorder()
	promhttp.HandlerFor(g, promhttp.HandlerOpts{}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	require.Equal(t, http.StatusOK, w.Code, w.Body.String())
	series := map[string]float64{}
	for line := range strings.Lines(w.Body.String()) {
		if line, ok := strings.CutPrefix(strings.TrimSpace(line), "cachegen_"); ok {
			i := strings.LastIndexByte(line, ' ')
			value, err := strconv.ParseFloat(line[i+1:], 64)
			require.NoError(t, err)
			series[line[:i]] = value
		}
	}
	return series
}

func TestReportsWhatTheCacheDid(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, registry := registered(t, "caches: {c: {maxEntries: 4, policy: lru}}")
		c, err := manager.Cache[int, int](m, "c")
		require.NoError(t, err)
		for _, key := range []int{1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, -1} {
			_, err := c.GetOrLoad(t.Context(), key, func(context.Context, int) (int, error) {
				time.Sleep(1500 * time.Millisecond)
				if key < 0 {
					return 0, errors.New("secret")
				}
				return key, nil
			})
			require.Equal(t, key < 0, err != nil)
		}
		require.NoError(t, c.Evict(t.Context(), 6, 7))

		got := scrape(t, registry)
		assert.Subset(t, got, map[string]float64{
			`cache_info{cache="c",pool=""}`:                            1,
			`cache_enabled{cache="c"}`:                                 1,
			`cache_hits_total{cache="c"}`:                              5,
			`cache_misses_total{cache="c"}`:                            8,
			`cache_load_duration_seconds_count{cache="c"}`:             8,
			`cache_load_duration_seconds_sum{cache="c"}`:               12,
			`cache_load_failures_total{cache="c"}`:                     1,
			`cache_evictions_total{cache="c",cause="size"}`:            3,
			`cache_evictions_total{cache="c",cause="explicit"}`:        2,
			`cache_evictions_total{cache="c",cause="expired"}`:         0,
			`tier_hits_total{cache="c",tier="heap"}`:                   5,
			`tier_evictions_total{cache="c",cause="size",tier="heap"}`: 3,
			`tier_entries{cache="c",tier="heap"}`:                      2,
			`tier_limit_entries{cache="c",tier="heap"}`:                4,
		})
		for _, absent := range []string{"secret", "_bytes", "redis"} {
			assert.NotContains(t, fmt.Sprint(got), absent)
		}
	})
}

func TestEveryMetricIsCollectedAndPassesTheLinter(t *testing.T) {
	m, registry := registered(t, fmt.Sprintf(`
redis: {url: %q}
diskDir: %q
pools: {app: {heap: 4MiB}}
caches:
  a: {pool: app, heap: 1MiB, maxEntries: 9, offHeap: 4MiB, disk: 16MiB, cluster: shared}
  b: {pool: app}
  c: {disabled: true}`, redistest.New(t).URL(), t.TempDir()))
	b, err := manager.Cache[int, int](m, "b")
	require.NoError(t, err)
	require.NoError(t, b.Put(t.Context(), 1, 1))

	problems, err := testutil.GatherAndLint(registry)
	require.NoError(t, err)
	assert.Empty(t, problems)

	families, err := registry.Gather()
	require.NoError(t, err)
	descs := make(chan *prometheus.Desc, 100)
	promcache.NewCollector(m).Describe(descs)
	assert.Len(t, families, len(descs))

	got := scrape(t, registry)
	require.Positive(t, b.Stats().HeapBytes)
	assert.Subset(t, got, map[string]float64{
		`cache_info{cache="b",pool="app"}`:            1,
		`cache_enabled{cache="c"}`:                    0,
		`tier_used_bytes{cache="b",tier="heap"}`:      float64(b.Stats().HeapBytes),
		`tier_limit_bytes{cache="a",tier="heap"}`:     1 << 20,
		`tier_limit_bytes{cache="a",tier="disk"}`:     16 << 20,
		`tier_hits_total{cache="a",tier="redis"}`:     0,
		`pool_limit_bytes{pool="app",tier="heap"}`:    4 << 20,
		`pool_reserved_bytes{pool="app",tier="heap"}`: 1 << 20,
	})
	assert.NotContains(t, got, `tier_limit_bytes{cache="b",tier="heap"}`)
	assert.NotContains(t, got, `tier_entries{cache="a",tier="redis"}`)
}

func TestFollowsCachesOfAnyName(t *testing.T) {
	m, registry := registered(t, "{}")
	count := func() int {
		n, err := testutil.GatherAndCount(registry, "cachegen_cache_hits_total")
		require.NoError(t, err)
		return n
	}
	require.NoError(t, m.UpdatePool("\xff", config.Pool{Heap: config.MiB}))
	names := []string{"\xff", "\xfe", "\ufffd", `"\xff"`, "a\n\"}\\", "日本"}
	for i, name := range names {
		require.NoError(t, m.Add(name, config.Cache{Pool: "\xff"}))
		assert.Equal(t, i+1, count())
	}
	assert.Contains(t, scrape(t, registry), `cache_hits_total{cache="日本"}`)
	for i, name := range names {
		require.NoError(t, m.Remove(name))
		assert.Equal(t, len(names)-i-1, count())
	}
}

func TestManagersShareARegistryUnderALabel(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	for _, name := range []string{"one", "two"} {
		m, _ := registered(t, "caches: {c: {}}")
		require.NoError(t, prometheus.WrapRegistererWith(prometheus.Labels{"manager": name}, registry).Register(promcache.NewCollector(m)))
	}
	got := scrape(t, registry)
	assert.Contains(t, got, `cache_hits_total{cache="c",manager="one"}`)
	assert.Contains(t, got, `cache_hits_total{cache="c",manager="two"}`)
}

func TestANilManagerFailsAtOnce(t *testing.T) {
	assert.PanicsWithValue(t, "promcache: the manager is nil", func() { promcache.NewCollector(nil) })
}
