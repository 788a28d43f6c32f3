package otelcache_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/otelcache"
)

func open(t *testing.T, yaml string, opts ...manager.Option) *manager.Manager {
	t.Helper()
	m, err := manager.OpenReader(strings.NewReader(yaml), "cache.yaml", opts...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func register(t *testing.T, m *manager.Manager) sdkmetric.Reader {
	t.Helper()
	reader := sdkmetric.NewManualReader()
	_, err := otelcache.RegisterMetrics(m, sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))
	require.NoError(t, err)
	return reader
}

// collect returns each point under its name, less the common prefix, and its
// attributes' values in the order of their keys. It checks the conventions too.
func collect(t *testing.T, reader sdkmetric.Reader) map[string]float64 {
	t.Helper()
	var rm metricdata.ResourceMetrics
	require.NoError(t, reader.Collect(t.Context(), &rm))
	got := map[string]float64{}
	for _, scope := range rm.ScopeMetrics {
		for _, m := range scope.Metrics {
			assert.Regexp(t, `^cachegen(\.[a-z]+(_[a-z]+)*)+$`, m.Name)
			assert.Regexp(t, `^(s|By|\{[a-z]+\})$`, m.Unit)
			for _, other := range scope.Metrics {
				assert.False(t, strings.HasPrefix(other.Name, m.Name+"."), "%s is also a namespace", m.Name)
			}
			if sum, ok := m.Data.(metricdata.Sum[int64]); ok {
				addPoints(t, got, m.Name, sum)
			} else {
				addPoints(t, got, m.Name, m.Data.(metricdata.Sum[float64]))
			}
		}
	}
	return got
}

func addPoints[N int64 | float64](t *testing.T, to map[string]float64, name string, sum metricdata.Sum[N]) {
	t.Helper()
	for _, point := range sum.DataPoints {
		id := strings.TrimPrefix(name, "cachegen.")
		for _, attr := range point.Attributes.ToSlice() {
			id += " " + attr.Value.AsString()
		}
		require.True(t, utf8.ValidString(id), "%q", id)
		to[id] = float64(point.Value)
	}
}

func TestReportsWhatTheCacheDid(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, "caches: {c: {maxEntries: 2, policy: fifo, ttl: 1h}}")
		reader := register(t, m)
		c, err := manager.Cache[rune, bool](m, "c")
		require.NoError(t, err)
		for _, key := range "aaaaabcde!" {
			_, _ = c.GetOrLoad(t.Context(), key, func(context.Context, rune) (bool, error) {
				time.Sleep(250 * time.Millisecond)
				return true, map[rune]error{'!': errors.New("secret")}[key]
			})
		}
		assert.Subset(t, collect(t, reader), map[string]float64{
			"cache.hits c": 4, "cache.misses c": 6, "cache.loads c": 6, "cache.load.time c": 1.5, "cache.load.failures c": 1,
			"cache.evictions c size": 3, "tier.evictions c size heap": 3, "tier.entry.count c heap": 2, "tier.entry.limit c heap": 2,
		})

		time.Sleep(2 * time.Hour)
		got := collect(t, reader)
		assert.Subset(t, got, map[string]float64{
			"cache.hits c": 4, "cache.evictions c expired": 2, "cache.evictions c explicit": 0, "tier.entry.count c heap": 0,
		})
		assert.NotRegexp(t, `secret|usage|tier\.limit|redis`, fmt.Sprint(got))
	})
}

func TestReportsTiersPoolsAndRedis(t *testing.T) {
	m := open(t, fmt.Sprintf(`
redis: {url: %q}
pools: {app: {heap: 8MiB}}
caches: {own: {pool: app, heap: 25%%, offHeap: 4MiB, cluster: shared}, rest: {pool: app}}`, redistest.New(t).URL()))
	rest, err := manager.Cache[string, string](m, "rest")
	require.NoError(t, err)
	require.NoError(t, rest.Put(t.Context(), "k", "v"))
	held := float64(rest.Stats().HeapBytes)
	require.Positive(t, held)

	got := collect(t, register(t, m))
	assert.Subset(t, got, map[string]float64{
		"tier.usage rest app heap": held, "tier.limit own app heap": 2 << 20, "tier.limit own app offHeap": 4 << 20,
		"tier.hits own app redis": 0, "pool.limit app heap": 8 << 20, "pool.reserved app heap": 2 << 20,
	})
	assert.Contains(t, got, "redis.connected")
	assert.NotContains(t, got, "tier.usage own app redis")
	assert.NotContains(t, got, "tier.limit rest app heap")
}

func TestFollowsCachesOfAnyName(t *testing.T) {
	m := open(t, "{}")
	reader := register(t, m)
	assert.Empty(t, collect(t, reader))
	names := map[string]string{"\xff": `"\xff"`, "\xfe": `"\xfe"`, `"\xff"`: `"\"\\xff\""`, "é\n": "é\n"}
	for name, exported := range names {
		require.NoError(t, m.Add(name, config.Cache{}))
		assert.Contains(t, collect(t, reader), "cache.hits "+exported)
	}
	for name, exported := range names {
		require.NoError(t, m.Remove(name))
		assert.NotContains(t, collect(t, reader), "cache.hits "+exported)
	}
}

func TestManagersShareAProviderAndLeaveIt(t *testing.T) {
	reader := sdkmetric.NewManualReader()
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
	one, err := otelcache.RegisterMetrics(open(t, "caches: {c: {}}"), provider, attribute.String("manager", "one"))
	require.NoError(t, err)
	_, err = otelcache.RegisterMetrics(open(t, "caches: {c: {disabled: true}}"), provider, attribute.String("manager", "two"))
	require.NoError(t, err)
	assert.Subset(t, collect(t, reader), map[string]float64{"cache.enabled c one": 1, "cache.enabled c two": 0})

	require.NoError(t, one.Unregister())
	got := collect(t, reader)
	assert.NotContains(t, got, "cache.enabled c one")
	assert.Contains(t, got, "cache.enabled c two")
}

type refusingProvider struct{ noop.MeterProvider }

func (refusingProvider) Meter(string, ...metric.MeterOption) metric.Meter { return refusingMeter{} }

type refusingMeter struct{ noop.Meter }

func (refusingMeter) Float64ObservableCounter(string, ...metric.Float64ObservableCounterOption) (metric.Float64ObservableCounter, error) {
	return nil, errors.ErrUnsupported
}

func TestRegisterReportsWhatIsWrong(t *testing.T) {
	_, err := otelcache.RegisterMetrics(nil, nil)
	require.ErrorContains(t, err, "the manager is nil")
	_, err = otelcache.RegisterMetrics(open(t, "{}"), refusingProvider{})
	require.ErrorIs(t, err, errors.ErrUnsupported)
}
