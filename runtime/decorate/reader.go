package decorate

import (
	"context"
	"fmt"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Reader is a cacheable directive on one cache.
type Reader[K, V any] struct {
	view          *engine.View[K, V]
	single, batch reads
}

// NewReader binds a cacheable directive.
func NewReader[K, V any](b *Binder, o Options) *Reader[K, V] {
	if slices.Contains(o.NotFound, nil) {
		b.fail(fmt.Errorf("cache %q: a notFound error is nil; construct the decorator after it is set", o.Cache))
	}
	read := engine.Read{TTL: o.TTL, NotFound: o.NotFound, NoSync: o.NoSync, Tagged: o.Tagged, NoError: o.NoError}
	r := &Reader[K, V]{view: bind[K, V](b, &o), single: readsOf(read)}
	read.Batch = true
	r.batch = readsOf(read)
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
	return Slot[V]{&oneKey[K, V]{r, [1]K{key}}}
}

// Column is the entries that one each directive reads in one call. The zero
// Column is a directive whose condition is false.
type Column[V any] struct{ source source[V] }

// Each returns the Column of keys, one for each item.
func (r *Reader[K, V]) Each(keys []K) Column[V] {
	return Column[V]{&manyKeys[K, V]{r, keys}}
}

// source is a Reader and a call's keys, without the key type.
type source[V any] interface {
	fetch(ctx context.Context, quiet bool, out []engine.Result[V], loader engine.Loader[V])
	claim(ctx context.Context, items []int) engine.Claims[V]
	serving() bool
}

// oneKey and manyKeys are apart so that a single miss allocates little.
type oneKey[K, V any] struct {
	*Reader[K, V]
	key [1]K
}

func (s *oneKey[K, V]) fetch(ctx context.Context, quiet bool, out []engine.Result[V], loader engine.Loader[V]) {
	s.view.Fetch(ctx, s.single.read(quiet), s.key[:], out, loader)
}

func (s *oneKey[K, V]) claim(ctx context.Context, items []int) engine.Claims[V] {
	return s.view.ClaimAll(ctx, &s.single.counted, s.key[:], items)
}

type manyKeys[K, V any] struct {
	*Reader[K, V]
	keys []K
}

func (s *manyKeys[K, V]) fetch(ctx context.Context, quiet bool, out []engine.Result[V], loader engine.Loader[V]) {
	s.view.Fetch(ctx, s.batch.read(quiet), s.keys, out, loader)
}

func (s *manyKeys[K, V]) claim(ctx context.Context, items []int) engine.Claims[V] {
	return s.view.ClaimAll(ctx, &s.batch.counted, s.keys, items)
}

func (r *Reader[K, V]) serving() bool { return r.view.Keys().Cache().Serving() }

// reads is a kind of read and its quiet twin, which loads after a lookup has
// counted the miss.
type reads struct{ counted, quiet engine.Read }

func readsOf(r engine.Read) reads {
	both := reads{r, r}
	both.quiet.Quiet = true
	return both
}

func (r *reads) read(quiet bool) *engine.Read {
	if quiet {
		return &r.quiet
	}
	return &r.counted
}
