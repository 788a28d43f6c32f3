package tiers

import (
	"context"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/stats"
)

func TestEveryInvalidationReachesEveryTier(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout config.Cache) {
		ctx, m := t.Context(), open(t, single(t.TempDir(), layout))
		c, other := bind[[]byte](t, m, "c"), bind(t, m, "c", cache.InSpace[int, []byte]("other"))
		for key := range 10 {
			require.NoError(t, c.PutEntry(ctx, key, cache.Entry[[]byte]{Value: blob(key), Tags: []string{"first"}}))
		}
		fill(t, c, 10, 200)
		fill(t, other, 0, 100)
		require.Equal(t, 200, held(t, c, 0, 200))

		require.Equal(t, 1, held(t, c, 0, 1)) // promoted, with its tag
		require.NoError(t, c.EvictTags(ctx, "first"))
		require.NoError(t, c.Evict(ctx, 10, 199))
		require.NoError(t, c.EvictFunc(ctx, func(key int) bool { return key >= 100 && key < 150 }))
		require.Equal(t, 138, held(t, c, 0, 200))
		require.Equal(t, 100, held(t, other, 0, 100))

		named, err := m.Named("c")
		require.NoError(t, err)
		require.NoError(t, named.ClearSpace(ctx, "other"))
		require.Zero(t, held(t, other, 0, 100))
		require.Equal(t, 138, held(t, c, 0, 200))
		require.NoError(t, c.Clear(ctx))
		require.Zero(t, held(t, c, 0, 200))
	})
}

func TestAHitBelowIsPromoted(t *testing.T) {
	m := open(t, single("", config.Cache{MaxEntries: 4, Policy: "lru", OffHeap: 32 << 10, Disk: mib}))
	c := bind[[]byte](t, m, "c")
	hits := func() (hits []uint64) {
		for _, tier := range c.Stats().Tiers {
			hits = append(hits, tier.Hits)
		}
		return hits
	}
	fill(t, c, 0, 100)
	held(t, c, 0, 1)
	require.Equal(t, []uint64{0, 0, 1}, hits())
	held(t, c, 0, 1)
	require.Equal(t, []uint64{1, 0, 1}, hits())
	fill(t, c, 100, 110)
	held(t, c, 0, 1)
	require.Equal(t, []uint64{1, 1, 1}, hits())
}

func TestDeadlinesTravelAndExpiredEntriesGoUnread(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout config.Cache) {
		synctest.Test(t, func(t *testing.T) {
			layout.TTL = time.Hour
			dir := t.TempDir()
			c := bind[[]byte](t, open(t, single(dir, layout)), "c")
			fill(t, c, 0, 200)
			time.Sleep(59 * time.Minute)
			require.Equal(t, 100, held(t, c, 0, 100))
			time.Sleep(time.Minute)
			require.Zero(t, held(t, c, 99, 100), "promotion gave it no more time")
			time.Sleep(time.Minute)
			synctest.Wait()
			for _, tier := range c.Stats().Tiers {
				require.Zero(t, tier.Entries, tier.Name)
			}
			_, size := dataFiles(t, dir)
			require.Less(t, size, int64(8<<10))
		})
	})
}

func TestReadsKeepAnIdleEntryAliveInEveryTier(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout config.Cache) {
		synctest.Test(t, func(t *testing.T) {
			layout.TTI = time.Hour
			c := bind[[]byte](t, open(t, single(t.TempDir(), layout)), "c")
			fill(t, c, 0, 200)
			for range 4 {
				time.Sleep(40 * time.Minute)
				require.Equal(t, 100, held(t, c, 0, 100))
			}
			require.Zero(t, held(t, c, 100, 200))
		})
	})
}

func TestNoReadIsOlderThanAWriteThatHasReturned(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout config.Cache) {
		ctx, c := t.Context(), bind[int64](t, open(t, single(t.TempDir(), layout)), "c")
		var floor [16]atomic.Int64
		var done atomic.Bool
		var readers sync.WaitGroup
		for range 3 {
			readers.Go(func() {
				for key := 0; !done.Load(); key = (key + 1) % len(floor) {
					least := floor[key].Load()
					if v, ok := c.Get(ctx, key); ok && !assert.GreaterOrEqual(t, v, least) {
						return
					}
					runtime.Gosched()
				}
			})
		}
		for version := range int64(3000) {
			key := int(version) % len(floor)
			if version%3 == 0 {
				assert.NoError(t, c.Evict(ctx, key))
			} else {
				assert.NoError(t, c.Put(ctx, key, version))
			}
			floor[key].Store(version)
		}
		done.Store(true)
		readers.Wait()
	})
}

func TestValuesOutliveTheMemoryTheyCameFrom(t *testing.T) {
	m := open(t, single("", config.Cache{Heap: config.None, OffHeap: mib}))
	c := bind[[]byte](t, m, "c")
	fill(t, c, 0, 1)
	scribbled, _ := c.Get(t.Context(), 0)
	clear(scribbled)
	v, _ := c.Get(t.Context(), 0)
	require.NoError(t, m.Close())
	require.Equal(t, blob(0), v)
}

func TestOffHeapEntriesGiveTheCollectorNothingToScan(t *testing.T) {
	scannable := func() int64 {
		runtime.GC()
		sample := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}}
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	const entries = 20_000
	c := bind[int](t, open(t, single("", config.Cache{MaxEntries: 4, OffHeap: 64 * mib, TTL: time.Hour})), "c")
	before := scannable()
	for key := range entries {
		require.NoError(t, c.PutEntry(t.Context(), key, cache.Entry[int]{Tags: []string{string(rune(key))}}))
	}
	require.Less(t, scannable()-before, int64(8*entries), "less than a pointer for each")
	require.Equal(t, entries, tierOf(t, c.Stats(), stats.TierOffHeap).Entries)
}

func TestUnderChurnTheFileIsWithinItsLimitAndMostlyLive(t *testing.T) {
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	c := bind[[]byte](t, open(t, single(dir, config.Cache{MaxEntries: 4, Disk: 2 * mib, Persistent: true})), "c")
	for i := range 10_000 {
		_, err := c.GetOrLoad(t.Context(), rng.IntN(5000), func(context.Context, int) ([]byte, error) {
			return make([]byte, rng.IntN(32<<rng.IntN(11))), nil
		})
		require.NoError(t, err)
		if i > 2000 && i%100 == 0 {
			_, size := dataFiles(t, dir)
			require.LessOrEqual(t, size, int64(2*mib))
			require.Greater(t, tierOf(t, c.Stats(), stats.TierDisk).Bytes, int64(2*mib*8/10))
		}
	}
}

func TestTheDiskCanBeLimitedByEntries(t *testing.T) {
	c := bind[[]byte](t, open(t, single("", config.Cache{Heap: config.None, MaxDiskEntries: 50})), "c")
	fill(t, c, 0, 200)
	require.Equal(t, 50, held(t, c, 0, 200))
	require.EqualValues(t, 150, tierOf(t, c.Stats(), stats.TierDisk).Evictions)
}

func TestPoolsMoveBytesToTheCacheInUse(t *testing.T) {
	dir := t.TempDir()
	m := open(t, manager.Config{
		DiskDir:  dir,
		Pools:    map[string]config.Pool{"app": {OffHeap: mib / 2, Disk: mib}},
		Defaults: config.Cache{Pool: "app", MaxEntries: 4},
		Caches:   map[string]config.Cache{"idle": {}, "busy": {}},
	})
	idle, busy := bind[[]byte](t, m, "idle"), bind[[]byte](t, m, "busy")
	fill(t, idle, 0, 2000)
	rng := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		if key := rng.IntN(800); held(t, busy, key, key+1) == 0 {
			fill(t, busy, key, key+1)
		}
	}
	for _, b := range m.Stats().Pools[0].Budgets {
		require.LessOrEqual(t, b.Bytes, b.Limit)
		require.Greater(t, tierOf(t, busy.Stats(), b.Tier).Bytes, b.Limit*2/3, b.Tier)
	}
	_, size := dataFiles(t, dir)
	require.LessOrEqual(t, size, int64(mib))
}

func TestAStandAloneCacheHasTiersToo(t *testing.T) {
	cfg := cache.Config{Name: "c", MaxEntries: 4, OffHeap: 32 << 10, Disk: mib, DiskDir: t.TempDir(), Persistent: true}
	for run := range 2 {
		c, err := cache.New[int, []byte](cfg)
		require.NoError(t, err)
		require.Equal(t, 100*run, held(t, c, 0, 100))
		fill(t, c, 0, 100)
		require.NoError(t, c.Close())
	}
}
