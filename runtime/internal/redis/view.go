package redis

import (
	"encoding/binary"
	"sync/atomic"
)

// A view is what an instance knows of the guards dropped in one epoch of one
// partition. It errs one way: it may suspect a valid value, which costs a script.
type view struct {
	epoch   uint64
	floor   atomic.Uint64       // any guard may have been dropped up to here
	dropped [2048]atomic.Uint64 // the latest drop among the guards of each bucket
}

func (v *view) bucket(g guard) *atomic.Uint64 { return &v.dropped[g%guard(len(v.dropped))] }

func raise(n *atomic.Uint64, to uint64) {
	for old := n.Load(); old < to && !n.CompareAndSwap(old, to); {
		old = n.Load()
	}
}

// views lets a hit do without the script. They are trusted only while an audit
// has started, and passed, since the last reason for doubt: a new connection,
// which may lead to another server, or any sign of another epoch.
type views struct {
	parts   [clusterPartitions]atomic.Pointer[view]
	doubts  atomic.Uint64
	cleared atomic.Uint64 // doubts, as the last audit began
	wake    signal        // asks for an audit
}

func (vs *views) doubt() {
	vs.doubts.Add(1)
	vs.wake.send()
}

// proves reports whether a value is valid as far as messages have told.
func (vs *views) proves(part int, p proof) bool {
	cleared := vs.cleared.Load()
	v := vs.parts[part].Load()
	if v == nil || v.epoch != p.stamp.epoch || v.floor.Load() > p.stamp.seq {
		return false
	}
	for g := p.guards; len(g) > 0; g = g[8:] {
		if v.bucket(guard(binary.BigEndian.Uint64(g))).Load() > p.stamp.seq {
			return false
		}
	}
	return vs.doubts.Load() == cleared
}

// note records that a partition was seen at a position, where guards were dropped.
func (vs *views) note(part int, at position, guards []guard) {
	v := vs.parts[part].Load()
	if v == nil || v.epoch != at.epoch {
		vs.doubt()
		return
	}
	for _, g := range guards {
		raise(v.bucket(g), at.seq)
	}
}

// forget records that any guard may have been dropped up to a position. Its
// callers hold feed.mu.
func (vs *views) forget(part int, upTo position) {
	if v := vs.parts[part].Load(); v != nil && v.epoch == upTo.epoch {
		raise(&v.floor, upTo.seq)
		return
	}
	// Messages and audits race, so this epoch may itself be over already.
	vs.doubts.Add(1)
	v := &view{epoch: upTo.epoch}
	v.floor.Store(upTo.seq)
	vs.parts[part].Store(v)
	vs.wake.send()
}

// A signal wakes one goroutine. Sending never blocks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}
