package resolve

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"reflect"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
)

func mustGroup(t *testing.T, c config.Config) settings.Group {
	t.Helper()
	g, err := Group(c, false)
	require.NoError(t, err)
	return g
}

func TestZeroConfigServesAnyName(t *testing.T) {
	assert.Equal(t, &settings.Cache{Policy: "adaptive", MaxEntries: 10_000}, mustGroup(t, config.Config{}).Missing)
}

// Conversion goes by name, so a field that one side lacks would be lost.
func TestFieldsOfConfigAndSettingsMatch(t *testing.T) {
	names := func(v any, except ...string) (all []string) {
		for _, f := range reflect.VisibleFields(reflect.TypeOf(v)) {
			if !slices.Contains(except, f.Name) {
				all = append(all, f.Name)
			}
		}
		return all
	}
	assert.ElementsMatch(t, names(config.Cache{}, "Template", "NoDefaults", "Reset"), names(settings.Cache{}, "NoHeap", "NoOffHeap", "NoDisk"))
	assert.ElementsMatch(t, names(config.Pool{}), names(settings.Pool{}))
	assert.ElementsMatch(t, names(config.Redis{}), names(settings.Redis{}))
}

func TestDisabledTurnsEveryCacheOff(t *testing.T) {
	g := mustGroup(t, config.Config{Disabled: true, CreateMissing: true, Caches: map[string]config.Cache{"a": {Reset: []string{"disabled"}}}})
	assert.True(t, g.Caches["a"].Disabled)
	assert.True(t, g.Missing.Disabled)
}

func TestHeapTier(t *testing.T) {
	g := mustGroup(t, config.Config{
		Defaults: config.Cache{Disk: config.GiB, Policy: "LRU", MaxRefreshes: 2, SizeMaxDepth: 5},
		Caches:   map[string]config.Cache{"default": {}, "none": {Heap: config.None}},
	})
	assert.Equal(t, settings.Cache{Disk: 1 << 30, Policy: "lru", MaxEntries: 10_000}, g.Caches["default"])
	assert.Equal(t, settings.Cache{Disk: 1 << 30, NoHeap: true}, g.Caches["none"])
}

func TestPoolTakesAShareOfTheMemoryLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 30))
	g := mustGroup(t, config.Config{
		Pools:  map[string]config.Pool{"p": {Heap: config.Percent(50)}},
		Caches: map[string]config.Cache{"a": {Pool: "p", Heap: config.Percent(12.5)}},
	})
	assert.EqualValues(t, 512<<20, g.Pools["p"].Heap)
	assert.EqualValues(t, 64<<20, g.Caches["a"].Heap)
}

func TestEveryFaultIsReported(t *testing.T) {
	_, err := Group(config.Config{
		Redis: &config.Redis{Timeout: -time.Second},
		Pools: map[string]config.Pool{"p": {Heap: config.Percent(150), Disk: config.Percent(5), Evictor: "fair"}},
		Caches: map[string]config.Cache{
			"":  {},
			"a": {TTL: -1, Heap: -5, Reset: []string{"TTI"}, Pool: "q"},
		},
	}, false)
	for _, want := range []string{
		"redis: has no url", "redis.timeout: -1s is negative", "pools.p.heap: the percentage is out of range", "pools.p.disk: only a pool's heap",
		"pools.p.evictor: unknown value", "the name is empty", "caches.a.ttl: -1ns is negative", "caches.a.heap: -5 is negative",
		`did you mean "tti"?`, `there is no pool "q"`,
	} {
		assert.ErrorContains(t, err, want)
	}
}

func TestClientStandsInForRedis(t *testing.T) {
	c := config.Config{Caches: map[string]config.Cache{"a": {Cluster: "shared"}}}
	_, err := Group(c, false)
	require.ErrorContains(t, err, "caches.a.cluster: needs Redis")
	g, err := Group(c, true)
	require.NoError(t, err)
	assert.Equal(t, &settings.Redis{}, g.Redis)
}

func TestCopiesShareNothing(t *testing.T) {
	build := func() config.Config {
		cache := func() config.Cache { return config.Cache{Reset: []string{"ttl"}, WriteBehind: &config.WriteBehind{}} }
		return config.Config{
			Pools: map[string]config.Pool{"p": {Heap: 1}}, Redis: &config.Redis{Addrs: []string{"localhost:1"}, TLS: &config.TLS{}},
			Defaults: cache(), Templates: map[string]config.Cache{"t": cache()}, Caches: map[string]config.Cache{"a": cache()},
		}
	}
	c := build()
	clone, g := c.Clone(), mustGroup(t, c)
	require.Equal(t, c, clone)
	for _, cache := range []config.Cache{clone.Defaults, clone.Templates["t"], clone.Caches["a"]} {
		cache.Reset[0], cache.WriteBehind.Retries = "tti", 1
	}
	clear(clone.Pools)
	clone.Redis.Addrs[0], clone.Redis.TLS.ServerName = "", "changed"
	g.Redis.Addrs[0], g.Caches["a"].WriteBehind.Retries = "", 1
	assert.Equal(t, build(), c)
}

func TestTLSFiles(t *testing.T) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	cert, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	certFile, keyFile := write("CERTIFICATE", cert), write("PRIVATE KEY", key)
	with := func(files config.TLS) config.Config {
		return config.Config{Redis: &config.Redis{URL: "rediss://localhost", TLS: &files}}
	}

	got := mustGroup(t, with(config.TLS{CAFile: certFile, CertFile: certFile, KeyFile: keyFile})).Redis.TLS
	assert.NotNil(t, got.RootCAs)
	assert.Equal(t, cert, got.Certificates[0].Certificate[0])

	_, err = Group(with(config.TLS{CAFile: keyFile}), false)
	require.ErrorContains(t, err, "holds no PEM certificate")
	_, err = Group(with(config.TLS{CertFile: certFile}), false)
	assert.ErrorContains(t, err, "go together")
}
