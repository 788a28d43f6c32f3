package engine

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/sizeof"
	"github.com/cachegen/cachegen/runtime/internal/table"
)

// Entry is a value and how to keep it.
type Entry[V any] struct {
	Value V
	TTL   time.Duration // replaces the cache's, if positive
	Tags  []string
}

// content is an entry apart from its key and from where it is kept.
type content[V any] struct {
	value     V
	err       error // a cached notFound error, in place of the value
	tags      []string
	expires   int64 // by TTL
	deadline  int64 // by TTL and TTI
	refreshAt int64
	spared    bool
}

const longestNotFound = time.Minute // unless notFoundTTL says otherwise

// prepare turns a new value, or a notFound error, into a write. key must be a
// snapshot.
func (v *View[K, V]) prepare(w *write, key K, hash uint64, e *Entry[V], miss *notFound) {
	s := w.setup
	ttl := s.TTL
	if e.TTL > 0 {
		ttl = e.TTL
	}
	if s.Jitter > 0 {
		ttl -= time.Duration(float64(ttl) * s.Jitter * rand.Float64())
	}
	c := content[V]{tags: ownTags(e.Tags)}
	w.keep = true
	if miss != nil {
		c.err = miss.err
		ttl = cmp.Or(s.NotFoundTTL, min(cmp.Or(ttl, longestNotFound), longestNotFound))
	} else {
		if c.value = e.Value; s.Copy {
			c.value = v.copier.Copy(e.Value)
		}
		if expiry := v.hooks.Load().Expiry; expiry != nil {
			life := expiry(key, c.value)
			w.keep = life > 0
			if e.TTL <= 0 || life < ttl {
				ttl = life
			}
		}
	}
	c.expires = after(w.now, ttl)
	c.deadline = min(c.expires, after(w.now, s.TTI))
	c.refreshAt = after(w.now, s.RefreshAfter)
	v.advise(key, &c)
	w.keyRef, w.depth = keyRef{&v.keys.keyspace, v.newNode(s, key, &c), hash}, len(s.local)
	if s.encodes && w.keep {
		w.record = v.encode(s, w.node, &c, miss)
	}
}

// ownTags returns tags without repeats, sharing no memory with the caller.
func ownTags(tags []string) []string {
	if len(tags) == 0 {
		return nil
	}
	own := slices.Clone(tags)
	slices.Sort(own)
	own = slices.Compact(own)
	for i := range own {
		own[i] = strings.Clone(own[i])
	}
	return own
}

func (v *View[K, V]) advise(key K, c *content[V]) {
	spare := v.hooks.Load().Spare
	c.spared = spare != nil && c.err == nil && spare(key, c.value)
}

func (v *View[K, V]) newNode(s *setup, key K, c *content[V]) *entry.Node {
	flags := s.flags
	if c.err != nil {
		flags = heap.HasExtra | heap.NotFound
	} else if c.spared {
		flags |= heap.Spared
	}
	if c.tags != nil {
		flags |= heap.HasExtra
	}
	n := heap.NewNode(key, c.value, flags)
	n.Table = v.keys.id
	n.Deadline.Store(c.deadline)
	if flags&heap.HasExtra == 0 {
		return n
	}
	x := heap.ExtraOf(n)
	x.Expires = c.expires
	if flags&heap.Refreshes != 0 {
		x.RefreshAt.Store(c.refreshAt)
	}
	if c.err != nil || c.tags != nil {
		x.Rare = &heap.Rare{Err: c.err, Tags: c.tags}
	}
	if s.account != nil {
		x.Size = v.measure(s, n)
	}
	return n
}

func nodeSize[K, V any]() int64 { return sizeof.Class(heap.NodeSize[K, V]()) + table.BytesPerEntry }

// measure returns the heap bytes that n keeps alive.
func (v *View[K, V]) measure(s *setup, n *entry.Node) int64 {
	size := v.nodeSize
	if r := heap.RareOf(n); r != nil {
		size += r.Size()
	}
	if v.keySize.Flat() && v.valueSize.Flat() {
		return size
	}
	limits := sizeof.Limits{MaxDepth: s.SizeMaxDepth, MaxObjects: s.SizeMaxObjects}
	key, wholeKey := v.keySize.Of(table.Key[K](n), limits)
	value, wholeValue := v.valueSize.Of(heap.Value[K, V](n), limits)
	if !wholeKey || !wholeValue {
		v.cache.counts.sizingLimitHits.Add(1)
		v.cache.log.Warn("cache entry's size is an estimate: raise sizeMaxDepth or sizeMaxObjects, or give the type a CacheSize method",
			"type", v.valueType().String())
	}
	const huge = 1 << 60 // a type may state any size, and the sum must not wrap
	return size + min(max(key, 0), huge) + min(max(value, 0), huge)
}

func (v *View[K, V]) reform(expires int64) {
	c := v.cache
	c.mu.Lock()
	nodes := c.heap.Nodes(v.keys.id)
	c.reforming++
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.reforming--
	}()
	for now := c.clock.Now(); len(nodes) > 0; {
		s, old := c.setup.Load(), nodes[0]
		n := v.newNode(s, *table.Key[K](old), v.recast(s, old, now, expires))
		c.mu.Lock()
		if c.setup.Load().epoch == s.epoch {
			c.heap.Swap(old, n, v.keys.table.HashOf(old))
			nodes = nodes[1:]
		}
		c.unlock()
	}
}

// recast returns n's content under the lifetimes of s. An entry does not know
// its age, so a shorter lifetime counts from the change.
func (v *View[K, V]) recast(s *setup, n *entry.Node, now, expires int64) *content[V] {
	c := &content[V]{value: *heap.Value[K, V](n), deadline: n.Deadline.Load(), refreshAt: clock.Never, spared: n.Flags&heap.Spared != 0}
	c.expires = c.deadline
	if n.Flags&heap.HasExtra != 0 {
		c.expires = heap.ExtraOf(n).Expires
	}
	if r := heap.RareOf(n); r != nil {
		c.err, c.tags = r.Err, r.Tags
	}
	if n.Flags&heap.Refreshes != 0 {
		c.refreshAt = heap.ExtraOf(n).RefreshAt.Load()
	}
	if s.Copy && n.Flags&heap.Copied == 0 {
		c.value = v.copier.Copy(c.value)
	}
	c.expires = min(c.expires, expires)
	if s.TTI == 0 && c.deadline > now {
		c.deadline = c.expires
	}
	c.deadline = min(c.deadline, c.expires, after(now, s.TTI))
	c.refreshAt = min(c.refreshAt, after(now, s.RefreshAfter))
	return c
}
