package decorate

import (
	"context"
	"fmt"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Reader is a cacheable directive on one cache.
type Reader[K, V any] struct {
	view *engine.View[K, V]
	// Each has a quiet twin, for loading after a lookup has counted the miss.
	single, batch [2]engine.Read
}

// NewReader binds a cacheable directive.
func NewReader[K, V any](b *Binder, o Options) *Reader[K, V] {
	if slices.Contains(o.NotFound, nil) {
		b.fail(fmt.Errorf("cache %q: a notFound error is nil; construct the decorator after it is set", o.Cache))
	}
	read := engine.Read{TTL: o.TTL, NotFound: o.NotFound, NoSync: o.NoSync, Tagged: o.Tagged, NoError: o.NoError}
	r := &Reader[K, V]{view: bind[K, V](b, &o), single: [2]engine.Read{read, read}, batch: [2]engine.Read{read, read}}
	r.single[1].Quiet, r.batch[1].Quiet = true, true
	r.batch[0].Batch, r.batch[1].Batch = true, true
	return r
}

// Hit returns the value under key if the heap holds it and nothing more is to be
// done. It allocates nothing. False means "call Load".
func (r *Reader[K, V]) Hit(ctx context.Context, key K) (V, bool) { return r.view.Hit(ctx, key) }

// Slot is the entry that one directive reads in one call. The zero Slot is a
// directive whose condition is false.
type Slot[V any] struct{ source source[V] }

// At returns the Slot of key.
func (r *Reader[K, V]) At(key K) Slot[V] {
	s := &keyed[K, V]{view: r.view, reads: &r.single, one: [1]K{key}}
	s.keys = s.one[:]
	return Slot[V]{s}
}

// Column is the entries that one each directive reads in one call. The zero
// Column is a directive whose condition is false.
type Column[V any] struct{ source source[V] }

// Each returns the Column of keys, one for each item.
func (r *Reader[K, V]) Each(keys []K) Column[V] {
	return Column[V]{&keyed[K, V]{view: r.view, reads: &r.batch, keys: keys}}
}

// source is a Reader and a call's keys, without the key type.
type source[V any] interface {
	fetch(ctx context.Context, quiet bool, out []engine.Result[V], loader engine.Loader[V])
	claim(ctx context.Context, items []int) engine.Claims[V]
	serving() bool
}

type keyed[K, V any] struct {
	view  *engine.View[K, V]
	reads *[2]engine.Read
	keys  []K
	one   [1]K
}

func (s *keyed[K, V]) fetch(ctx context.Context, quiet bool, out []engine.Result[V], loader engine.Loader[V]) {
	read := &s.reads[0]
	if quiet {
		read = &s.reads[1]
	}
	s.view.Fetch(ctx, read, s.keys, out, loader)
}

func (s *keyed[K, V]) serving() bool { return s.view.Keys().Cache().Serving() }

func (s *keyed[K, V]) claim(ctx context.Context, items []int) engine.Claims[V] {
	return s.view.ClaimAll(ctx, &s.reads[0], s.keys, items)
}
