package engine

import (
	"context"
	"fmt"
	"slices"
)

// BulkLoader loads keys in one call, and passes what it finds to set.
type BulkLoader[K, V any] func(ctx context.Context, keys []K, set func(i int, value V)) error

// oneKey is a call of GetOrLoad, in one allocation.
type oneKey[K, V any] struct {
	view *View[K, V]
	load func(context.Context, K) (V, error)
	key  [1]K
	out  [1]Result[V]
}

func (l *oneKey[K, V]) Load(ctx context.Context, jobs []*Job[V]) (err error) {
	jobs[0].Value, err = l.load(ctx, l.key[0])
	jobs[0].Loaded = true
	return err
}

func (l *oneKey[K, V]) Detach() Loader[V] {
	return &oneKey[K, V]{load: l.load, key: [1]K{l.view.keys.plan.Clone(l.key[0])}}
}

// Load is Fetch for one key and a function.
func (v *View[K, V]) Load(ctx context.Context, key K, load func(context.Context, K) (V, error)) (V, error) {
	l := &oneKey[K, V]{view: v, load: load, key: [1]K{key}}
	v.Fetch(ctx, &v.keys.single, l.key[:], l.out[:], l)
	return l.out[0].Value, l.out[0].Err
}

type manyKeys[K, V any] struct {
	view *View[K, V]
	load BulkLoader[K, V]
	keys []K
}

func (l *manyKeys[K, V]) Load(ctx context.Context, jobs []*Job[V]) error {
	keys := make([]K, len(jobs))
	for i, j := range jobs {
		keys[i] = l.keys[j.Index]
	}
	return l.load(ctx, keys, func(i int, value V) { jobs[i].Value, jobs[i].Loaded = value, true })
}

func (l *manyKeys[K, V]) Detach() Loader[V] {
	keys := slices.Clone(l.keys)
	for i := range keys {
		keys[i] = l.view.keys.plan.Clone(keys[i])
	}
	return &manyKeys[K, V]{load: l.load, keys: keys}
}

// LoadAll is Fetch for many keys and a function.
func (v *View[K, V]) LoadAll(ctx context.Context, keys []K, load BulkLoader[K, V]) ([]Result[V], error) {
	out := make([]Result[V], len(keys))
	v.Fetch(ctx, &v.keys.bulk, keys, out, &manyKeys[K, V]{v, load, keys})
	return out, FirstFailure(out)
}

// FirstFailure returns the first error that says more than "not found".
func FirstFailure[V any](results []Result[V]) error {
	for i := range results {
		if r := &results[i]; r.Err != nil && !r.NotFound {
			return r.Err
		}
	}
	return nil
}

// Loaders returns the loaders that were attached, of which one may be nil.
func (v *View[K, V]) Loaders() (func(context.Context, K) (V, error), BulkLoader[K, V], error) {
	h := v.hooks.Load()
	if h.Load == nil && h.LoadAll == nil {
		return nil, nil, fmt.Errorf("%s has no loader; give it one with WithLoader or WithBulkLoader", v.keys.describe())
	}
	return h.Load, h.LoadAll, nil
}
