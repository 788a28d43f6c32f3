package decorate_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func putMethod(ctx context.Context, w *decorate.Writer[int, string], key int, value string, tags ...string) {
	write := w.Begin(ctx)
	defer write.End()
	write.Put(key, value, tags...)
}

func TestPutStoresWithItsTTLAndTags(t *testing.T) {
	inEachTier(t, config.Cache{TTL: time.Hour}, func(t *testing.T, f fixture) {
		w := f.writer(options{Cache: "a", TTL: time.Minute})
		putMethod(t.Context(), w, 1, "old")
		putMethod(t.Context(), w, 1, "new")
		putMethod(t.Context(), w, 2, "tagged", "red")
		write := w.Begin(t.Context())
		write.PutAll([]decorate.Entry[int, string]{{Key: 3, Value: "first"}, {Key: 4, Tags: []string{"red"}}, {Key: 3, Value: "last"}})
		write.End()
		f.holds(inA, 2, "tagged")
		f.holds(inA, 4, "")
		require.NoError(t, f.cache(inA).EvictTags(t.Context(), "red"))
		f.holds(inA, 1, "new")
		f.lacks(inA, 2)
		f.holds(inA, 3, "last")
		f.lacks(inA, 4)
		advance(time.Minute)
		f.lacks(inA, 1)
		f.lacks(inA, 3)
	})
}

func TestPutThatOverlapsAWriteLeavesItsKeyAbsent(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		ctx, o := t.Context(), options{Cache: "a", Space: "s"}
		w, evictor := f.writer(o), decorate.NewEvictor[int](f.binder, o)
		clearer := func(space string) *decorate.Clearer {
			return decorate.NewClearer(f.binder, options{Cache: "a", Space: space})
		}
		during := func(overlap func()) {
			f.put(o, 1, "old")
			write := w.Begin(ctx)
			defer write.End()
			overlap()
			write.Put(1, "new", "red")
		}
		for _, conflict := range []func(){
			func() { putMethod(ctx, w, 1, "other") },
			func() { f.put(o, 1, "other") },
			func() { evictor.Evict(ctx, 2, 1) },
			func() { clearer("").EvictTags(ctx, "red") },
			func() { clearer("s").Clear(ctx) },
			func() { clearer("").Clear(ctx) },
		} {
			during(conflict)
			f.lacks(o, 1)
		}
		for _, unrelated := range []func(){
			func() { putMethod(ctx, w, 2, "other") },
			func() { f.put(inA, 1, "other") },
			func() { w.Begin(ctx).End() },
			func() { evictor.Evict(ctx, 2) },
			func() { clearer("").EvictTags(ctx, "blue") },
			func() { clearer("t").Clear(ctx) },
		} {
			during(unrelated)
			f.holds(o, 1, "new")
		}
	})
}

func TestPutBeatsALoadUnderWay(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		g := make(gate)
		done := start(t.Context(), g.method, f.reader(inA).At(1))
		putMethod(t.Context(), f.writer(inA), 1, "new")
		g <- "old"
		assert.Equal(t, outcome{value: "old"}, <-done)
		f.holds(inA, 1, "new")
	})
}

func TestClearerEmptiesItsSpaceOrTheWholeCache(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		spaced := options{Cache: "a", Space: "s"}
		for _, o := range []options{inA, spaced, inB} {
			f.put(o, 1, "v")
		}
		decorate.NewClearer(f.binder, spaced).Clear(t.Context())
		f.lacks(spaced, 1)
		f.holds(inA, 1, "v")
		f.put(spaced, 1, "v")
		decorate.NewClearer(f.binder, inA).Clear(t.Context())
		f.lacks(spaced, 1)
		f.lacks(inA, 1)
		f.holds(inB, 1, "v")
	})
}

func TestEarlyEvictsActAtOnceAndAgainOnCommit(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		evictor, clearer := decorate.NewEvictor[int](f.binder, inA), decorate.NewClearer(f.binder, inA)
		for _, early := range []func(context.Context) func(){
			func(ctx context.Context) func() { return evictor.EvictEarly(ctx, 1) },
			func(ctx context.Context) func() { return clearer.EvictTagsEarly(ctx, "red") },
			clearer.ClearEarly,
		} {
			f.put(inA, 1, "old", "red")
			ctx, tx := cache.Begin(t.Context())
			again := early(ctx)
			f.lacks(inA, 1)
			f.put(inA, 1, "refilled", "red")
			again()
			f.holds(inA, 1, "refilled")
			require.NoError(t, tx.Commit())
			f.lacks(inA, 1)
		}
	})
}

func TestEarlyEvictKeepsItsKeyAsItWas(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		key, r := []int{1}, decorate.NewReader[[]int, string](f.binder, inA)
		again := decorate.NewEvictor[[]int](f.binder, inA).EvictEarly(t.Context(), key)
		f.loads("refilled", returning("refilled"), r.At(key))
		key[0] = 2
		again()
		f.loads("new", returning("new"), r.At([]int{1}))
	})
}

func TestPutInATransactionWaitsForItsCommit(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		f.put(inA, 1, "old")
		ctx, tx := cache.Begin(t.Context())
		putMethod(ctx, f.writer(inA), 1, "first")
		putMethod(ctx, f.writer(inA), 1, "new")
		assert.Equal(t, outcome{value: "new"}, <-start(ctx, failing(errSource), f.reader(inA).At(1)))
		f.holds(inA, 1, "old")
		require.NoError(t, tx.Commit())
		f.holds(inA, 1, "new")
	})
}

func TestClosedManagerPassesEveryCallOn(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		r, w, evictor := f.reader(inA), f.writer(inA), decorate.NewEvictor[int](f.binder, inA)
		putMethod(t.Context(), w, 1, "before")
		require.NoError(t, f.manager.Close())
		evictor.Evict(t.Context(), 2)
		putMethod(t.Context(), w, 1, "after")
		f.loads("first", returning("first"), r.At(1))
		f.loads("second", returning("second"), r.At(1))
	})
}
