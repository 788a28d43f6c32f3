package decorate

import (
	"context"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/clone"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Batch is Call for a method with each. Items are known by their index in the
// call. It is valid only while the wrapper runs, and only on its goroutine.
type Batch[V any] struct {
	jobs  []*engine.Job[V]
	notes notes
}

// Missing returns the items to load, in order and without repeats.
func (b *Batch[V]) Missing() []int { return indexes(b.jobs) }

// Set gives the value of a missing item. One that gets none is absent.
func (b *Batch[V]) Set(item int, value V) {
	if j := jobOf(b.jobs, item); j != nil {
		j.Value, j.Loaded = value, true
	}
}

// Skip keeps an item out of a column.
func (b *Batch[V]) Skip(column, item int) { b.notes.skip(column, item) }

// Tag gives tags to an item's entry in a column.
func (b *Batch[V]) Tag(column, item int, tags ...string) { b.notes.tag(column, item, tags) }

// Item is the answer for one item of a batch.
type Item[V any] struct {
	Value  V
	Found  bool
	Repeat bool // an earlier item has the same key
}

// LoadEach is Load for n items. It calls method for those that are missing and
// that nobody else is loading: not at all if there are none, and again if a load
// that it was waiting for comes to nothing.
func LoadEach[V, A any](ctx context.Context, n int, args A, method func(ctx context.Context, args A, batch *Batch[V]) error, columns ...Column[V]) ([]Item[V], error) {
	sources := make([]source[V], len(columns))
	for i, c := range columns {
		sources[i] = c.source
	}
	out := make([]engine.Result[V], n)
	fetchAll(ctx, sources, out, &many[V, A]{args, method})
	if err := engine.FirstFailure(out); err != nil {
		return nil, err
	}
	items := make([]Item[V], n)
	for i, r := range out {
		items[i] = Item[V]{r.Value, r.Found, r.Repeat}
	}
	return items, nil
}

// many is one call of a method that loads a batch.
type many[V, A any] struct {
	args   A
	method func(context.Context, A, *Batch[V]) error
}

func (m *many[V, A]) invoke(ctx context.Context, jobs []*engine.Job[V]) (notes, error) {
	b := &Batch[V]{jobs: jobs}
	err := m.method(ctx, m.args, b)
	return b.notes, err
}

func (m *many[V, A]) detach() method[V] {
	args, ok := clone.For[A]().Snapshot(m.args)
	if !ok {
		return nil
	}
	return &many[V, A]{args, m.method}
}

func indexes[V any](jobs []*engine.Job[V]) []int {
	items := make([]int, len(jobs))
	for i, j := range jobs {
		items[i] = j.Index
	}
	return items
}

func jobOf[V any](jobs []*engine.Job[V], item int) *engine.Job[V] {
	if i, ok := slices.BinarySearchFunc(jobs, item, func(j *engine.Job[V], item int) int { return j.Index - item }); ok {
		return jobs[i]
	}
	return nil
}
