package redis

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Past either bound, the largest backlog becomes a clear.
const (
	maxPendingItems = 10_000
	maxPendingBytes = 4 << 20
)

// outbox keeps the invalidations that could not be sent. It outlives their caches.
type outbox struct {
	pending atomic.Int64 // invalidations; written under mu

	mu       sync.Mutex // guards the rest
	backlogs map[names]*backlog
	items    int // in all backlogs, clears aside
	bytes    int
	clears   int
	turn     uint64 // counts calls of add
}

// A backlog holds each invalidation with the turn that last asked for it, so that
// one repeated while it is being sent is sent again.
type backlog struct {
	items map[item]uint64
	bytes int
	clear uint64 // the turn of a pending clear, or zero
}

type item struct {
	kind  byte // 'k'ey, 't'ag or 's'pace
	space string
	name  string
}

func (i item) size() int { return len(i.space) + len(i.name) }

func (o *outbox) add(cache names, d tier.Drop) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.turn++
	b := o.backlogs[cache]
	if b == nil {
		b = &backlog{items: map[item]uint64{}}
		o.backlogs[cache] = b
	}
	if d.All || b.clear != 0 {
		o.collapse(b)
	}
	for _, k := range d.Keys {
		o.keep(b, item{'k', k.Space, k.ID})
	}
	for _, t := range d.Tags {
		o.keep(b, item{kind: 't', name: t})
	}
	for _, s := range d.Spaces {
		o.keep(b, item{kind: 's', space: s})
	}
	o.pending.Store(int64(o.items + o.clears))
}

func (o *outbox) keep(b *backlog, i item) {
	if b.clear != 0 {
		return
	}
	if b.items[i] == 0 {
		o.items++
		o.bytes += i.size()
		b.bytes += i.size()
	}
	b.items[i] = o.turn
	for o.items > maxPendingItems || o.bytes > maxPendingBytes {
		o.collapse(slices.MaxFunc(slices.Collect(maps.Values(o.backlogs)), func(x, y *backlog) int {
			if o.bytes > maxPendingBytes {
				return x.bytes - y.bytes
			}
			return len(x.items) - len(y.items)
		}))
	}
}

func (o *outbox) collapse(b *backlog) {
	o.items -= len(b.items)
	o.bytes -= b.bytes
	if b.clear == 0 {
		o.clears++
	}
	*b = backlog{clear: o.turn}
}

// holds reports whether Redis has yet to learn of a write to a cache.
func (o *outbox) holds(cache names) bool {
	if o.pending.Load() == 0 {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.backlogs[cache] != nil
}

// peek returns what is pending, and the turn to pass to sent.
func (o *outbox) peek() (map[names]tier.Drop, uint64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	drops := make(map[names]tier.Drop, len(o.backlogs))
	for cache, b := range o.backlogs {
		d := tier.Drop{All: b.clear != 0}
		for i := range b.items {
			switch i.kind {
			case 'k':
				d.Keys = append(d.Keys, tier.Key{Space: i.space, ID: i.name})
			case 't':
				d.Tags = append(d.Tags, i.name)
			case 's':
				d.Spaces = append(d.Spaces, i.space)
			}
		}
		drops[cache] = d
	}
	return drops, o.turn
}

// sent forgets what was asked for up to a turn.
func (o *outbox) sent(turn uint64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for cache, b := range o.backlogs {
		for i, asked := range b.items {
			if asked <= turn {
				delete(b.items, i)
				o.items--
				o.bytes -= i.size()
				b.bytes -= i.size()
			}
		}
		if len(b.items) == 0 && b.clear <= turn {
			if b.clear != 0 {
				o.clears--
			}
			delete(o.backlogs, cache)
		}
	}
	o.pending.Store(int64(o.items + o.clears))
}
