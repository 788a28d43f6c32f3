package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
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

	mu         sync.Mutex                      // guards unreported
	unreported writebehind.Error[Change[K, V]] // from flushes that reads made
}

const mostReported = 1000 // changes in one error

// inWriter marks the context of a queue's writer. Its value is the *behind.
type inWriter struct{}

// openWriter needs Group.binding.
func (v *View[K, V]) openWriter(s *setup, w *Writer[K, V]) {
	if w == nil || s.WriteBehind == nil || v.behind.Load() != nil {
		return
	}
	b := &behind[K, V]{writer: w}
	write := func(ctx context.Context, batch []Change[K, V]) error {
		err := w.Write(context.WithValue(ctx, inWriter{}, b), batch)
		// Other instances cannot see the queue, and may have loaded the old rows.
		if err == nil && s.Cluster != "" {
			v.keys.evictNow(ctx, keysOf(batch)...)
		}
		return err
	}
	failed := func(batch []Change[K, V], err error) {
		// The cache must not go on showing what the source never took.
		v.keys.evictNow(context.Background(), keysOf(batch)...)
		if w.Failed != nil {
			w.Failed(batch, err)
		}
	}
	b.Queue = writebehind.New(*s.WriteBehind, write, failed, v.cache.log)
	v.behind.Store(b)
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
	written := false
	defer func() {
		if !written { // a writer that fails or panics may have written all the same
			v.keys.evictNow(ctx, key)
		}
	}()
	op, err := v.forward(ctx, w, []Change[K, V]{{Key: key, Value: e.Value}})
	if written = err == nil; written {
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
	op := &held{written: true}
	defer func() {
		op.ctx, op.cache, op.removal = ctx, c, r
		if !scopeOf(ctx).tx.hold(op) {
			c.drop(ctx, &r)
		}
	}()
	op, err := v.forward(ctx, w, changes)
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

// fromQueue answers a key with a write that the source has not seen yet.
func (q *request[K, V]) fromQueue(id string) (_ Result[V], answered bool) {
	b := q.view.behind.Load()
	if b == nil {
		return Result[V]{}, false
	}
	ch, ok := b.Pending(id)
	switch {
	case !ok:
		return Result[V]{}, false
	case !ch.Delete:
		return Result[V]{Value: ch.Value, Found: true}, true
	case q.loader == nil:
		return Result[V]{}, true
	case q.ctx.Value(inWriter{}) == b: // the writer cannot wait for itself
		return Result[V]{}, false
	}
	// Only the loader knows how to say that a key is gone, so let it see that.
	b.keep(b.Flush(q.ctx))
	err := q.ctx.Err()
	return Result[V]{Err: err}, err != nil && !q.read.NoError
}

// unqueued answers the wants that have a queued write, and returns the others.
// Even a read that avoids the cache needs this: the queue is part of the source.
func (q *request[K, V]) unqueued(keys []K, wants []want) []want {
	if q.view.behind.Load() == nil {
		return wants
	}
	return slices.DeleteFunc(wants, func(w want) bool {
		r, answered := q.fromQueue(q.view.keys.plan.Encode(&keys[w.index]))
		if answered {
			if q.setup.Copy {
				r.Value = q.view.copier.Copy(r.Value)
			}
			q.out[w.index] = r
		}
		return answered
	})
}

// keep sets aside the changes that err says were given up, and reports whether
// it says so.
func (b *behind[K, V]) keep(err error) bool {
	e, ok := errors.AsType[*writebehind.Error[Change[K, V]]](err)
	if !ok {
		return false
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	u := &b.unreported
	u.Lost, u.Err = u.Lost+e.Lost, cmp.Or(u.Err, e.Err)
	u.Ops = append(u.Ops, e.Ops[:min(len(e.Ops), mostReported-len(u.Ops))]...)
	return true
}

// report returns the error of a Flush or Close that the queue answered with err.
func (b *behind[K, V]) report(err error) error {
	if err != nil && !b.keep(err) {
		return err
	}
	b.mu.Lock()
	u := b.unreported
	b.unreported = writebehind.Error[Change[K, V]]{}
	b.mu.Unlock()
	if u.Lost == 0 {
		return nil
	}
	return b.writer.Report(u.Lost, u.Ops, u.Err)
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
