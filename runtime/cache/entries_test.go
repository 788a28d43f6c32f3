package cache_test

import (
	"context"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func TestOneNamedCacheHoldsSeveralTypesUnderOneLimit(t *testing.T) {
	ints := open[int, string](t, cache.Config{MaxEntries: 3, Policy: "lru"})
	words, err := cache.Bind[string, int](ints.Named())
	require.NoError(t, err)
	apart, err := cache.Bind(ints.Named(), cache.InSpace[int, bool]("apart"))
	require.NoError(t, err)
	_, err = cache.Bind[int, bool](ints.Named())
	require.ErrorContains(t, err, "already holds values of type string, not bool")

	put(t, ints, 1, "one")
	put(t, words, "two", 2)
	put(t, apart, 1, true)
	holds(t, ints, 1, "one")
	put(t, apart, 2, true)
	lacks(t, words, "two")

	require.NoError(t, ints.Named().ClearSpace(t.Context(), "apart"))
	lacks(t, apart, 1)
	holds(t, ints, 1, "one")
	require.NoError(t, words.Clear(t.Context()))
	lacks(t, ints, 1)
}

func TestTypesThatTheLowerTiersCannotTellApartAreRefused(t *testing.T) {
	c := open[int, int](t, cache.Config{OffHeap: 1 << 20})
	{
		type id int
		_, err := cache.Bind[id, int](c.Named())
		require.NoError(t, err)
	}
	type id int
	_, err := cache.Bind[id, int](c.Named())
	require.ErrorContains(t, err, "same name")
}

func TestKeysCompareByContent(t *testing.T) {
	type filter struct {
		IDs   []int
		Since *time.Time
	}
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, now := open[filter, string](t, cfg), time.Now()
		key := filter{[]int{1, 2}, &now}
		loads(t.Context(), t, c, key, func(_ context.Context, k filter) (string, error) {
			k.IDs[0] = 99
			return "v", nil
		}, "v")
		lacks(t, c, key)
		holds(t, c, filter{[]int{1, 2}, new(now.In(time.FixedZone("", 3600)))}, "v")
	})
}

func TestACyclicKeyBypassesTheCache(t *testing.T) {
	type ring struct{ Next *ring }
	c, key := open[*ring, int](t, cache.Config{}), &ring{}
	key.Next = key
	for want := range 2 {
		loads(t.Context(), t, c, key, func(context.Context, *ring) (int, error) { return want, nil }, want)
	}
	put(t, c, key, 1)
	assert.Zero(t, c.Stats().Entries)
}

func TestANaNKeyDoesNotLeak(t *testing.T) {
	c := open[float64, int](t, cache.Config{})
	for i := range 10 {
		put(t, c, math.NaN(), i)
	}
	assert.Equal(t, 1, c.Stats().Entries)
	require.NoError(t, c.Evict(t.Context(), math.NaN()))
	assert.Zero(t, c.Stats().Entries)
}

func TestAHitAllocatesNothing(t *testing.T) {
	type pair struct {
		A int64
		B string
	}
	ints := open[int64, int](t, cache.Config{TTL: time.Hour, TTI: time.Hour})
	words, pairs := open[string, int](t, cache.Config{}), open[pair, int](t, cache.Config{Heap: 1 << 20})
	put(t, ints, 1, 1)
	put(t, words, "a", 1)
	put(t, pairs, pair{1, "a"}, 1)
	ctx := t.Context()
	assert.Zero(t, testing.AllocsPerRun(200, func() {
		ints.Get(ctx, 1)
		words.Get(ctx, "a")
		pairs.Get(ctx, pair{1, "a"})
	}))
	assert.Zero(t, ints.Stats().Misses+words.Stats().Misses+pairs.Stats().Misses)
}

func TestTheEntryLimitHoldsUnderManyWriters(t *testing.T) {
	c := open[int, int](t, cache.Config{MaxEntries: 50})
	var wg sync.WaitGroup
	for w := range 8 {
		wg.Go(func() {
			for i := range 500 {
				assert.NoError(t, c.Put(t.Context(), w*1000+i, i))
				assert.LessOrEqual(t, c.Stats().Entries, 50)
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, 8*500-50, c.Stats().Evictions)
}

func TestTagsAndPredicatesEvictGroups(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c := open[string, int](t, cfg)
		for i, key := range []string{"a/1", "a/2", "b/1", "b/2", "c/1", "c/2", "d/1", "d/2"} {
			put(t, c, key, i, key[:1], key[2:], key[2:])
		}
		require.NoError(t, c.EvictTags(t.Context(), "1", "b"))
		require.NoError(t, c.EvictFunc(t.Context(), func(k string) bool { return strings.HasPrefix(k, "a/") }))
		for _, key := range []string{"a/1", "a/2", "b/1", "b/2", "c/1", "d/1"} {
			lacks(t, c, key)
		}
		holds(t, c, "c/2", 5)
		holds(t, c, "d/2", 7)
	})
}

func TestCopyGivesEachCallerItsOwnValue(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.Copy = true
		c, release := open[int, []int](t, cfg), make(chan struct{})
		use := func() {
			v, err := c.GetOrLoad(t.Context(), 1, func(context.Context, int) ([]int, error) {
				<-release
				return []int{1}, nil
			})
			assert.NoError(t, err)
			assert.Equal(t, []int{1}, v)
			v[0]++
		}
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(use)
		}
		synctest.Wait()
		close(release)
		wg.Wait()
		use()
		use()

		mine := []int{5}
		put(t, c, 2, mine)
		mine[0]++
		holds(t, c, 2, []int{5})
	})
}

func TestBadConfigsNameTheCause(t *testing.T) {
	for want, cfg := range map[string]cache.Config{
		`did you mean "lru"`: {Policy: "lur"},
		"ttl":                {TTL: -1},
		"DiskDir":            {Disk: 1 << 20, Persistent: true},
		"WithWriter":         {WriteBehind: &cache.WriteBehind{}},
	} {
		_, err := cache.New[int, int](cfg)
		assert.ErrorContains(t, err, want)
	}
	_, err := cache.New[func(), int](cache.Config{})
	assert.ErrorContains(t, err, "cannot be a key")
	_, err = cache.New[int, struct{ secret int }](cache.Config{OffHeap: 1 << 20})
	assert.ErrorContains(t, err, "secret")
}

func TestEntriesOutliveARestartWithTheirDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := cache.Config{Disk: 1 << 20, Persistent: true, DiskDir: t.TempDir(), TTL: time.Hour}
		c := open[int, string](t, cfg)
		put(t, c, 1, "kept")
		require.NoError(t, c.Close())
		time.Sleep(time.Minute)

		c = open[int, string](t, cfg)
		holds(t, c, 1, "kept")
		time.Sleep(59 * time.Minute)
		lacks(t, c, 1)
	})
}

func TestTheTemporaryDirectoryIsNotLocked(t *testing.T) {
	cfg := cache.Config{Disk: 1 << 20, NoHeap: true, DiskDir: os.TempDir()}
	a, b := open[int, string](t, cfg), open[int, string](t, cfg)
	put(t, a, 1, "a")
	lacks(t, b, 1)
	holds(t, a, 1, "a")
}
