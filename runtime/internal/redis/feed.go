package redis

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// feed applies other instances' writes to the local caches. Whenever mu is free,
// every write up to applied has reached every attached cache, if only as a clear.
type feed struct {
	self  uint64 // the sender of this instance's messages
	views *views
	log   *logs.Logger

	received, damaged atomic.Uint64

	mu        sync.Mutex // guards the rest, and is held while a Peer is called
	caches    map[names][]*Cache
	applied   [clusterPartitions]position
	suspended bool
	advanced  chan struct{} // closed when applied changes; nil if nobody waits
}

func (f *feed) attach(c *Cache) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.caches[c.names] = append(f.caches[c.names], c)
	if f.suspended {
		c.peer.Suspend(true)
	}
}

// detach reports whether c was attached, and had been told of all up to heads.
func (f *feed) detach(c *Cache, heads []position) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	i := slices.Index(f.caches[c.names], c)
	if i < 0 {
		return false
	}
	if f.caches[c.names] = slices.Delete(f.caches[c.names], i, i+1); len(f.caches[c.names]) == 0 {
		delete(f.caches, c.names)
	}
	return f.reachedLocked(heads)
}

func (f *feed) receive(payload string) {
	m, ok := decodeMessage([]byte(payload))
	f.mu.Lock()
	defer f.mu.Unlock()
	if !ok {
		f.damaged.Add(1)
		f.log.Warn("cachegen: damaged message from Redis; dropping local copies")
		f.views.doubt()
		f.dropAll()
		return
	}
	defer f.announce()
	// The views learn first, or a dropped copy could be fetched again from Redis.
	last := &f.applied[m.part]
	if m.at.epoch != last.epoch || m.at.seq > last.seq+1 {
		f.views.forget(m.part, m.at)
		*last = m.at
		f.missed()
	}
	last.seq = max(last.seq, m.at.seq)
	f.views.note(m.part, m.at, m.cache.guards(m.drop))
	if m.sender == f.self {
		return
	}
	for _, c := range f.caches[m.cache] {
		c.peer.Invalidate(m.drop)
	}
	f.received.Add(1)
}

// A head is a partition's state as an audit read it.
type head struct {
	position
	dropped uint64 // the last write that dropped a guard
}

// settle takes in an audit, and reports whether it found a new epoch. If the
// subscription is new, the messages that it has not brought will never come.
func (f *feed) settle(heads []head, newSubscription, doubted bool) (newEpoch bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	defer f.announce()
	missed := false
	for part, h := range heads {
		last := &f.applied[part]
		newEpoch = newEpoch || h.epoch != last.epoch
		behind := h.epoch != last.epoch || (newSubscription && h.seq > last.seq)
		if behind || doubted {
			f.views.forget(part, position{h.epoch, h.dropped})
		}
		if behind {
			*last, missed = h.position, true
		}
	}
	if missed {
		f.missed()
	}
	return newEpoch
}

func (f *feed) positions() [clusterPartitions]position {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.applied
}

// reached reports whether every write up to heads has been applied. A zero
// position asks nothing of its partition.
func (f *feed) reached(heads []position) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.reachedLocked(heads)
}

func (f *feed) reachedLocked(heads []position) bool {
	for part, h := range heads {
		if last := f.applied[part]; h != (position{}) && (last.epoch != h.epoch || last.seq < h.seq) {
			return false
		}
	}
	return true
}

// await waits a while for the messages up to heads, which are usually on their
// way, and reports whether they came.
func (f *feed) await(ctx context.Context, heads []position, patience time.Duration) bool {
	advanced := f.unreached(heads)
	if advanced == nil {
		return true
	}
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for ; advanced != nil; advanced = f.unreached(heads) {
		select {
		case <-advanced:
		case <-timer.C:
			return false
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// unreached returns a channel to wait on, or nil if heads have been reached.
func (f *feed) unreached(heads []position) <-chan struct{} {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.reachedLocked(heads) {
		return nil
	}
	if f.advanced == nil {
		f.advanced = make(chan struct{})
	}
	return f.advanced
}

// announce wakes those who await. It needs mu.
func (f *feed) announce() {
	if f.advanced != nil {
		close(f.advanced)
		f.advanced = nil
	}
}

func (f *feed) suspend(on bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.suspended == on {
		return
	}
	f.suspended = on
	if on {
		f.log.Warn("cachegen: cut off from Redis for longer than maxStaleness; keeping no local copies")
	}
	f.each(func(p tier.Peer) { p.Suspend(on) })
}

func (f *feed) missed() {
	if len(f.caches) > 0 {
		f.log.Info("cachegen: messages from Redis may have been missed; dropping local copies")
	}
	f.dropAll()
}

func (f *feed) dropAll() { f.each(func(p tier.Peer) { p.Invalidate(tier.Drop{All: true}) }) }

func (f *feed) each(do func(tier.Peer)) {
	for _, cs := range f.caches {
		for _, c := range cs {
			do(c.peer)
		}
	}
}
