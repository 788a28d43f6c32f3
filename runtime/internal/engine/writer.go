package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/cachegen/cachegen/runtime/internal/writebehind"
)

// Change is a put or a delete on its way to the source.
type Change[K, V any] struct {
	Key    K
	Value  V
	Delete bool
}

// Writer passes a view's puts and evicts on to the source.
type Writer[K, V any] struct {
	Write func(context.Context, []Change[K, V]) error
	// Failed, if set, is told of the queued changes that are given up.
	Failed func([]Change[K, V], error)
	// Report makes the error with which Flush and Close name such changes.
	Report func(lost int, first []Change[K, V], cause error) error
}

// behind is a view's write-behind queue.
type behind[K, V any] struct {
	*writebehind.Queue[Change[K, V]]
	writer *Writer[K, V]

	mu         sync.Mutex // guards unreported
	unreported error      // from a flush that a read made
}

// openWriter needs Group.binding.
func (v *View[K, V]) openWriter(s *setup, w *Writer[K, V]) {
	if w == nil || s.WriteBehind == nil || v.behind.Load() != nil {
		return
	}
	failed := func(batch []Change[K, V], err error) {
		// The cache must not go on showing what the source never took.
		r := v.keys.Removal(keysOf(batch))
		v.cache.drop(context.Background(), &r)
		if w.Failed != nil {
			w.Failed(batch, err)
		}
	}
	v.behind.Store(&behind[K, V]{Queue: writebehind.New(*s.WriteBehind, w.Write, failed, v.cache.log), writer: w})
}

func keysOf[K, V any](changes []Change[K, V]) []K {
	keys := make([]K, len(changes))
	for i := range changes {
		keys[i] = changes[i].Key
	}
	return keys
}

func (v *View[K, V]) putThrough(ctx context.Context, w *Writer[K, V], key K, e Entry[V]) error {
	// The writer is a put method: overlapping calls may commit in either order.
	t := v.cache.Begin(ctx)
	defer t.End()
	writes := v.prepareAll(ctx, []Item[K, V]{{key, e}})
	op, err := v.forward(ctx, w, []Change[K, V]{{Key: key, Value: e.Value}})
	if err == nil {
		v.cache.putOrHold(ctx, &t, writes, op)
	}
	return err
}

// Evict removes keys, after passing them to the view's writer if there is one.
func (v *View[K, V]) Evict(ctx context.Context, keys []K) error {
	c, r, w := v.cache, v.keys.Removal(keys), v.hooks.Load().Writer
	if w == nil || len(keys) == 0 || !c.setup.Load().open {
		return c.Drop(ctx, r)
	}
	changes := make([]Change[K, V], len(keys))
	for i, key := range keys {
		changes[i] = Change[K, V]{Key: key, Delete: true}
	}
	// Some keys may be deleted even if the writer fails, so all leave the cache.
	op, err := v.forward(ctx, w, changes)
	op.ctx, op.cache, op.removal = ctx, c, r
	if !scopeOf(ctx).tx.hold(op) {
		c.drop(ctx, &r)
	}
	return err
}

// forward writes changes through, or queues them. In a transaction, queueing is
// left to the held operation that it returns.
func (v *View[K, V]) forward(ctx context.Context, w *Writer[K, V], changes []Change[K, V]) (*held, error) {
	b := v.behind.Load()
	if b == nil {
		return &held{written: true}, w.Write(ctx, changes)
	}
	ids := make([]string, len(changes))
	for i := range changes {
		ch := &changes[i]
		if _, ok := v.keys.hash(&ch.Key); !ok {
			return &held{}, fmt.Errorf("cache %q cannot queue a write whose key is cyclic, too deep, or holds a func or channel", v.cache.name)
		}
		ch.Key = v.keys.plan.Clone(ch.Key)
		ids[i] = v.keys.plan.Encode(&ch.Key)
		if v.cache.setup.Load().Copy {
			ch.Value = v.copier.Copy(ch.Value)
		}
	}
	enqueue := func(ctx context.Context) error {
		for i := range changes {
			if err := b.Add(ctx, ids[i], changes[i]); errors.Is(err, writebehind.ErrClosed) {
				return ErrClosed
			} else if err != nil {
				return err
			}
		}
		return nil
	}
	if scopeOf(ctx).tx != nil {
		return &held{enqueue: enqueue}, nil
	}
	return &held{}, enqueue(ctx)
}

// fromQueue answers f with a write that the source has not seen yet.
func (q *request[K, V]) fromQueue(f *flight[K, V]) bool {
	b := q.view.behind.Load()
	if b == nil {
		return false
	}
	ch, ok := b.Pending(f.below.key.ID)
	switch {
	case !ok:
		return false
	case !ch.Delete:
		f.result, f.answered, f.hit = Result[V]{Value: ch.Value, Found: true}, true, true
	case q.loader != nil:
		// Only the loader knows how to say that a key is gone, so let it see that.
		err := b.Flush(q.ctx)
		if lost := b.lost(err); lost != nil {
			b.mu.Lock()
			b.unreported = errors.Join(b.unreported, lost)
			b.mu.Unlock()
		}
		if q.ctx.Err() == nil || q.read.NoError {
			return false
		}
		f.result.Err = q.ctx.Err()
	}
	f.finish()
	return true
}

// lost returns the report of the changes that err says were given up, or nil.
func (b *behind[K, V]) lost(err error) error {
	if e, ok := errors.AsType[*writebehind.Error[Change[K, V]]](err); ok {
		return b.writer.Report(e.Lost, e.Ops, e.Err)
	}
	return nil
}

func (b *behind[K, V]) report(err error) error {
	if lost := b.lost(err); lost != nil {
		err = lost
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unreported != nil {
		err, b.unreported = errors.Join(b.unreported, err), nil
	}
	return err
}

// Flush waits until the changes queued so far are written or given up.
func (v *View[K, V]) Flush(ctx context.Context) error {
	if b := v.behind.Load(); b != nil {
		return b.report(b.Flush(ctx))
	}
	return nil
}

func (v *View[K, V]) drainWriter() error {
	if b := v.behind.Load(); b != nil {
		return b.report(b.Close())
	}
	return nil
}

func (v *View[K, V]) writerStats() (queued int, failed uint64) {
	if b := v.behind.Load(); b != nil {
		return b.Stats()
	}
	return 0, 0
}

// HasWriter reports whether a Writer has been attached.
func (v *View[K, V]) HasWriter() bool { return v.hooks.Load().Writer != nil }
