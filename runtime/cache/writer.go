package cache

import (
	"context"
	"fmt"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Writer keeps the source of truth in step with [Cache.Put] and [Cache.Evict].
// It is called before the cache changes (write-through) or, if the cache is
// configured with writeBehind, later from a queue. Decorators never call it: a
// decorated method does its own writing. Nor do clears, tag evicts and expiry.
type Writer[K, V any] struct {
	// Write applies changes. From a queue, no two have the same key.
	Write func(ctx context.Context, changes []Change[K, V]) error
	// Failed, if not nil, is told of queued changes that are given up after the
	// last retry. Their keys have been evicted.
	Failed func(changes []Change[K, V], err error)
}

// Change is a put or an evict, as a [Writer] sees it.
type Change[K, V any] struct {
	Key    K
	Value  V // zero for a delete
	Delete bool
}

// WriteError reports queued changes that were given up.
type WriteError[K, V any] struct {
	Lost    int            // how many
	Changes []Change[K, V] // the first of them, at most 1,000
	Err     error          // why the first was given up
}

func (e *WriteError[K, V]) Error() string {
	return fmt.Sprintf("write-behind gave up %d changes: %v", e.Lost, e.Err)
}

// Unwrap returns e.Err.
func (e *WriteError[K, V]) Unwrap() error { return e.Err }

// Flush waits until the changes that are queued for c's writer have been written
// or given up. It reports those given up since the last Flush in a [WriteError].
func (c *Cache[K, V]) Flush(ctx context.Context) error { return c.view().Flush(ctx) }

func (w Writer[K, V]) adapt() *engine.Writer[K, V] {
	adapted := &engine.Writer[K, V]{
		Write: func(ctx context.Context, batch []engine.Change[K, V]) error { return w.Write(ctx, changes(batch)) },
		Report: func(lost int, first []engine.Change[K, V], cause error) error {
			return &WriteError[K, V]{lost, changes(first), cause}
		},
	}
	if w.Failed != nil {
		adapted.Failed = func(batch []engine.Change[K, V], err error) { w.Failed(changes(batch), err) }
	}
	return adapted
}

func changes[K, V any](batch []engine.Change[K, V]) []Change[K, V] {
	out := make([]Change[K, V], len(batch))
	for i, c := range batch {
		out[i] = Change[K, V](c)
	}
	return out
}
