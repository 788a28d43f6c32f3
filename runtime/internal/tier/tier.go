// Package tier is the contract between the engine and the tiers below the heap,
// which know entries only as bytes.
//
// No method returns an error: a tier logs and counts its own failures, and a
// read that fails is a miss. Arguments stay the caller's, so a tier copies what
// it keeps, and results become the caller's.
package tier

import (
	"context"
	"math"

	"github.com/cachegen/cachegen/runtime/stats"
)

// Never is the deadline of a record that does not expire.
const Never = math.MaxInt64

// Key identifies an entry within a named cache, the same in every process.
type Key struct {
	Space string
	ID    string // the key's type and content, encoded; any bytes
}

// Record is an entry outside the heap. Times are Unix nanoseconds.
type Record struct {
	Key      Key
	Value    []byte
	Shape    uint64 // fingerprint of the types and the codec that wrote Value
	NotFound bool   // Value describes a cached error
	Tags     []string

	Written  int64
	Expires  int64 // by TTL: Touch never moves Deadline past it
	Deadline int64 // the earlier of TTL and TTI
	Grace    int64 // nanoseconds for which it is kept past Deadline, to serve if a load fails
}

// KeepUntil returns the time from which a tier no longer returns the record.
func (r *Record) KeepUntil() int64 {
	if r.Deadline > Never-r.Grace {
		return Never
	}
	return r.Deadline + r.Grace
}

// Drop names entries to remove: all that match any field.
type Drop struct {
	Keys   []Key
	Tags   []string
	Spaces []string
	All    bool
}

// Local is an off-heap or disk tier of one cache. It is safe for concurrent
// use, and operations take effect in the order in which they return. After
// Close, Get misses and writes do nothing.
type Local interface {
	// Get returns the record under k, until its KeepUntil.
	Get(k Key) (Record, bool)
	// Put stores r, or skips it. Either way no older record of its key is read
	// once Put has returned, even after a crash.
	Put(r *Record)
	// Drop removes records. None of them is read once it has returned, even
	// after a crash.
	Drop(d Drop)
	// Touch moves the deadline of k's record forward, but not past Expires.
	Touch(k Key, deadline int64)
	// Keys returns the keys held in a space.
	Keys(space string) []Key
	Stats() stats.Tier
}

// Remote connects one cache to its peers on other instances. It is safe for
// concurrent use, and a call on many keys costs a constant number of round
// trips. In a cache that shares only invalidations, reads find nothing, Fill
// and Put report true, and only Put and Drop reach the network.
//
// Put and Drop outlive a cancelled context. What they cannot send is kept for
// later, and until then no read returns a record that they would have removed.
type Remote interface {
	// Get looks keys up without taking leases. A record of another shape is
	// not found. One past its Deadline may be returned.
	Get(ctx context.Context, keys []Key, shape uint64) []Answer
	// Acquire returns, for each key, a record that is before its Deadline and
	// was written after since; or else a lease; or else Busy. With a lease or
	// Busy it returns any record within its Grace too. It does not wait. If
	// Redis is out of reach, the answers are zero.
	Acquire(ctx context.Context, keys []Key, shape uint64, since int64) []Answer
	// Fill stores loaded records and ends their leases. It reports false for
	// each record that a write has overtaken since its lease was taken.
	Fill(ctx context.Context, leases []Lease, records []*Record) []bool
	// Release ends leases with nothing stored.
	Release(ctx context.Context, leases []Lease)

	// Begin marks the start of a put whose keys are not known yet. The mark
	// holds no resource.
	Begin(ctx context.Context) Mark
	// Put stores records and drops the peers' copies. A record whose key, tag,
	// space or cache has been written since the mark is removed instead, and
	// reported false. The zero Mark means "now".
	Put(ctx context.Context, since Mark, records []*Record) []bool
	// Drop removes records, ends their leases and drops the peers' copies.
	Drop(ctx context.Context, d Drop)
	// Touch is Local.Touch.
	Touch(ctx context.Context, k Key, deadline int64)
	Stats() stats.Tier
}

// Answer is what Redis holds for one key.
type Answer struct {
	Record *Record
	Lease  Lease // if not empty, the caller must Fill or Release it; it is renewed until then
	Busy   bool  // another load holds the lease: ask again shortly
}

// Lease is the right to store one load's result. Its content is the Remote's.
type Lease string

// Mark is a point in a cache's history of writes. Its content is the Remote's.
type Mark string

// Peer is the engine's side of a Remote. Its methods may be called from any
// goroutine, take only local locks and run no user code.
type Peer interface {
	// Invalidate drops local copies, in all tiers, and cancels their loads'
	// right to store. All is also how a Remote says that it may have missed
	// messages.
	Invalidate(d Drop)
	// Suspend(true) drops all local copies and keeps none until Suspend(false).
	Suspend(on bool)
}
