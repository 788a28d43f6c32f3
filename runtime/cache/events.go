package cache

import (
	"errors"
	"fmt"

	"github.com/cachegen/cachegen/runtime/internal/engine"
	"github.com/cachegen/cachegen/runtime/internal/heap"
)

// Cause says why an [Event] happened.
type Cause uint8

// The causes. A clear reports Cleared once, and nothing for each entry. A tag
// evict reports Removed for each entry, and TagsEvicted.
const (
	Created     = Cause(heap.Created) // stored under a new key, or promoted from a lower tier
	Updated     = Cause(heap.Updated) // stored over an older value
	Removed     = Cause(heap.Removed) // by an evict, here or on another instance
	Expired     = Cause(heap.Expired) // by TTL or TTI
	Evicted     = Cause(heap.Evicted) // for space
	TagsEvicted = Cause(engine.TagsEvicted)
	Cleared     = Cause(engine.Cleared) // the listener's space, or the whole cache
)

func (c Cause) String() string {
	names := [...]string{
		Created: "created", Updated: "updated", Removed: "removed", Expired: "expired", Evicted: "evicted",
		TagsEvicted: "tags evicted", Cleared: "cleared",
	}
	if int(c) < len(names) {
		return names[c]
	}
	return fmt.Sprintf("Cause(%d)", uint8(c))
}

// Event is a change to the heap tier of a cache.
type Event[K, V any] struct {
	Cause Cause
	Key   K        // zero for TagsEvicted and Cleared
	Value V        // the new value, or the one that left
	Tags  []string // the entry's, or those evicted
}

// Listen calls f for each change to c's entries in the heap tier, until stop is
// called. Events of one key arrive in order, and no lock is held. f may call
// the cache, and a panic in it is logged.
//
// f runs on the goroutine that made the change, before its call returns, so it
// must be safe for concurrent use. If a listener is already running for the
// same key, that goroutine delivers the event when it is done.
func (c *Cache[K, V]) Listen(f func(Event[K, V])) (stop func(), err error) { return c.listen(0, f) }

// ListenQueued is Listen through a queue of the given size, so that f runs on a
// goroutine of its own, one event at a time. Events that find the queue full
// are dropped, and counted in the statistics.
func (c *Cache[K, V]) ListenQueued(size int, f func(Event[K, V])) (stop func(), err error) {
	if size <= 0 {
		return nil, fmt.Errorf("a listener's queue needs room for at least one event, not %d", size)
	}
	return c.listen(size, f)
}

func (c *Cache[K, V]) listen(queue int, f func(Event[K, V])) (stop func(), err error) {
	if f == nil {
		return nil, errors.New("the listener is nil")
	}
	return c.view().Listen(queue, func(kind engine.Kind, key K, value V, tags []string) {
		f(Event[K, V]{Cause(kind), key, value, tags})
	})
}
