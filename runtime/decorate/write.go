package decorate

import (
	"context"
	"slices"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Writer is a put directive on one cache.
type Writer[K, V any] struct {
	view  *engine.View[K, V]
	cache *engine.Cache
	ttl   time.Duration
}

// NewWriter binds a put directive.
func NewWriter[K, V any](b *Binder, o Options) *Writer[K, V] {
	return &Writer[K, V]{bind[K, V](b, &o), b.named(&o), o.TTL}
}

// Write is one call of a put method. It is not safe for concurrent use.
type Write[K, V any] struct {
	ctx    context.Context
	writer *Writer[K, V]
	ticket engine.Ticket
}

// Entry is what a put with each stores for one item.
type Entry[K, V any] struct {
	Key   K
	Value V
	Tags  []string
}

// Begin is called before the method, so that writes that overlap it are noticed.
// The Write must be ended.
func (w *Writer[K, V]) Begin(ctx context.Context) *Write[K, V] {
	return &Write[K, V]{ctx, w, w.cache.Begin(ctx)} // inlined, so it stays on the caller's stack
}

// Put stores value or, if another write of key has overlapped this one, evicts key.
func (w *Write[K, V]) Put(key K, value V, tags ...string) {
	w.writer.view.Store(w.ctx, &w.ticket, key, engine.Entry[V]{Value: value, TTL: w.writer.ttl, Tags: tags})
}

// PutAll is Put for many entries.
func (w *Write[K, V]) PutAll(entries []Entry[K, V]) {
	items := make([]engine.Item[K, V], len(entries))
	for i, e := range entries {
		items[i] = engine.Item[K, V]{Key: e.Key, Entry: engine.Entry[V]{Value: e.Value, TTL: w.writer.ttl, Tags: e.Tags}}
	}
	w.writer.view.StoreAll(w.ctx, &w.ticket, items)
}

// End ends the Write.
func (w *Write[K, V]) End() { w.ticket.End() }

// Evictor is an evict directive that names keys, on one cache.
type Evictor[K any] struct{ keys *engine.Keys[K] }

// NewEvictor binds an evict directive that names keys.
func NewEvictor[K any](b *Binder, o Options) *Evictor[K] {
	c := b.named(&o)
	if c == nil {
		return nil
	}
	keys, err := engine.BindKeys[K](c, o.Space)
	b.fail(err)
	return &Evictor[K]{keys}
}

// Evict removes keys.
func (e *Evictor[K]) Evict(ctx context.Context, keys ...K) {
	drop(ctx, e.keys.Cache(), e.keys.Removal(keys))
}

// EvictEarly removes keys at once, even in a transaction. After the method, the
// caller calls again, since a reader may have refilled them meanwhile.
func (e *Evictor[K]) EvictEarly(ctx context.Context, keys ...K) (again func()) {
	return dropEarly(ctx, e.keys.Cache(), e.keys.Removal(keys))
}

// Clearer is an evict directive with allEntries or tags, on one cache.
type Clearer struct {
	cache *engine.Cache
	all   engine.Removal
}

// NewClearer binds an evict directive with allEntries or tags.
func NewClearer(b *Binder, o Options) *Clearer {
	if o.Space == "" {
		return &Clearer{b.named(&o), engine.Removal{All: true}}
	}
	return &Clearer{b.named(&o), engine.Removal{Spaces: []string{o.Space}}}
}

// Clear empties the directive's space or, if it names none, the whole cache.
func (c *Clearer) Clear(ctx context.Context) { drop(ctx, c.cache, c.all) }

// ClearEarly is to Clear as [Evictor.EvictEarly] is to Evict.
func (c *Clearer) ClearEarly(ctx context.Context) (again func()) {
	return dropEarly(ctx, c.cache, c.all)
}

// EvictTags removes the cache's entries that bear any of tags.
func (c *Clearer) EvictTags(ctx context.Context, tags ...string) {
	drop(ctx, c.cache, engine.Removal{Tags: slices.Clone(tags)})
}

// EvictTagsEarly is to EvictTags as [Evictor.EvictEarly] is to Evict.
func (c *Clearer) EvictTagsEarly(ctx context.Context, tags ...string) (again func()) {
	return dropEarly(ctx, c.cache, engine.Removal{Tags: slices.Clone(tags)})
}

func drop(ctx context.Context, c *engine.Cache, r engine.Removal) {
	_ = c.Drop(ctx, r) // it fails only on a closed cache, which holds nothing
}

func dropEarly(ctx context.Context, c *engine.Cache, r engine.Removal) (again func()) {
	c.DropNow(ctx, r)
	return func() { drop(ctx, c, r) }
}
