package cache_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

var writes = map[string]func(context.Context, *cache.Cache[int, string]) error{
	"evict": func(ctx context.Context, c *cache.Cache[int, string]) error { return c.Evict(ctx, 1) },
	"clear": func(ctx context.Context, c *cache.Cache[int, string]) error { return c.Clear(ctx) },
	"space": func(ctx context.Context, c *cache.Cache[int, string]) error { return c.Named().ClearSpace(ctx, "") },
	"put":   func(ctx context.Context, c *cache.Cache[int, string]) error { return c.Put(ctx, 1, "new") },
	"func": func(ctx context.Context, c *cache.Cache[int, string]) error {
		return c.EvictFunc(ctx, func(k int) bool { return k == 1 })
	},
}

func TestALoadUnderWayAnswersItsWaitersAndStoresNothing(t *testing.T) {
	for name, write := range writes {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				c, slow := open[int, string](t, cfg), make(gate)
				leader := start(t.Context(), c, 1, slow.load)
				waiter := start(t.Context(), c, 1, failing)

				require.NoError(t, write(t.Context(), c))
				loads(t.Context(), t, c, 1, returning("new"), "new") // it does not join the old load

				slow <- "old"
				assert.Equal(t, outcome{value: "old"}, <-leader)
				assert.Equal(t, outcome{value: "old"}, <-waiter)
				holds(t, c, 1, "new")
			})
		})
	}
}

func TestARefreshLosesToALaterWrite(t *testing.T) {
	for name, write := range writes {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				cfg.RefreshAfter = time.Minute
				c, slow := open[int, string](t, cfg), make(gate)
				put(t, c, 1, "first")
				time.Sleep(time.Minute)
				loads(t.Context(), t, c, 1, slow.load, "first")

				require.NoError(t, write(t.Context(), c))
				slow <- "old"
				synctest.Wait()
				loads(t.Context(), t, c, 1, returning("new"), "new")
			})
		})
	}
}

func TestAWriteOfAnotherKeyLeavesALoadAlone(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, slow := open[int, string](t, cfg), make(gate)
		done := start(t.Context(), c, 1, slow.load)
		require.NoError(t, c.Evict(t.Context(), 2))
		require.NoError(t, c.EvictTags(t.Context(), "other"))
		require.NoError(t, c.Named().ClearSpace(t.Context(), "other"))
		for k := 10; k < 20; k++ {
			put(t, c, k, "pushes others out")
		}
		slow <- "kept"
		<-done
		holds(t, c, 1, "kept")
	})
}

func TestOverlappingWritesThroughLeaveTheKeyAbsent(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		release := make(chan struct{})
		c := open(t, cfg, cache.WithWriter(cache.Writer[int, string]{
			Write: func(_ context.Context, changes []cache.Change[int, string]) error {
				if changes[0].Value == "slow" {
					<-release
				}
				return nil
			},
		}))
		go func() { assert.NoError(t, c.Put(t.Context(), 1, "slow")) }()
		go func() { assert.NoError(t, c.Put(t.Context(), 2, "slow")) }()
		synctest.Wait()
		put(t, c, 1, "fast")
		close(release)
		synctest.Wait()
		lacks(t, c, 1)
		holds(t, c, 2, "slow")
	})
}

// Each key has a version in a store. A writer raises it, tells the cache, and
// then publishes it as a floor. No read that starts later may see less.
func TestNoStaleReadUnderConcurrentWrites(t *testing.T) {
	const keys, workers, rounds = 8, 6, 1500
	for name, cfg := range layouts {
		t.Run(name, func(t *testing.T) {
			var version, floor [keys]atomic.Int64
			var writing [keys]sync.Mutex
			var stale atomic.Int64
			if name != "heap" { // which leaves that one its overwrites in place
				cfg.RefreshAfter = time.Millisecond
			}
			c := open[int, int64](t, cfg)
			one := func(_ context.Context, k int) (int64, error) {
				v := version[k].Load()
				runtime.Gosched()
				return v, nil
			}
			many := func(ctx context.Context, ks []int) (map[int]int64, error) {
				found := map[int]int64{}
				for _, k := range ks {
					found[k], _ = one(ctx, k)
				}
				return found, nil
			}
			write := func(ctx context.Context, rng *rand.Rand, k int) {
				writing[k].Lock()
				defer writing[k].Unlock()
				v := version[k].Add(1)
				switch rng.IntN(6) {
				case 0:
					assert.NoError(t, c.Clear(ctx))
				case 1:
					assert.NoError(t, c.EvictFunc(ctx, func(x int) bool { return x == k }))
				case 2:
					assert.NoError(t, c.Evict(ctx, k))
				case 3:
					ctx, tx := cache.Begin(ctx)
					assert.NoError(t, c.Put(ctx, k, v))
					assert.NoError(t, tx.Commit())
				default:
					assert.NoError(t, c.Put(ctx, k, v))
				}
				floor[k].Store(v)
			}
			var wg sync.WaitGroup
			for w := range workers {
				wg.Go(func() {
					ctx, rng := t.Context(), rand.New(rand.NewPCG(1, uint64(w)))
					for range rounds {
						k, other := rng.IntN(keys), rng.IntN(keys)
						least, got := floor[k].Load(), int64(0)
						switch rng.IntN(8) {
						case 0, 1:
							write(ctx, rng, k)
							continue
						case 2:
							found, err := cache.GetOrLoadAll(ctx, c, []int{other, k}, many)
							assert.NoError(t, err)
							got = found[k]
						case 3:
							got, _ = c.GetOrLoad(cache.Reload(ctx), k, one)
						default:
							got, _ = c.GetOrLoad(ctx, k, one)
						}
						if got < least {
							stale.Add(1)
						}
					}
				})
			}
			wg.Wait()
			assert.Zero(t, stale.Load())
			assert.Positive(t, c.Stats().Hits)
		})
	}
}
