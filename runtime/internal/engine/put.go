package engine

import (
	"context"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Item is an entry with its key.
type Item[K, V any] struct {
	Key K
	Entry[V]
}

// Begin opens a Ticket, which the caller must End.
func (c *Cache) Begin(ctx context.Context) Ticket {
	// In this order, a write that is not recorded was over before seq is read.
	c.history.puts.Add(1)
	t := Ticket{cache: c, seq: c.history.seq.Load(), owner: newOwner()}
	if tx := scopeOf(ctx).tx; tx != nil {
		t.owner = tx.owner
	}
	if s := c.setup.Load(); s.shared {
		t.remote = s.remote.Begin(ctx)
	}
	return t
}

// Put stores an entry, after passing it to the view's writer if there is one.
func (v *View[K, V]) Put(ctx context.Context, key K, e Entry[V]) error {
	s := v.cache.setupForWrite()
	if !s.open {
		return ErrClosed
	}
	if w := v.hooks.Load().Writer; w != nil {
		return v.putThrough(ctx, w, key, e)
	}
	if s.remote != nil || ctx.Value(scopeKey{}) != nil {
		t := v.cache.Begin(ctx)
		defer t.End()
		v.Store(ctx, &t, key, e)
	} else {
		v.storeLocal(s, nil, key, &e)
	}
	return nil
}

// Store is the put of a method that began at t and has written to the source.
func (v *View[K, V]) Store(ctx context.Context, t *Ticket, key K, e Entry[V]) {
	if s := v.cache.setupForWrite(); s.remote == nil && ctx.Value(scopeKey{}) == nil {
		v.storeLocal(s, t, key, &e)
		return
	}
	v.StoreAll(ctx, t, []Item[K, V]{{key, e}})
}

func (v *View[K, V]) storeLocal(s *setup, t *Ticket, key K, e *Entry[V]) {
	now := v.clock.Now()
	if v.overwrite(s, t, &key, e, now) {
		return
	}
	w := write{setup: s, now: now}
	prepared := false
	defer func() {
		if !prepared { // a hook has panicked, and the source has the new value
			v.keys.evictNow(context.Background(), key)
		}
	}()
	usable := v.preparePut(&w, key, e, s.serving)
	if prepared = true; usable {
		v.cache.commitPut(&w, t)
	}
}

// StoreAll is Store for many keys. Of those that repeat, the last is kept.
func (v *View[K, V]) StoreAll(ctx context.Context, t *Ticket, items []Item[K, V]) {
	v.cache.putOrHold(ctx, t, v.prepareAll(ctx, items), nil)
}

func (v *View[K, V]) prepareAll(ctx context.Context, items []Item[K, V]) []write {
	s, now := v.cache.setupForWrite(), v.clock.Now()
	keep := s.serving && !scopeOf(ctx).bypass
	writes := make([]write, 0, len(items))
	place := make(map[uint64]int, len(items))
	prepared := false
	defer func() {
		for i := 0; !prepared && i < len(items); i++ { // as in storeLocal
			v.keys.evictNow(ctx, items[i].Key)
		}
	}()
	for i := range items {
		w := write{setup: s, now: now}
		if !v.preparePut(&w, items[i].Key, &items[i].Entry, keep) {
			continue
		}
		if at, ok := place[w.hash]; ok && v.keys.same(writes[at].node, w.node) {
			writes[at] = w
			continue
		}
		place[w.hash] = len(writes)
		writes = append(writes, w)
	}
	prepared = true
	return writes
}

// preparePut readies w to store e under key or, without keep, to remove key. It
// reports false if key cannot be one.
func (v *View[K, V]) preparePut(w *write, key K, e *Entry[V], keep bool) bool {
	hash, ok := v.keys.hash(&key)
	switch {
	case !ok:
	case keep:
		v.prepare(w, v.keys.plan.Clone(key), hash, e, nil)
	default:
		w.keyRef, w.depth = v.keys.ref(v.keys.plan.Clone(key), hash), len(w.setup.local)
	}
	return ok
}

// putOrHold applies writes now or, in a transaction, leaves them to it, along
// with what op says about their writer.
func (c *Cache) putOrHold(ctx context.Context, t *Ticket, writes []write, op *held) {
	if tx := scopeOf(ctx).tx; tx != nil {
		if op == nil {
			op = new(held)
		}
		op.ctx, op.cache, op.writes, op.ticket = ctx, c, writes, t.extend()
		if tx.hold(op) {
			return
		}
		op.ticket.End()
	}
	c.put(ctx, t, writes)
}

// put applies writes to every tier and instance.
func (c *Cache) put(ctx context.Context, t *Ticket, writes []write) {
	if s := c.setupForWrite(); s.remote != nil {
		putRemote(ctx, s, t.remote, writes)
	}
	for i := range writes {
		c.commitPut(&writes[i], t)
	}
}

// putRemote turns the writes that Redis refuses into removals.
func putRemote(ctx context.Context, s *setup, since tier.Mark, writes []write) {
	var gone tier.Drop
	var records []*tier.Record
	var sent []*write
	for i := range writes {
		if w := &writes[i]; s.shared && w.keep && w.record != nil {
			records, sent = append(records, w.record), append(sent, w)
		} else {
			gone.Keys = append(gone.Keys, w.keys.typed.tierKey(w.node))
		}
	}
	if len(gone.Keys) > 0 {
		s.remote.Drop(ctx, gone)
	}
	if len(records) > 0 {
		for i, stored := range s.remote.Put(ctx, since, records) {
			sent[i].keep = stored
		}
	}
}

func (c *Cache) commitPut(w *write, t *Ticket) {
	if !c.commit(w, nil, t) && c.setup.Load().epoch != w.setup.epoch {
		// The cache may have tiers now that w knew nothing of.
		c.follow(c.dropLocal(&Removal{keys: []keyRef{w.keyRef}}, nil))
	}
}
