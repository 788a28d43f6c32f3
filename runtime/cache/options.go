package cache

import (
	"context"
	"errors"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Option chooses the space of a [Cache], or attaches a function to it. What is
// attached stays with the entries' space and key type, so it is given once; a
// second of its kind is an error. The zero Option does nothing.
type Option[K, V any] struct {
	set func(*options[K, V])
}

type options[K, V any] struct {
	space string
	hooks engine.Hooks[K, V]
	err   error
}

// attach returns an Option that runs set, unless its argument was missing.
func attach[K, V any](name string, missing bool, set func(*engine.Hooks[K, V])) Option[K, V] {
	return Option[K, V]{func(o *options[K, V]) {
		if missing {
			o.err = errors.New("cache." + name + " was given nil")
			return
		}
		set(&o.hooks)
	}}
}

// InSpace chooses the entries of directives that say space=name.
func InSpace[K, V any](name string) Option[K, V] {
	return Option[K, V]{func(o *options[K, V]) { o.space = name }}
}

// WithLoader gives the function with which [Cache.Load] and [LoadAll] read through.
func WithLoader[K, V any](load func(context.Context, K) (V, error)) Option[K, V] {
	return attach("WithLoader", load == nil, func(h *engine.Hooks[K, V]) { h.Load = load })
}

// WithBulkLoader is WithLoader for a function that loads many keys in one call.
// It leaves out of its result the keys that do not exist.
func WithBulkLoader[K comparable, V any](load func(context.Context, []K) (map[K]V, error)) Option[K, V] {
	return attach("WithBulkLoader", load == nil, func(h *engine.Hooks[K, V]) { h.LoadAll = bulk(load) })
}

// WithWriter passes the cache's puts and evicts on to w.
func WithWriter[K, V any](w Writer[K, V]) Option[K, V] {
	return attach("WithWriter", w.Write == nil, func(h *engine.Hooks[K, V]) { h.Writer = w.adapt() })
}

// WithExpiry gives each entry the lifetime that ttl returns, in place of the
// cache's TTL; zero or less keeps it out of the cache. If the entry has a TTL of
// its own, the shorter applies. Decorators obey it too.
func WithExpiry[K, V any](ttl func(K, V) time.Duration) Option[K, V] {
	return attach("WithExpiry", ttl == nil, func(h *engine.Hooks[K, V]) { h.Expiry = ttl })
}

// WithAdvisor keeps the entries for which spare is true in the heap while
// anything else can be evicted. It is asked once, when an entry is stored.
func WithAdvisor[K, V any](spare func(K, V) bool) Option[K, V] {
	return attach("WithAdvisor", spare == nil, func(h *engine.Hooks[K, V]) { h.Spare = spare })
}

// WithCodec replaces CBOR as the encoding of values outside the heap. For a type
// that CBOR refuses, give it before the decorators are constructed.
func WithCodec[K, V any](c Codec[V]) Option[K, V] {
	return attach("WithCodec", c == nil, func(h *engine.Hooks[K, V]) { h.Codec = c })
}

// Codec turns values into bytes and back. It must be safe for concurrent use.
// Decode may keep data. Stored values are read only by a codec of the same type
// name, so rename the type when its format changes.
type Codec[V any] interface {
	Encode(v V) ([]byte, error)
	Decode(data []byte) (V, error)
}

// Sizer is a key or value, or part of one, that states its own size in place of
// having it measured.
type Sizer interface {
	// CacheSize returns all the bytes of heap that the receiver holds.
	CacheSize() int64
}
