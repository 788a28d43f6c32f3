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

type (
	item   = decorate.Item[string]
	column = decorate.Column[string]
)

// rows is a batch method that has a row for each positive key.
type rows struct {
	calls [][]int
	gate  gate // if set, each call waits for it
}

func (r *rows) method(_ context.Context, keys []int, b *decorate.Batch[string]) error {
	r.calls = append(r.calls, nil)
	if r.gate != nil {
		<-r.gate
	}
	for _, i := range b.Missing() {
		r.calls[len(r.calls)-1] = append(r.calls[len(r.calls)-1], keys[i])
		if keys[i] > 0 {
			b.Set(i, fmt.Sprint("row ", keys[i]))
		}
	}
	return nil
}

func (r *rows) load(t *testing.T, keys []int, readers ...*decorate.Reader[int, string]) []item {
	t.Helper()
	columns := []column{{}}
	for _, reader := range readers {
		columns = append(columns, reader.Each(keys))
	}
	items, err := decorate.LoadEach(t.Context(), len(keys), keys, r.method, columns...)
	assert.NoError(t, err)
	return items
}

func found(value string) item { return item{Value: value, Found: true} }

func TestEachLoadsOnlyWhatIsMissing(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		var db rows
		r := f.reader(inA)
		f.put(inA, 2, "cached")
		assert.Equal(t, []item{found("row 3"), found("cached"), {}, {Value: "row 3", Found: true, Repeat: true}, found("row 1")},
			db.load(t, []int{3, 2, -1, 3, 1}, r))
		f.loads("row 3", failing(errSource), r.At(3))
		db.load(t, []int{1, 2, 3}, r)
		assert.Empty(t, db.load(t, nil, r))
		db.load(t, []int{1, -1}, r)
		assert.Equal(t, [][]int{{3, -1, 1}, {-1}}, db.calls)
	})
}

func TestEachWithAFalseConditionLoadsEverything(t *testing.T) {
	var db rows
	assert.Equal(t, []item{found("row 1"), {}}, db.load(t, []int{1, -1}))
	assert.Empty(t, db.load(t, nil))
	assert.Len(t, db.calls, 1)
}

func TestEachCachesAbsenceAsNotFound(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		var db rows
		r := f.reader(options{Cache: "a", NotFound: []error{errNoRow}})
		for range 2 {
			assert.Equal(t, []item{{}, found("row 1")}, db.load(t, []int{-1, 1}, r))
		}
		assert.Len(t, db.calls, 1)
		_, err := decorate.Load(t.Context(), 0, returning("v"), r.At(-1))
		assert.ErrorIs(t, err, errNoRow)
	})
}

func TestFailedBatchStoresNothing(t *testing.T) {
	with(t, config.Cache{}, func(t *testing.T, f fixture) {
		r := f.reader(options{Cache: "a", NotFound: []error{errNoRow}})
		items, err := decorate.LoadEach(t.Context(), 2, 0, func(_ context.Context, _ int, b *decorate.Batch[string]) error {
			b.Set(0, "partial")
			return errNoRow // about no item in particular
		}, r.Each([]int{1, 2}))
		assert.Same(t, errNoRow, err)
		assert.Nil(t, items)
		assert.Zero(t, f.cache(inA).Stats().Entries)
	})
}

func TestEachSkipsAndTagsByColumnAndItem(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		keys := []int{1, 2, 3}
		f.put(inB, 1, "cached")
		items, err := decorate.LoadEach(t.Context(), len(keys), 0, func(_ context.Context, _ int, b *decorate.Batch[string]) error {
			assert.Equal(t, []int{1, 2}, b.Missing())
			for i := range keys {
				b.Set(i, "loaded")
			}
			b.Skip(0, 1)
			b.Tag(1, 2, "red")
			return nil
		}, f.reader(inA).Each(keys), f.reader(options{Cache: "b", Tagged: true}).Each(keys))
		require.NoError(t, err)
		assert.Equal(t, []item{found("cached"), found("loaded"), found("loaded")}, items)
		f.holds(inB, 3, "loaded")
		require.NoError(t, f.cache(inA).EvictTags(t.Context(), "red"))
		require.NoError(t, f.cache(inB).EvictTags(t.Context(), "red"))
		f.lacks(inA, 1)
		f.lacks(inA, 2)
		f.holds(inA, 3, "loaded")
		f.holds(inB, 2, "loaded")
		f.lacks(inB, 3)
	})
}

func TestOverlappingBatchesShareLoadsAndLoseItemByItem(t *testing.T) {
	inEachTier(t, config.Cache{}, func(t *testing.T, f fixture) {
		r, slow, quick := f.reader(inA), rows{gate: make(gate)}, rows{}
		go slow.load(t, []int{1, 2}, r)
		synctest.Wait()
		got := make(chan []item)
		go func() { got <- quick.load(t, []int{3, 2, 1}, r) }()
		synctest.Wait()
		decorate.NewEvictor[int](f.binder, inA).Evict(t.Context(), 2)
		close(slow.gate)
		assert.Equal(t, []item{found("row 3"), found("row 2"), found("row 1")}, <-got)
		assert.Equal(t, [][]int{{3}}, quick.calls)
		f.holds(inA, 1, "row 1")
		f.lacks(inA, 2)
	})
}

func TestEachRefreshesWhatIsDueInOneCall(t *testing.T) {
	with(t, config.Cache{RefreshAfter: time.Minute}, func(t *testing.T, f fixture) {
		f.put(inA, 1, "old")
		f.put(inA, 3, "old")
		advance(time.Minute)
		f.put(inA, 2, "fresh")
		db, keys := rows{gate: make(gate)}, []int{1, 2, 3}
		assert.Equal(t, []item{found("old"), found("fresh"), found("old")}, db.load(t, keys, f.reader(inA)))
		clear(keys)
		close(db.gate)
		synctest.Wait()
		assert.Equal(t, [][]int{{1, 3}}, db.calls)
		f.holds(inA, 3, "row 3")
	})
}
