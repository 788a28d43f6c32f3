package pools

import (
	"runtime/debug"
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

// assertFull checks that bytes is within one entry of limit, and not past it.
func assertFull(t *testing.T, limit, bytes int64) {
	t.Helper()
	assert.LessOrEqual(t, bytes, limit)
	assert.Greater(t, bytes, limit-2*kib)
}

func TestReservedAndCompetingShares(t *testing.T) {
	m := open(t, pooled(config.Pool{Heap: mib}, caches{"quarter": {Heap: config.Percent(25)}, "fixed": {Heap: 128 * kib}, "rest": {}}))
	rest := bind[[]byte](t, m, "rest")
	fill(t, rest, 0, 2000)
	assertFull(t, 640*kib, rest.Stats().HeapBytes)

	total := rest.Stats().HeapBytes
	for name, share := range map[string]int64{"quarter": 256 * kib, "fixed": 128 * kib} {
		c := bind[[]byte](t, m, name)
		fill(t, c, 0, 2000)
		fill(t, rest, 0, 2000)
		assertFull(t, share, c.Stats().HeapBytes)
		assert.Equal(t, share, c.Stats().HeapLimit)
		total += c.Stats().HeapBytes
	}
	assert.Equal(t, stats.Budget{Tier: stats.TierHeap, Bytes: total, Reserved: 384 * kib, Limit: mib}, budget(m))
}

func TestReservationsBeyondThePoolShowTheirSum(t *testing.T) {
	_, err := manager.New(pooled(config.Pool{Heap: 4 * mib}, caches{"a": {Heap: 3 * mib}, "b": {Heap: config.Percent(50)}}))
	assert.ErrorContains(t, err, "5MiB")

	m := open(t, pooled(config.Pool{Heap: 4 * mib}, caches{"a": {Heap: 3 * mib}}))
	assert.ErrorContains(t, m.Add("b", config.Cache{Heap: 2 * mib}), "5MiB")
	assert.EqualValues(t, 3*mib, budget(m).Reserved)
}

func TestPoolAsAPercentageOfTheMemoryLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 30))
	assert.EqualValues(t, 256*mib, budget(open(t, pooled(config.Pool{Heap: config.Percent(25)}, nil))).Limit)
}

func TestByteLimitWithoutAPool(t *testing.T) {
	c, err := cache.New[int, []byte](cache.Config{Heap: 100 * kib, MaxEntries: 200})
	require.NoError(t, err)
	defer c.Close()
	fill(t, c, 0, 500)
	assertFull(t, 100*kib, c.Stats().HeapBytes)
	for key := range 1000 {
		require.NoError(t, c.Put(t.Context(), key, nil))
	}
	assert.Equal(t, 200, c.Stats().Entries, "whichever limit comes first")

	named := bind[[]byte](t, open(t, manager.Config{Caches: caches{"a": {Heap: 16 * mib}}}), "a")
	fill(t, named, 0, 11_000)
	assert.Equal(t, 11_000, named.Stats().Entries, "a byte limit lifts the default count")
}

func TestTooLargeAValue(t *testing.T) {
	bothModes(t, func(t *testing.T, strict bool) {
		m := open(t, pooled(config.Pool{Heap: 200 * kib, Strict: strict}, caches{"a": {}, "b": {}, "own": {Heap: 100 * kib}}))
		other := bind[[]byte](t, m, "b")
		fill(t, other, 0, 40)
		for _, name := range []string{"a", "own"} {
			c := bind[[]byte](t, m, name)
			fill(t, c, 0, 40)
			require.NoError(t, c.Put(t.Context(), 7, make([]byte, 101*kib)))
			assert.False(t, has(t, c, 7), "nor is the older value left")
			assert.Equal(t, 39, c.Stats().Entries)
			assert.EqualValues(t, 1, c.Stats().Rejections)
		}
		assert.Equal(t, 40, other.Stats().Entries)
	})
}

func TestOverwriteIsChargedTheDifference(t *testing.T) {
	bothModes(t, func(t *testing.T, strict bool) {
		c := bind[[]byte](t, open(t, pooled(config.Pool{Heap: 100 * kib, Strict: strict}, nil)), "a")
		fill(t, c, 0, 20)
		require.NoError(t, c.Put(t.Context(), 99, make([]byte, 64*kib)))
		before := c.Stats().HeapBytes
		for _, size := range []int64{64 * kib, 72 * kib, 8 * kib} {
			require.NoError(t, c.Put(t.Context(), 99, make([]byte, size)))
			assert.Equal(t, before+size-64*kib, c.Stats().HeapBytes)
		}
		assert.Zero(t, c.Stats().Evictions)

		require.NoError(t, c.Put(t.Context(), 0, make([]byte, 96*kib)))
		assert.True(t, has(t, c, 0), "the rest make way for a value that grows")
		assert.LessOrEqual(t, c.Stats().HeapBytes, int64(100*kib))
	})
}

func TestExpiredEntriesGoFirst(t *testing.T) {
	bothModes(t, func(t *testing.T, strict bool) {
		for _, ttl := range []time.Duration{time.Millisecond, 1500 * time.Millisecond, time.Hour} {
			synctest.Test(t, func(t *testing.T) {
				m := open(t, pooled(config.Pool{Heap: 100 * kib, Strict: strict, Evictor: "largest"}, caches{"brief": {TTL: ttl}, "lasting": {}}))
				brief, lasting := bind[[]byte](t, m, "brief"), bind[[]byte](t, m, "lasting")
				fill(t, brief, 0, 20)
				fill(t, lasting, 0, 65)
				time.Sleep(ttl)
				fill(t, lasting, 65, 20)
				assert.Equal(t, 85, lasting.Stats().Entries, "TTL %v", ttl)
				assert.Zero(t, brief.Stats().Evictions)
			})
		}
	})
}

func TestLimitHoldsUnderManyWriters(t *testing.T) {
	const limit, writers = 256 * kib, 8
	bothModes(t, func(t *testing.T, strict bool) {
		m := open(t, pooled(config.Pool{Heap: limit, Strict: strict}, nil))
		allowed := int64(limit)
		if !strict {
			allowed += writers * 5 * kib
		}
		var wg sync.WaitGroup
		var over atomic.Int64
		for w := range writers {
			c := bind[[]byte](t, m, string(rune('a'+w%3)))
			wg.Go(func() {
				for i := range 1500 {
					assert.NoError(t, c.Put(t.Context(), i%300*writers+w, make([]byte, i*37%(4*kib))))
					if budget(m).Bytes > allowed {
						over.Add(1)
					}
				}
			})
		}
		wg.Wait()
		assert.Zero(t, over.Load())
		assert.LessOrEqual(t, budget(m).Bytes, int64(limit))
		for _, s := range m.Stats().Caches {
			assert.Zero(t, s.Rejections)
		}
	})
}

func TestResizingWhileRunning(t *testing.T) {
	m := open(t, pooled(config.Pool{Heap: mib}, caches{"a": {Heap: config.Percent(50)}, "b": {}}))
	a, b := bind[[]byte](t, m, "a"), bind[[]byte](t, m, "b")
	fill(t, a, 0, 1000)
	fill(t, b, 0, 1000)
	resize := func(pool, share config.Size) {
		require.NoError(t, m.Reload(pooled(config.Pool{Heap: pool}, caches{"a": {Heap: share}, "b": {}})))
	}

	resize(512*kib, config.Percent(50))
	assertFull(t, 256*kib, a.Stats().HeapBytes)
	assertFull(t, 256*kib, b.Stats().HeapBytes)

	before := budget(m).Bytes
	resize(2*mib, 1536*kib)
	assert.Equal(t, before, budget(m).Bytes, "growing loses nothing")
	resize(512*kib, config.Percent(50))
	assert.Equal(t, before, budget(m).Bytes, "nor does shrinking to what is held")

	resize(2*mib, 1536*kib)
	fill(t, a, 0, 2000)
	assertFull(t, 1536*kib, a.Stats().HeapBytes)

	require.NoError(t, m.Remove("a"))
	fill(t, b, 0, 3000)
	assertFull(t, 2*mib, b.Stats().HeapBytes)
	assert.Equal(t, b.Stats().HeapBytes, budget(m).Bytes)
}
