package decorate_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func TestHitFollowsLoadAndAllocatesNothing(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		r, ctx := f.reader(inA), t.Context()
		_, ok := r.Hit(ctx, 1)
		assert.False(t, ok)
		f.loads("v", returning("v"), r.At(1))
		got, ok := r.Hit(ctx, 1)
		assert.True(t, ok)
		assert.Equal(t, "v", got)
		s := f.cache(inA).Stats()
		assert.Equal(t, []uint64{1, 1, 1}, []uint64{s.Hits, s.Misses, s.Loads})
		assert.Zero(t, testing.AllocsPerRun(100, func() { r.Hit(ctx, 1) }))
	})
}

func TestErrorsAreNotCachedAndZeroIs(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		r := f.reader(inA)
		_, err := decorate.Load(t.Context(), 0, failing(errSource), r.At(1))
		assert.Same(t, errSource, err)
		f.loads("", returning(""), r.At(1))
		f.loads("", failing(errSource), r.At(1))
	})
}

func TestFalseConditionsCallTheMethod(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		f.loads("v", returning("v"), slot{})
		_, err := decorate.Load(t.Context(), 0, failing(errSource), slot{}, slot{})
		assert.Same(t, errSource, err)
		f.loads("v", returning("v"), slot{}, f.reader(inB).At(1))
		f.holds(inB, 1, "v")
	})
}

func TestMissFillsEverySlotUnderItsOwnOptions(t *testing.T) {
	inEachTier(t, config.Cache{TTL: time.Hour}, func(_ *testing.T, f fixture) {
		brief, skipped := options{Cache: "b", Space: "s", TTL: time.Minute}, options{Cache: "c"}
		f.loads("v", func(_ context.Context, _ int, c *decorate.Call) (string, error) {
			c.Skip(2)
			return "v", nil
		}, f.reader(inA).At(1), f.reader(brief).At(2), f.reader(skipped).At(3))
		f.holds(brief, 2, "v")
		f.lacks(inB, 2)
		f.lacks(skipped, 3)
		advance(time.Minute)
		f.holds(inA, 1, "v")
		f.lacks(brief, 2)
	})
}

func TestFirstHitWinsAndIsNotCopied(t *testing.T) {
	inEachTier(t, config.Cache{}, func(_ *testing.T, f fixture) {
		a, b := f.reader(inA), f.reader(inB)
		f.put(inB, 1, "second")
		f.loads("second", failing(errSource), a.At(1), b.At(1))
		f.lacks(inA, 1)
		f.put(inA, 1, "first")
		f.loads("first", failing(errSource), a.At(1), b.At(1))
	})
}

func TestConcurrentMissesShareOneCall(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		a, b, g := f.reader(inA), f.reader(inB), make(gate)
		leader := start(t.Context(), g.method, a.At(1), b.At(1))
		waiter := start(t.Context(), failing(errSource), a.At(1), b.At(1))
		g <- "v"
		assert.Equal(t, outcome{value: "v"}, <-leader)
		assert.Equal(t, outcome{value: "v"}, <-waiter)
	})
}

func TestNoSyncMissesEachCall(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		r, g := f.reader(options{Cache: "a", NoSync: true}), make(gate)
		slow := start(t.Context(), g.method, r.At(1))
		f.loads("newer", returning("newer"), r.At(1))
		g <- "older"
		assert.Equal(t, outcome{value: "older"}, <-slow)
		f.holds(inA, 1, "newer")
	})
}

func TestEvictBeatsTheLoadInEachSlot(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		for key, o := range [][2]options{{inA, inB}, {inB, inA}} {
			g := make(gate)
			done := start(t.Context(), g.method, f.reader(inA).At(key), f.reader(inB).At(key))
			decorate.NewEvictor[int](f.binder, o[0]).Evict(t.Context(), key)
			g <- "old"
			assert.Equal(t, outcome{value: "old"}, <-done)
			f.lacks(o[0], key)
			f.holds(o[1], key, "old")
		}
	})
}

func TestPanicLeavesEverySlotUsable(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		a, b, g := f.reader(inA), f.reader(inB), make(gate)
		go assert.PanicsWithValue(t, "method", func() {
			f.loads("", func(context.Context, int, *decorate.Call) (string, error) { panic(<-g) }, a.At(1), b.At(1))
		})
		synctest.Wait()
		waiter := start(t.Context(), returning("v"), a.At(1), b.At(1))
		g <- "method"
		assert.Equal(t, outcome{value: "v"}, <-waiter)
		f.holds(inB, 1, "v")
	})
}

func TestTagEvictBeatsALoadUnderWay(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		r := f.reader(options{Cache: "a", Tagged: true})
		tagging := func(g gate, tag string) method {
			return func(_ context.Context, _ int, c *decorate.Call) (string, error) {
				v := <-g
				c.Tag(0, tag)
				return v, nil
			}
		}
		red, blue := make(gate), make(gate)
		beaten, spared := start(t.Context(), tagging(red, "red"), r.At(1)), start(t.Context(), tagging(blue, "blue"), r.At(2))
		waiter := start(t.Context(), failing(errSource), r.At(1))
		clearer := decorate.NewClearer(f.binder, inA)
		clearer.EvictTags(t.Context(), "red")
		assert.Equal(t, outcome{err: errSource}, <-start(t.Context(), failing(errSource), r.At(1)), "a later call does not wait")
		red <- "old"
		blue <- "v"
		assert.Equal(t, []outcome{{value: "old"}, {value: "old"}, {value: "v"}}, []outcome{<-beaten, <-waiter, <-spared})
		f.lacks(inA, 1)
		f.holds(inA, 2, "v")
		clearer.EvictTags(t.Context(), "blue")
		f.lacks(inA, 2)
	})
}

func TestNotFoundIsCachedForItsOwnTTL(t *testing.T) {
	inEachTier(t, config.Cache{TTL: time.Hour, NotFoundTTL: time.Second}, func(t *testing.T, f fixture) {
		r := f.reader(options{Cache: "a", NotFound: []error{errNoRow}})
		for key, missing := range []error{errNoRow, fmt.Errorf("user 1: %w", errNoRow)} {
			_, err := decorate.Load(t.Context(), 0, failing(missing), r.At(key))
			assert.Same(t, missing, err)
			_, err = decorate.Load(t.Context(), 0, returning("v"), r.At(key))
			require.ErrorIs(t, err, errNoRow)
			assert.EqualError(t, err, missing.Error())
			f.lacks(inA, key)
		}
		assert.Zero(t, f.cache(inA).Stats().LoadFailures)
		f.loads("v", returning("v"), f.reader(inA).At(0)) // it does not cache that error
		advance(time.Second)
		f.loads("v", returning("v"), r.At(1))
	})
}

func TestWaiterWhoseContextEnds(t *testing.T) {
	for noError, want := range map[bool]outcome{false: {err: context.Canceled}, true: {value: "own"}} {
		with(t, config.Cache{}, func(t *testing.T, f fixture) {
			r, g := f.reader(options{Cache: "a", NoError: noError}), make(gate)
			leader := start(t.Context(), g.method, r.At(1))
			ctx, cancel := context.WithCancel(t.Context())
			waiter := start(ctx, returning("own"), r.At(1))
			cancel()
			assert.Equal(t, want, <-waiter)
			f.lacks(inA, 1)
			g <- "v"
			assert.Equal(t, outcome{value: "v"}, <-leader)
		})
	}
}

func TestForceAlwaysCallsAndFillsOnlyOnAMiss(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		a, b := f.reader(inA), f.reader(inB)
		_, err := decorate.Force(t.Context(), 0, failing(errSource), a.At(1))
		assert.Same(t, errSource, err)
		for _, v := range []string{"first", "second"} {
			got, err := decorate.Force(t.Context(), 0, returning(v), a.At(1), slot{}, b.At(1))
			require.NoError(t, err)
			assert.Equal(t, v, got)
			f.holds(inA, 1, "first")
			f.holds(inB, 1, "first")
		}
	})
}

func TestRefreshUsesTheArgumentsAsTheyWere(t *testing.T) {
	inEachTier(t, config.Cache{RefreshAfter: time.Minute}, func(t *testing.T, f fixture) {
		f.put(inA, 1, "old")
		advance(time.Minute)
		args, g := []string{"as passed"}, make(gate)
		ctx, cancel := context.WithCancel(t.Context())
		got, err := decorate.Load(ctx, args, func(ctx context.Context, args []string, _ *decorate.Call) (string, error) {
			<-g
			return args[0], ctx.Err()
		}, f.reader(inA).At(1))
		require.NoError(t, err)
		assert.Equal(t, "old", got)
		args[0] = "changed"
		cancel()
		close(g)
		synctest.Wait()
		f.holds(inA, 1, "as passed")
	})
}

func TestRefreshFillsOnlyTheSlotThatHit(t *testing.T) {
	with(t, config.Cache{RefreshAfter: time.Minute}, func(_ *testing.T, f fixture) {
		f.put(inB, 1, "old")
		advance(time.Minute)
		f.loads("old", returning("new"), f.reader(inA).At(1), f.reader(inB).At(1))
		synctest.Wait()
		f.lacks(inA, 1)
		f.holds(inB, 1, "new")
	})
}
