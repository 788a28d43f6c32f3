package pools

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

func TestLargestTakesFromTheBiggestCache(t *testing.T) {
	m := open(t, pooled(config.Pool{Heap: mib, Evictor: "largest"}, nil))
	big, small, newcomer := bind[[]byte](t, m, "big"), bind[[]byte](t, m, "small"), bind[[]byte](t, m, "newcomer")
	fill(t, small, 0, 100)
	fill(t, big, 0, 1000)
	fill(t, newcomer, 0, 200)
	assert.Equal(t, 100, small.Stats().Entries)
	assert.Equal(t, 200, newcomer.Stats().Entries)
	assertFull(t, mib, budget(m).Bytes)
}

func TestBalancedTakesFromWhatEarnsNoHits(t *testing.T) {
	value := make([]byte, kib)
	read := func(c *blobs, key int) {
		if !has(t, c, key) {
			require.NoError(t, c.Put(t.Context(), key, value))
		}
	}
	for name, use := range map[string]func(c *blobs, i int){
		"idle":         func(*blobs, int) {},
		"only misses":  read,
		"only written": func(c *blobs, i int) { fill(t, c, i%500, 1) },
	} {
		m := open(t, pooled(config.Pool{Heap: mib}, nil))
		hot, other := bind[[]byte](t, m, "hot"), bind[[]byte](t, m, "other")
		fill(t, other, -1000, 1000)
		r := rand.New(rand.NewPCG(1, 2))
		for i := range 15_000 {
			read(hot, r.IntN(1500))
			use(other, i)
		}
		assert.Less(t, other.Stats().HeapBytes, int64(mib/10), name)
	}
}

func TestANewCacheInAFullPoolKeepsWhatItIsGiven(t *testing.T) {
	m := open(t, pooled(config.Pool{Heap: mib}, nil))
	hot, fresh := bind[[]byte](t, m, "hot"), bind[[]byte](t, m, "fresh")
	fill(t, hot, 0, 1000)
	require.Positive(t, present(t, hot, 0, 1000))
	for key := range 100 {
		fill(t, fresh, key, 1)
		require.True(t, has(t, fresh, key))
	}
}

func TestPinnedCache(t *testing.T) {
	bothModes(t, func(t *testing.T, strict bool) {
		synctest.Test(t, func(t *testing.T) {
			m := open(t, pooled(config.Pool{Heap: 100 * kib, Strict: strict}, caches{"pinned": {Pinned: true, TTL: time.Minute}, "other": {}}))
			pinned, other := bind[[]byte](t, m, "pinned"), bind[[]byte](t, m, "other")
			fill(t, pinned, 0, 60)
			fill(t, other, 0, 500)
			assert.Equal(t, 60, pinned.Stats().Entries)

			// Once it fills the pool, new entries are refused, its own too.
			fill(t, pinned, 60, 100)
			fill(t, other, 500, 1)
			s := pinned.Stats()
			assertFull(t, 100*kib, s.HeapBytes)
			assert.Equal(t, s.Entries, present(t, pinned, 0, s.Entries))
			assert.EqualValues(t, 160-s.Entries, s.Rejections)
			assert.Zero(t, s.Evictions)
			assert.Zero(t, other.Stats().Entries)
			fill(t, pinned, 0, 1)
			assert.True(t, has(t, pinned, 0), "an overwrite of the same size still fits")

			time.Sleep(time.Minute)
			fill(t, other, 0, 50)
			assert.Equal(t, 50, other.Stats().Entries, "pinned entries expire, and make way")
			assert.False(t, has(t, pinned, 0))
		})
	})
}

func TestAdvisedEntriesGoLast(t *testing.T) {
	bothModes(t, func(t *testing.T, strict bool) {
		m := open(t, pooled(config.Pool{Heap: 100 * kib, Strict: strict, Evictor: "largest"}, nil))
		advised := bind(t, m, "advised", cache.WithAdvisor(func(key int, _ []byte) bool { return key < 1000 }))
		other := bind[[]byte](t, m, "other")
		fill(t, advised, 0, 70)
		fill(t, advised, 1000, 200)
		assert.Equal(t, 70, present(t, advised, 0, 70), "within the cache")
		fill(t, other, 0, 200)
		require.NoError(t, other.Put(t.Context(), 0, make([]byte, 16*kib)))
		assert.Equal(t, 70, present(t, advised, 0, 70), "across the pool")

		fill(t, advised, 70, 200)
		assert.Zero(t, other.Stats().Entries)
		assertFull(t, 100*kib, advised.Stats().HeapBytes)
		assert.Positive(t, advised.Stats().Evictions, "the limit outranks the advice")
	})
}
