// Package redis connects the caches of many instances through Redis: it carries
// their invalidations and, for shared caches, holds their values.
//
// # Order
//
// An application's keys fall into partitions: one on a single server, sixteen in
// a Cluster. Each has a head, which holds a random epoch and the number of the
// latest write. One script (script.lua) numbers a write, applies it and
// publishes it, so Redis alone decides what came first. A head that is lost, or
// found on another server, starts a new epoch, which voids all that the old one
// stored.
//
// # Validity
//
// A value is stamped with the position at which it was last known to be valid,
// and names its guards: one each for its cache, its space and its tags. It is
// valid while every guard exists and is no younger than the stamp. A clear or a
// tag evict thus deletes one key, and a key that Redis evicts can only cause a
// miss. A hit usually needs no script, because messages have told the instance
// which guards may have been dropped (view.go). If it cannot be sure, the script
// checks the guards and renews the stamp.
//
// # Missed messages
//
// Messages carry their position, so a gap shows. A lost last message or a silent
// subscription shows in the audit, which reads the heads once a second
// (supervise.go). Either way the local copies go. A load under a lease starts
// once the messages before the lease have been applied, or else is not stored.
//
// # Locks
//
// feed.mu is held while a Peer is called. The mutexes of the outbox and of the
// leases are leaves. None is held across a round trip.
package redis
