package cache_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func TestConcurrentMissesShareOneLoad(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, slow := open[int, string](t, cfg), make(gate)
		var callers []<-chan outcome
		for range 10 {
			callers = append(callers, start(t.Context(), c, 1, slow.load))
		}
		loads(t.Context(), t, c, 2, returning("free"), "free")
		slow <- "one"
		for _, done := range callers {
			assert.Equal(t, outcome{value: "one"}, <-done)
		}
		holds(t, c, 1, "one")
		s := c.Stats()
		assert.Equal(t, []uint64{1, 11, 2}, []uint64{s.Hits, s.Misses, s.Loads})
	})
}

func TestEachCallerObeysOnlyItsOwnContext(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, slow := open[int, string](t, cfg), make(gate)
		leading, cancelLeader := context.WithCancel(t.Context())
		impatient, cancelWaiter := context.WithCancel(t.Context())
		leader := start(leading, c, 1, slow.load)
		leaver := start(impatient, c, 1, slow.load)
		first, second := start(t.Context(), c, 1, slow.load), start(t.Context(), c, 1, slow.load)

		cancelWaiter()
		assert.Equal(t, outcome{err: context.Canceled}, <-leaver)
		cancelLeader()
		assert.Equal(t, outcome{err: context.Canceled}, <-leader)
		synctest.Wait()
		slow <- "again"
		assert.Equal(t, outcome{value: "again"}, <-first)
		assert.Equal(t, outcome{value: "again"}, <-second)
	})
}

func TestALoadThatUnwindsStrandsNobody(t *testing.T) {
	for name, unwind := range map[string]func(){"panic": func() { panic("boom") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				c, release, recovered := open[int, string](t, cfg), make(chan struct{}), make(chan any)
				go func() {
					defer func() { recovered <- recover() }()
					_, _ = c.GetOrLoad(t.Context(), 1, func(context.Context, int) (string, error) {
						<-release
						unwind()
						return "", nil
					})
				}()
				synctest.Wait()
				waiter := start(t.Context(), c, 1, returning("own"))
				close(release)
				assert.Equal(t, name == "panic", <-recovered == "boom")
				assert.Equal(t, outcome{value: "own"}, <-waiter)
				assert.EqualValues(t, 1, c.Stats().LoadFailures)
			})
		})
	}
}

func TestErrorsAreSharedUnchangedButNotCached(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, release := open[int, string](t, cfg), make(chan struct{})
		leader := start(t.Context(), c, 1, func(context.Context, int) (string, error) {
			<-release
			return "partial", errSource
		})
		waiter := start(t.Context(), c, 1, returning("unused"))
		close(release)
		assert.Equal(t, outcome{"partial", errSource}, <-leader)
		assert.Equal(t, outcome{"partial", errSource}, <-waiter)
		loads(t.Context(), t, c, 1, returning(""), "")
		loads(t.Context(), t, c, 1, failing, "") // a zero value is a hit
	})
}

func TestALoadMayAskForItsOwnKey(t *testing.T) {
	for name, reenter := range map[string]func(ctx context.Context, call func(context.Context)){
		"with its context":    func(ctx context.Context, call func(context.Context)) { call(ctx) },
		"without its context": func(_ context.Context, call func(context.Context)) { call(context.Background()) },
		"from another goroutine": func(ctx context.Context, call func(context.Context)) {
			done := make(chan struct{})
			go func() { defer close(done); call(ctx) }()
			<-done
		},
	} {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				c := open[int, string](t, cfg)
				loads(t.Context(), t, c, 1, func(ctx context.Context, _ int) (string, error) {
					reenter(ctx, func(ctx context.Context) { loads(ctx, t, c, 1, returning("inner"), "inner") })
					return "outer", nil
				}, "outer")
				holds(t, c, 1, "outer")
			})
		})
	}
}

func TestLoadsThatNeedEachOtherDoNotDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, bothBegun := open[int, string](t, cache.Config{}), make(chan struct{})
		needsOther := func(_ context.Context, key int) (string, error) {
			<-bothBegun
			return c.GetOrLoad(context.Background(), 3-key, returning("leaf"))
		}
		a, b := start(t.Context(), c, 1, needsOther), start(t.Context(), c, 2, needsOther)
		close(bothBegun)
		assert.Equal(t, outcome{value: "leaf"}, <-a)
		assert.Equal(t, outcome{value: "leaf"}, <-b)
	})
}

func TestNestedLoadsStillShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, slow := open[int, string](t, cache.Config{}), make(gate)
		viaZero := func(ctx context.Context, _ int) (string, error) { return c.GetOrLoad(ctx, 0, slow.load) }
		a, b := start(t.Context(), c, 1, viaZero), start(t.Context(), c, 2, viaZero)
		slow <- "once"
		assert.Equal(t, outcome{value: "once"}, <-a)
		assert.Equal(t, outcome{value: "once"}, <-b)
	})
}

func TestOverlappingBatchesShareTheirLoads(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, release := open[int, string](t, cfg), make(chan struct{})
		put(t, c, 1, "cached")
		asked, results := make(chan []int, 2), make(chan map[int]string, 2)
		batch := func(keys ...int) {
			found, err := cache.GetOrLoadAll(t.Context(), c, keys, func(_ context.Context, keys []int) (map[int]string, error) {
				asked <- keys
				<-release
				return map[int]string{2: "two", 3: "three", 4: "four"}, nil
			})
			assert.NoError(t, err)
			results <- found
		}
		go batch(1, 2, 3, 2, 9)
		assert.Equal(t, []int{2, 3, 9}, <-asked)
		go batch(4, 3, 2, 9)
		assert.Equal(t, []int{4}, <-asked)
		single := start(t.Context(), c, 9, returning("nine")) // the batch will not have it

		require.NoError(t, c.Evict(t.Context(), 3))
		close(release)
		assert.ElementsMatch(t, []map[int]string{{1: "cached", 2: "two", 3: "three"}, {2: "two", 3: "three", 4: "four"}},
			[]map[int]string{<-results, <-results})
		assert.Equal(t, outcome{value: "nine"}, <-single)
		holds(t, c, 2, "two")
		lacks(t, c, 3)
	})
}

func TestContextSwitches(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c := open[int, string](t, cfg)
		put(t, c, 1, "cached")
		loads(cache.Bypass(t.Context()), t, c, 1, returning("direct"), "direct")
		holds(t, c, 1, "cached")

		_, err := c.GetOrLoad(cache.Reload(t.Context()), 1, failing)
		require.ErrorIs(t, err, errSource)
		holds(t, c, 1, "cached")
		loads(cache.Reload(t.Context()), t, c, 1, returning("fresh"), "fresh")
		holds(t, c, 1, "fresh")

		require.NoError(t, c.Put(cache.Bypass(t.Context()), 1, "unkept"))
		lacks(t, c, 1)
	})
}

func TestAClosedCacheCallsTheLoader(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, slow := open[int, string](t, cfg), make(gate)
		put(t, c, 1, "cached")
		underWay := start(t.Context(), c, 2, slow.load)
		require.NoError(t, c.Close())
		slow <- "late"
		assert.Equal(t, outcome{value: "late"}, <-underWay)

		loads(t.Context(), t, c, 1, returning("direct"), "direct")
		lacks(t, c, 1)
		lacks(t, c, 2)
		assert.ErrorIs(t, c.Put(t.Context(), 1, "x"), cache.ErrClosed)
		assert.ErrorIs(t, c.Evict(t.Context(), 1), cache.ErrClosed)
		assert.ErrorIs(t, c.Clear(t.Context()), cache.ErrClosed)
	})
}
