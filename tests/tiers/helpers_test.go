// Package tiers tests the off-heap and disk tiers through the public API.
package tiers

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/stats"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const mib = 1 << 20

type blobs = cache.Cache[int, []byte]

// single returns a config with one cache, "c".
func single(dir string, c config.Cache) manager.Config {
	return manager.Config{DiskDir: dir, Caches: map[string]config.Cache{"c": c}}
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

// blob returns the 1,000 bytes that belong under a key.
func blob(key int) []byte { return bytes.Repeat(fmt.Appendf(nil, "%10d", key), 100) }

// fill puts the keys from..to-1.
func fill(t *testing.T, c *blobs, from, to int) {
	t.Helper()
	for key := from; key < to; key++ {
		require.NoError(t, c.Put(t.Context(), key, blob(key)))
	}
}

// held counts the keys from..to-1 that are cached, and fails on a wrong value.
func held(t *testing.T, c *blobs, from, to int) (count int) {
	t.Helper()
	for key := from; key < to; key++ {
		if v, ok := c.Get(t.Context(), key); ok {
			require.Equal(t, blob(key), v)
			count++
		}
	}
	return count
}

func tierOf(t *testing.T, s stats.Cache, name string) stats.Tier {
	t.Helper()
	for _, tier := range s.Tiers {
		if tier.Name == name {
			return tier
		}
	}
	require.Fail(t, "no such tier", name)
	return stats.Tier{}
}

// dataFiles returns the files of a directory but for its lock, and their total size.
func dataFiles(t *testing.T, dir string) (paths []string, size int64) {
	t.Helper()
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, f := range files {
		if f.Name() != "cachegen.lock" {
			path := filepath.Join(dir, f.Name())
			info, err := os.Stat(path)
			require.NoError(t, err)
			paths, size = append(paths, path), size+info.Size()
		}
	}
	return paths, size
}

// eachLayout runs a test on every subset of the tiers with one below the heap.
// The last tier has room for 4 MiB, and those above it for little.
func eachLayout(t *testing.T, test func(t *testing.T, c config.Cache)) {
	for name, c := range map[string]config.Cache{
		"offHeap":           {Heap: config.None, OffHeap: 4 * mib},
		"disk":              {Heap: config.None, Disk: 4 * mib},
		"offHeap+disk":      {Heap: config.None, OffHeap: 32 << 10, Disk: 4 * mib},
		"heap+offHeap":      {MaxEntries: 4, OffHeap: 4 * mib},
		"heap+disk":         {MaxEntries: 4, Disk: 4 * mib},
		"heap+offHeap+disk": {MaxEntries: 4, OffHeap: 32 << 10, Disk: 4 * mib, Persistent: true},
	} {
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
}
