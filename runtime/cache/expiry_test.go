package cache_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func TestAnEntryDiesAtItsDeadlineExactly(t *testing.T) {
	for _, ttl := range []time.Duration{2, time.Millisecond, 150 * time.Millisecond, time.Hour} {
		t.Run(ttl.String(), func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				cfg.TTL = ttl
				c := open[int, string](t, cfg)
				put(t, c, 1, "v")
				for range 600 { // busy enough for the coarse clock
					holds(t, c, 1, "v")
				}
				time.Sleep(ttl - 1)
				holds(t, c, 1, "v")
				time.Sleep(time.Nanosecond)
				lacks(t, c, 1)
			})
		})
	}
}

func TestTheLongestDurationsDoNotOverflow(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.TTL, cfg.TTI, cfg.StaleIfError = math.MaxInt64, math.MaxInt64, math.MaxInt64
		c := open[int, string](t, cfg)
		put(t, c, 1, "v")
		time.Sleep(24 * time.Hour)
		holds(t, c, 1, "v")
	})
}

func TestReadsExtendTTIUpToTheTTL(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.TTL, cfg.TTI = 10*time.Minute, 4*time.Minute
		c := open[int, string](t, cfg)
		put(t, c, 1, "read")
		put(t, c, 2, "idle")
		for range 3 {
			time.Sleep(3 * time.Minute)
			holds(t, c, 1, "read")
		}
		lacks(t, c, 2)
		time.Sleep(time.Minute)
		lacks(t, c, 1)
	})
}

func TestAnIdleDeadlineFollowsTheEntryDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, string](t, cache.Config{MaxEntries: 1, OffHeap: 1 << 20, TTI: time.Minute})
		put(t, c, 1, "hot")
		for range 100 {
			time.Sleep(7 * time.Second)
			holds(t, c, 1, "hot")
		}
		put(t, c, 2, "pushes it out")
		time.Sleep(time.Minute - 1)
		holds(t, c, 1, "hot")
	})
}

func TestExpiredEntriesAreFreedUnread(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.TTL = time.Minute
		c := open[int, string](t, cfg)
		for k := range 3000 {
			put(t, c, k, "v", "tag")
		}
		time.Sleep(2 * time.Minute)
		for _, tier := range c.Stats().Tiers {
			assert.Zero(t, tier.Entries, tier.Name)
			assert.Positive(t, tier.Expirations, tier.Name)
		}
	})
}

func TestExpiredEntriesMakeWayFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, string](t, cache.Config{MaxEntries: 2, Policy: "fifo"})
		put(t, c, 1, "oldest")
		require.NoError(t, c.PutEntry(t.Context(), 2, cache.Entry[string]{Value: "brief", TTL: time.Millisecond}))
		time.Sleep(time.Millisecond)
		put(t, c, 3, "new")
		holds(t, c, 1, "oldest")
		assert.Zero(t, c.Stats().Evictions)
	})
}

func TestJitterSpreadsDeadlinesBelowTheTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, string](t, cache.Config{TTL: 100 * time.Second, Jitter: 0.5})
		for k := range 1000 {
			put(t, c, k, "v")
		}
		time.Sleep(49 * time.Second)
		assert.Equal(t, 1000, c.Stats().Entries)
		time.Sleep(26 * time.Second)
		assert.InDelta(t, 500, c.Stats().Entries, 150)
		time.Sleep(26 * time.Second)
		assert.Zero(t, c.Stats().Entries)
	})
}

func TestAnExpiryFunctionSetsEachLifetime(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.TTL = time.Second
		c := open(t, cfg, cache.WithExpiry(func(k int, _ string) time.Duration { return time.Duration(k) * time.Minute }))
		for k := range 3 {
			loads(t.Context(), t, c, k, returning("v"), "v")
		}
		lacks(t, c, 0)
		time.Sleep(time.Minute)
		lacks(t, c, 1)
		holds(t, c, 2, "v")
	})
}

func TestStaleIfError(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.TTL, cfg.StaleIfError = time.Minute, time.Hour
		c := open[int, string](t, cfg)
		for k := range 10 {
			put(t, c, k, "old")
		}
		time.Sleep(2 * time.Minute)
		lacks(t, c, 1)
		loads(t.Context(), t, c, 1, failing, "old")
		assert.EqualValues(t, 1, c.Stats().StaleServes)

		found, err := cache.GetOrLoadAll(t.Context(), c, []int{0, 9}, func(context.Context, []int) (map[int]string, error) {
			return nil, errSource
		})
		require.NoError(t, err)
		assert.Equal(t, map[int]string{0: "old", 9: "old"}, found)

		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		_, err = c.GetOrLoad(cancelled, 1, make(gate).load)
		require.ErrorIs(t, err, context.Canceled)

		_, err = c.GetOrLoad(t.Context(), 2, func(ctx context.Context, k int) (string, error) {
			assert.NoError(t, c.Evict(ctx, k))
			return "", errSource
		})
		require.ErrorIs(t, err, errSource, "an evict during the load destroys the fallback")

		time.Sleep(59 * time.Minute)
		_, err = c.GetOrLoad(t.Context(), 1, failing)
		require.ErrorIs(t, err, errSource)
	})
}

func TestAnOverwriteInPlaceIsAPutLikeAnyOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, first, second := open[int, *int](t, cache.Config{TTL: time.Minute, MaxEntries: 2, Policy: "lru"}), new(1), new(2)
		put(t, c, 1, first)
		put(t, c, 2, first)
		time.Sleep(30 * time.Second)
		assert.Zero(t, testing.AllocsPerRun(10, func() { _ = c.Put(t.Context(), 1, second) }))
		put(t, c, 3, first)
		lacks(t, c, 2)

		time.Sleep(time.Minute - time.Nanosecond)
		holds(t, c, 1, second)
		time.Sleep(time.Second)
		assert.Zero(t, c.Stats().Entries)
	})
}
