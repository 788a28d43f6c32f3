// Package cache is the typed cache behind generated decorators, for calling by
// hand. Get one from a manager, to share its entries with the decorators, or
// make a stand-alone one with [New].
//
// Once a put, evict or clear has returned, no later call in this process gets
// the older value: a load that was under way answers those who were waiting for
// it, and stores nothing. Concurrent misses share one load. Errors are not
// cached. A failing tier is logged and counted, and fails no call.
package cache

import (
	"context"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/engine"
	"github.com/cachegen/cachegen/runtime/stats"
)

// ErrClosed is the error of a write to a cache that has been closed or removed.
// Reads go straight to their loaders instead.
var ErrClosed = engine.ErrClosed

// Cache is the entries of a named cache that have one space and one key type.
// It is safe for concurrent use. Its zero value is not usable.
//
// Keys compare by content: pointers by what they point to, slices and maps by
// their elements, times by instant. The cache keeps its own copy of a key.
// Values are shared by all who get them, and must not be changed, unless the
// cache is set to copy them.
type Cache[K, V any] engine.View[K, V]

// Entry is a value and how to keep it.
type Entry[V any] struct {
	Value V
	TTL   time.Duration // replaces the cache's, if positive
	Tags  []string      // for EvictTags
}

func (c *Cache[K, V]) view() *engine.View[K, V] { return (*engine.View[K, V])(c) }

// Named returns the named cache that c is part of.
func (c *Cache[K, V]) Named() *Named { return (*Named)(c.view().Keys().Cache()) }

// Get returns the value under key, from any tier. It loads nothing.
func (c *Cache[K, V]) Get(ctx context.Context, key K) (V, bool) {
	return (*engine.View[K, V])(c).Get(ctx, key)
}

// GetOrLoad returns the value under key, or calls load and stores its result.
// Concurrent misses share one call of load, but each obeys only its own
// context. With RefreshAfter, load may also be called on another goroutine
// after GetOrLoad has returned.
func (c *Cache[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, error)) (V, error) {
	v := (*engine.View[K, V])(c)
	if value, ok := v.Hit(ctx, key); ok {
		return value, nil
	}
	return v.Load(ctx, key, load)
}

// Put stores value under key. It fails only if the cache is closed, or if the
// cache has a [Writer] that fails or whose queue stays full until ctx ends. The
// key is then evicted.
func (c *Cache[K, V]) Put(ctx context.Context, key K, value V) error {
	return c.view().Put(ctx, key, engine.Entry[V]{Value: value})
}

// PutEntry is Put with a TTL or tags.
func (c *Cache[K, V]) PutEntry(ctx context.Context, key K, e Entry[V]) error {
	return c.view().Put(ctx, key, engine.Entry[V](e))
}

// Evict removes keys, and asks the cache's [Writer], if it has one, to delete
// them. They leave the cache even if the writer fails.
func (c *Cache[K, V]) Evict(ctx context.Context, keys ...K) error {
	return c.view().Evict(ctx, keys)
}

// EvictFunc removes the entries whose keys match. It looks at every key. Redis
// and the other instances cannot run match, so they lose c's whole space.
func (c *Cache[K, V]) EvictFunc(ctx context.Context, match func(K) bool) error {
	return c.view().Keys().EvictFunc(ctx, match)
}

// EvictTags is [Named.EvictTags]: it acts on the whole named cache.
func (c *Cache[K, V]) EvictTags(ctx context.Context, tags ...string) error {
	return c.Named().EvictTags(ctx, tags...)
}

// Clear is [Named.Clear]: it empties the whole named cache.
func (c *Cache[K, V]) Clear(ctx context.Context) error { return c.Named().Clear(ctx) }

// Stats returns the statistics of the whole named cache.
func (c *Cache[K, V]) Stats() stats.Cache { return c.Named().Stats() }
