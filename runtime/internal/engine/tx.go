package engine

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cachegen/cachegen/runtime/internal/heap"
)

// Tx holds writes back until the transaction that made them commits.
type Tx struct {
	parent *Tx
	owner  uint64

	mu    sync.Mutex // guards the rest
	ended bool
	ops   []*held
	byKey map[keyID]heldKey // the latest write of each key
	wide  []*held           // those of ops that drop more than keys
}

// held is one put or drop that waits for its transaction.
type held struct {
	ctx   context.Context
	cache *Cache
	seq   int // its place in Tx.ops

	removal Removal
	run     func(context.Context) // if set, stands in for dropping removal
	writes  []write
	ticket  Ticket

	enqueue func(context.Context) error // hands it to a write-behind queue
	written bool                        // a write-through writer has it already
}

type keyID struct {
	keys *keyspace
	hash uint64
}

type heldKey struct {
	op    *held
	write *write // nil for a removal
}

// BeginTx returns a context whose writes the Tx holds.
func BeginTx(ctx context.Context) (context.Context, *Tx) {
	s := scopeOf(ctx)
	tx := &Tx{parent: s.tx, owner: newOwner()}
	if s.tx != nil {
		tx.owner = s.tx.owner
	}
	s.tx = tx
	return s.into(ctx), tx
}

// open returns the innermost of tx and its parents that has not ended, or nil.
func (tx *Tx) open() *Tx {
	for ; tx != nil; tx = tx.parent {
		tx.mu.Lock()
		ended := tx.ended
		tx.mu.Unlock()
		if !ended {
			break
		}
	}
	return tx
}

// hold takes op, or reports that there is no open transaction to take it.
func (tx *Tx) hold(op *held) bool {
	if tx == nil {
		return false
	}
	tx.mu.Lock()
	if tx.ended {
		tx.mu.Unlock()
		return tx.parent.hold(op)
	}
	defer tx.mu.Unlock()
	op.seq, op.removal.owner = len(tx.ops), tx.owner
	tx.ops = append(tx.ops, op)
	if tx.byKey == nil {
		tx.byKey = map[keyID]heldKey{}
	}
	for _, k := range op.removal.keys {
		tx.byKey[keyID{k.keys, k.hash}] = heldKey{op: op}
	}
	for i := range op.writes {
		w := &op.writes[i]
		tx.byKey[keyID{w.keys, w.hash}] = heldKey{op, w}
	}
	if op.removal.wide() {
		tx.wide = append(tx.wide, op)
	}
	return true
}

// stands reports whether nothing later in tx has undone w. It needs mu, or an
// ended tx.
func (tx *Tx) stands(op *held, w *write) bool {
	return w.keep && tx.byKey[keyID{w.keys, w.hash}].write == w &&
		!slices.ContainsFunc(tx.wide, func(later *held) bool {
			return later.seq > op.seq && later.cache == op.cache && later.removal.covers(w.keys.space, heap.TagsOf(w.node))
		})
}

// sees returns what tx has put under a key with this hash, if that stands, and
// whether tx may have changed the key at all. An entry's tags are not known
// without reading it, so a tag evict counts as touching its whole cache.
func (tx *Tx) sees(ks *keyspace, hash uint64) (own *write, touched bool) {
	if tx == nil {
		return nil, false
	}
	tx.mu.Lock()
	last, touched := tx.byKey[keyID{ks, hash}]
	if last.write != nil && tx.stands(last.op, last.write) {
		own = last.write
	}
	touched = touched || slices.ContainsFunc(tx.wide, func(op *held) bool {
		return op.cache == ks.cache && (len(op.removal.Tags) > 0 || op.removal.covers(ks.space, nil))
	})
	tx.mu.Unlock()
	if touched {
		return own, true
	}
	return tx.parent.open().sees(ks, hash)
}

// end returns the operations, to the first caller only.
func (tx *Tx) end() []*held {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	ops := tx.ops
	tx.ended, tx.ops = true, nil
	return ops
}

// Commit applies the writes in order. Its error is a write-behind queue's.
func (tx *Tx) Commit() error {
	ops := tx.end()
	defer func() {
		for _, op := range ops { // user code has unwound the loop below
			op.run = nil
			op.ticket.End()
			op.invalidate()
		}
	}()
	// A full queue may hold the loop up, and the old values are stale already.
	if slices.ContainsFunc(ops, func(op *held) bool { return op.enqueue != nil }) {
		for _, op := range ops {
			op.invalidate()
		}
	}
	var errs []error
	for ; len(ops) > 0; ops = ops[1:] {
		op := ops[0]
		// An inner transaction may be a savepoint, whose values are not yet
		// anyone's to see, or stand alone, so that the old ones are stale now.
		if tx.parent.open() != nil {
			op.invalidate()
			if outer := *op; tx.parent.hold(&outer) {
				continue
			}
		}
		errs = append(errs, tx.apply(op))
	}
	return errors.Join(errs...)
}

func (tx *Tx) apply(op *held) (err error) {
	defer op.ticket.End()
	ctx := context.WithoutCancel(op.ctx)
	if op.enqueue != nil {
		err = op.enqueue(ctx)
	}
	if err != nil || op.writes == nil {
		op.invalidate()
		return err
	}
	// A value that the transaction replaced was never committed.
	writes := slices.Clone(op.writes)
	for i := range writes {
		writes[i].keep = tx.stands(op, &op.writes[i])
	}
	op.cache.put(ctx, &op.ticket, writes)
	return nil
}

// Rollback forgets the writes.
func (tx *Tx) Rollback() {
	for _, op := range tx.end() {
		if op.written { // the writer may not have been part of the transaction
			op.invalidate()
		}
		op.ticket.End()
	}
}

// Invalidate drops every entry that the writes would have changed.
func (tx *Tx) Invalidate() {
	for _, op := range tx.end() {
		op.ticket.End()
		r := op.affected()
		op.invalidate()
		tx.parent.hold(&held{ctx: op.ctx, cache: op.cache, removal: r, run: op.run})
	}
}

func (op *held) affected() Removal {
	r := op.removal
	r.keys = slices.Clip(r.keys)
	for i := range op.writes {
		r.keys = append(r.keys, op.writes[i].keyRef)
	}
	return r
}

func (op *held) invalidate() {
	ctx := context.WithoutCancel(op.ctx)
	if op.run != nil {
		op.run(ctx)
		return
	}
	r := op.affected()
	op.cache.drop(ctx, &r)
}
