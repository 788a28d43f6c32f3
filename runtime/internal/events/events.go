// Package events delivers events in order for each key, outside any lock.
//
// An event is posted while the lock that orders the change is held, and
// delivered after it is released. Events wait in lanes: one for each key that
// has synchronous events under way, and one for each queued listener. Whoever
// opens a lane empties it. Others add to it and go on, so a listener that calls
// the cache never waits for itself.
package events

import (
	"sync"
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/reentry"
)

// backlog is how many synchronous events a key may have waiting before its
// writers are held up.
const backlog = 1024

// Listener receives events.
type Listener[E any] struct {
	Func    func(E)
	Queue   int // 0: synchronous
	Removed atomic.Bool

	lane *lane[E] // of a queued listener, while it has events
}

type lane[E any] struct {
	key     uint64
	owner   *Listener[E] // nil for a key's lane
	waiting []delivery[E]
}

type delivery[E any] struct {
	to    *Listener[E]
	event E
}

// Duty is what the poster of an event has to pass to Deliver.
type Duty[E any] struct {
	lane   *lane[E]
	opened bool
}

// Hub routes the events of one source. It is safe for concurrent use.
type Hub[E any] struct {
	Log     *logs.Logger
	Go      func(func()) // starts a goroutine
	Dropped atomic.Uint64

	mu    sync.Mutex // guards the rest, and every lane
	room  *sync.Cond // signalled when a key's backlog shrinks
	lanes map[uint64]*lane[E]
}

// Post queues e for l, and appends to duties what is left to do. It never blocks.
func (h *Hub[E]) Post(duties []Duty[E], l *Listener[E], key uint64, e E) []Duty[E] {
	h.mu.Lock()
	defer h.mu.Unlock()
	if l.Queue > 0 {
		h.enqueue(l, e)
		return duties
	}
	ln, open := h.lanes[key]
	if !open {
		if h.lanes == nil {
			h.lanes, h.room = map[uint64]*lane[E]{}, sync.NewCond(&h.mu)
		}
		ln = &lane[E]{key: key}
		h.lanes[key] = ln
	}
	ln.waiting = append(ln.waiting, delivery[E]{l, e})
	if !open || len(ln.waiting) > backlog {
		duties = append(duties, Duty[E]{lane: ln, opened: !open})
	}
	return duties
}

func (h *Hub[E]) enqueue(l *Listener[E], e E) {
	if l.lane == nil {
		ln := &lane[E]{owner: l}
		l.lane = ln
		h.Go(func() { h.drain(ln) })
	}
	if len(l.lane.waiting) >= l.Queue {
		h.Dropped.Add(1)
		return
	}
	l.lane.waiting = append(l.lane.waiting, delivery[E]{l, e})
}

// Deliver calls the synchronous listeners. The caller must hold no lock.
func (h *Hub[E]) Deliver(duties []Duty[E]) {
	rest := duties
	defer func() {
		if len(rest) > 0 { // a listener ended this goroutine
			h.Go(func() { h.Deliver(rest) })
		}
	}()
	for ; len(rest) > 0; rest = rest[1:] {
		if rest[0].opened {
			h.drain(rest[0].lane)
		}
	}
	for _, d := range duties {
		if !d.opened {
			h.awaitRoom(d.lane)
		}
	}
}

func (h *Hub[E]) drain(ln *lane[E]) {
	emptied := false
	defer func() {
		if !emptied && ln.owner != nil { // its listener ended this goroutine
			h.Go(func() { h.drain(ln) })
		}
	}()
	for d, ok := h.take(ln); ok; d, ok = h.take(ln) {
		if !d.to.Removed.Load() {
			h.call(d)
		}
	}
	emptied = true
}

// take returns the lane's next delivery, or closes the lane.
func (h *Hub[E]) take(ln *lane[E]) (d delivery[E], ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(ln.waiting) == 0 {
		if ln.owner != nil {
			ln.owner.lane = nil
		} else {
			delete(h.lanes, ln.key)
		}
		return d, false
	}
	d, ln.waiting[0] = ln.waiting[0], d
	ln.waiting = ln.waiting[1:]
	if ln.owner == nil && len(ln.waiting) == backlog {
		h.room.Broadcast()
	}
	return d, true
}

func (h *Hub[E]) call(d delivery[E]) {
	defer func() {
		if p := recover(); p != nil {
			h.Log.Warn("cache listener panicked", "panic", p)
		}
	}()
	reentry.Run(0, func() { d.to.Func(d.event) })
}

// awaitRoom slows a writer down to its listeners' pace, unless it is inside a
// listener or a load, which the lane may be waiting for.
func (h *Hub[E]) awaitRoom(ln *lane[E]) {
	if len(reentry.OnStack()) > 0 {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for len(ln.waiting) > backlog {
		h.room.Wait()
	}
}
