package engine

import (
	"fmt"
	"slices"
	"sync"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/events"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/table"
)

// Kind is what an Event reports: a heap.Change, or one of those below.
type Kind uint8

// The kinds that are about no single entry.
const (
	TagsEvicted = Kind(heap.Evicted) + 1 + iota
	Cleared
)

// Event is a change to a keyspace.
type Event struct {
	kind Kind
	node *entry.Node
	tags []string
}

// Listen calls f for each change to the view's entries in the heap, until stop
// is called. With a positive queue, f runs on a goroutine of its own.
func (v *View[K, V]) Listen(queue int, f func(kind Kind, key K, value V, tags []string)) (stop func(), err error) {
	c, ks := v.cache, &v.keys.keyspace
	if c.setup.Load().NoHeap {
		return nil, fmt.Errorf("cache %q has no heap tier, which is where events come from", c.name)
	}
	l := &events.Listener[Event]{Queue: queue, Func: func(e Event) {
		var key K
		var value V
		if e.node != nil {
			key, value, e.tags = v.keys.plan.Clone(*table.Key[K](e.node)), v.valueOf(e.node), heap.TagsOf(e.node)
		}
		f(e.kind, key, value, slices.Clone(e.tags))
	}}
	c.mu.Lock()
	defer c.mu.Unlock()
	ks.listeners = append(ks.listeners, l)
	c.listeners++
	c.watchHeap()
	return sync.OnceFunc(func() {
		l.Removed.Store(true)
		c.mu.Lock()
		defer c.mu.Unlock()
		ks.listeners = slices.DeleteFunc(ks.listeners, func(x *events.Listener[Event]) bool { return x == l })
		c.listeners--
		c.watchHeap()
	}), nil
}

// watchHeap asks the heap for its changes only while they are of use. It needs mu.
func (c *Cache) watchHeap() {
	c.heap.OnChange = nil
	if c.listeners > 0 || c.setup.Load().demotes() {
		c.heap.OnChange = c.heapChanged
	}
}

func (c *Cache) heapChanged(n *entry.Node, hash uint64, change heap.Change) {
	ks := c.keyspaces[n.Table]
	if change == heap.Evicted && c.setup.Load().demotes() {
		c.pending.demoted = append(c.pending.demoted, demotion{ks, n})
	}
	if n.Flags&heap.NotFound == 0 {
		c.post(ks, hash, Event{kind: Kind(change), node: n})
	}
}

// announce reports a removal of more than keys. It needs mu.
func (c *Cache) announce(r *Removal) {
	for _, ks := range c.keyspaces {
		if len(r.Tags) > 0 {
			c.post(ks, everything, Event{kind: TagsEvicted, tags: r.Tags})
		}
		if r.covers(ks.space, nil) {
			c.post(ks, everything, Event{kind: Cleared})
		}
	}
}

func (c *Cache) post(ks *keyspace, lane uint64, e Event) {
	for _, l := range ks.listeners {
		c.pending.duties = c.events.Post(c.pending.duties, l, lane, e)
	}
}

// groupEvent reports that a cache was added to a Group or removed from it.
type groupEvent struct {
	name  string
	added bool
}

// Listen calls f for each cache that is added or removed, until stop is called.
func (g *Group) Listen(f func(name string, added bool)) (stop func()) {
	l := &events.Listener[groupEvent]{Func: func(e groupEvent) { f(e.name, e.added) }}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.listeners = append(g.listeners, l)
	return func() {
		l.Removed.Store(true)
		g.mu.Lock()
		defer g.mu.Unlock()
		g.listeners = slices.DeleteFunc(g.listeners, func(x *events.Listener[groupEvent]) bool { return x == l })
	}
}
