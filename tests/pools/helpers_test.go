// Package pools tests byte limits and pools through the public API.
package pools

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/stats"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

type (
	caches = map[string]config.Cache
	blobs  = cache.Cache[int, []byte]
)

// pooled returns a config in which all the caches are in one pool.
func pooled(p config.Pool, members caches) manager.Config {
	return manager.Config{Pools: map[string]config.Pool{"app": p}, Defaults: config.Cache{Pool: "app"}, Caches: members}
}

func open(t *testing.T, cfg manager.Config, opts ...manager.Option) *manager.Manager {
	t.Helper()
	m, err := manager.New(cfg, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func bind[V any](t *testing.T, m *manager.Manager, name string, opts ...cache.Option[int, V]) *cache.Cache[int, V] {
	t.Helper()
	c, err := manager.Cache(m, name, opts...)
	require.NoError(t, err)
	return c
}

func budget(m *manager.Manager) stats.Budget { return m.Stats().Pools[0].Budgets[0] }

// fill puts n values of 1 KiB.
func fill(t *testing.T, c *blobs, from, n int) {
	t.Helper()
	for key := from; key < from+n; key++ {
		require.NoError(t, c.Put(t.Context(), key, make([]byte, kib)))
	}
}

func has(t *testing.T, c *blobs, key int) bool {
	_, ok := c.Get(t.Context(), key)
	return ok
}

// present counts the keys of a range that are cached.
func present(t *testing.T, c *blobs, from, n int) (count int) {
	for key := from; key < from+n; key++ {
		if has(t, c, key) {
			count++
		}
	}
	return count
}

// bothModes runs a test with and without strict.
func bothModes(t *testing.T, test func(t *testing.T, strict bool)) {
	t.Run("default", func(t *testing.T) { test(t, false) })
	t.Run("strict", func(t *testing.T) { test(t, true) })
}
