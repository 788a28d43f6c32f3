package engine

import (
	"context"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Removal names entries to drop: all that match any field.
type Removal struct {
	Tags   []string
	Spaces []string
	All    bool

	keys   []keyRef
	opaque []tier.Key // in the lower tiers only
	owner  uint64
}

func (r *Removal) empty() bool { return len(r.keys)+len(r.opaque) == 0 && !r.wide() }

// wide reports whether r names more than keys.
func (r *Removal) wide() bool { return r.All || len(r.Tags)+len(r.Spaces) > 0 }

// covers reports whether r drops, other than by key, an entry with these tags.
func (r *Removal) covers(space string, tags []string) bool {
	return r.All || slices.Contains(r.Spaces, space) ||
		slices.ContainsFunc(tags, func(tag string) bool { return slices.Contains(r.Tags, tag) })
}

func (r *Removal) encode() *tier.Drop {
	d := &tier.Drop{Keys: slices.Clip(r.opaque), Tags: r.Tags, Spaces: r.Spaces, All: r.All}
	for _, k := range r.keys {
		d.Keys = append(d.Keys, k.keys.typed.tierKey(k.node))
	}
	return d
}

// Drop removes entries from every tier and instance; in a transaction, when it
// commits. r must not change afterwards.
func (c *Cache) Drop(ctx context.Context, r Removal) error {
	if tx := scopeOf(ctx).tx; tx == nil || !tx.hold(&held{ctx: ctx, cache: c, removal: r}) {
		c.drop(ctx, &r)
	}
	return c.setup.Load().err()
}

// DropNow is Drop that does not wait for a transaction.
func (c *Cache) DropNow(ctx context.Context, r Removal) {
	if tx := scopeOf(ctx).tx; tx != nil {
		r.owner = tx.owner
	}
	c.drop(ctx, &r)
}

func (c *Cache) drop(ctx context.Context, r *Removal) {
	if r.empty() {
		return
	}
	var d *tier.Drop
	if s := c.setupForWrite(); s.remote != nil {
		d = r.encode()
		if s.shared {
			defer c.noteUnderWay(r)()
		}
		s.remote.Drop(ctx, *d)
	}
	c.follow(c.dropLocal(r, d))
}

// noteUnderWay keeps the loads that r names from filling Redis until done is
// called. Redis drops first, so a load could take a new lease and yet build its
// value from local entries that r is about to remove.
func (c *Cache) noteUnderWay(r *Removal) (done func()) {
	named := &Removal{Tags: r.Tags, Spaces: r.Spaces, All: r.All, keys: r.keys}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.underWay = append(c.underWay, named)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.underWay = slices.DeleteFunc(c.underWay, func(x *Removal) bool { return x == named })
	}
}

// doomed reports whether a drop that is under way names w. It needs mu.
func (c *Cache) doomed(w *write) bool {
	for _, r := range c.underWay {
		if r.covers(w.keys.space, heap.TagsOf(w.node)) {
			return true
		}
		for _, k := range r.keys {
			if k.hash == w.hash {
				return true
			}
		}
	}
	return false
}

// dropLocal applies r to this instance. d is r encoded, if the caller has that.
func (c *Cache) dropLocal(r *Removal, d *tier.Drop) *aftermath {
	s := c.lockOrder()
	defer c.order.Unlock()
	for _, t := range s.local {
		if d == nil {
			d = r.encode()
		}
		t.Drop(*d)
	}
	c.mu.Lock()
	c.dropFromHeap(r)
	return c.release()
}

// dropFromHeap needs mu.
func (c *Cache) dropFromHeap(r *Removal) {
	for _, k := range r.keys {
		c.noteKey(k.hash, r.owner, 0)
		c.heap.RemoveKey(k.node, k.hash, heap.Removed)
	}
	if len(r.Tags) > 0 {
		for _, tag := range r.Tags {
			c.noteGroup(c.tagMark(tag), r.owner)
			c.heap.RemoveTag(tag)
		}
		c.history.lastTag = c.history.seq.Load()
	}
	for _, space := range r.Spaces {
		c.noteGroup(c.spaceMark(space), r.owner)
		for _, ks := range c.keyspaces {
			if ks.space == space {
				c.heap.ClearTable(ks.id)
			}
		}
	}
	if r.All {
		c.noteGroup(everything, r.owner)
		c.heap.Clear()
	}
	if c.listeners > 0 && r.wide() {
		c.announce(r)
	}
	c.tidyHistory()
}
