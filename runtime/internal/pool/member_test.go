package pool

import (
	"container/list"
	"sync"
	"sync/atomic"
	"time"
)

// lru is the least cache that can be a member.
type lru struct {
	*Account
	hits, misses atomic.Uint64

	mu      sync.Mutex
	order   list.List
	items   map[uint64]*list.Element
	soonest time.Time
}

type item struct {
	key      uint64
	size     int64
	deadline time.Time
}

func join(p *Pool, reserve int64) *lru {
	c := &lru{items: map[uint64]*list.Element{}}
	c.mu.Lock() // nothing is charged yet, so Join cannot call it
	defer c.mu.Unlock()
	c.Account = p.Join(c, reserve)
	return c
}

func (c *lru) Hits() uint64   { return c.hits.Load() }
func (c *lru) Misses() uint64 { return c.misses.Load() }

func (c *lru) Shed(bytes int64) (freed int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for freed < bytes && c.order.Len() > 0 {
		it := c.remove(c.order.Front())
		c.Evicted(it.key, it.size)
		freed += it.size
	}
	return freed
}

func (c *lru) ShedExpired() (freed int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.soonest = time.Time{}
	for _, e := range c.items {
		if d := e.Value.(item).deadline; !d.IsZero() && !d.After(time.Now()) {
			freed += c.remove(e).size
		} else if !d.IsZero() && (c.soonest.IsZero() || d.Before(c.soonest)) {
			c.soonest = d
		}
	}
	c.SetExpiry(c.soonest)
	return freed
}

func (c *lru) remove(e *list.Element) item {
	it := c.order.Remove(e).(item)
	delete(c.items, it.key)
	c.Shrink(it.size)
	return it
}

// store adds an item that has been charged for. The caller holds c.mu.
func (c *lru) store(it item) {
	if e := c.items[it.key]; e != nil {
		c.remove(e)
	} else {
		c.Inserted(it.key, it.size)
	}
	c.items[it.key] = c.order.PushBack(it)
	if !it.deadline.IsZero() && (c.soonest.IsZero() || it.deadline.Before(c.soonest)) {
		c.soonest = it.deadline
		c.SetExpiry(it.deadline)
	}
}

func (c *lru) put(it item) {
	c.mu.Lock()
	over := c.Grow(it.size)
	c.store(it)
	c.mu.Unlock()
	if over {
		c.MakeRoom(0)
	}
}

func (c *lru) putStrict(it item) bool {
	for {
		c.mu.Lock()
		ok := c.TryGrow(it.size)
		if ok {
			c.store(it)
		}
		c.mu.Unlock()
		if ok || !c.MakeRoom(it.size) {
			return ok
		}
	}
}

// fill puts n keys of 100 bytes.
func (c *lru) fill(from, n int) {
	for k := range n {
		c.put(item{key: uint64(from + k), size: 100})
	}
}

// read loads the key if it misses.
func (c *lru) read(key uint64, size int64) {
	c.mu.Lock()
	e := c.items[key]
	if e != nil {
		c.order.MoveToBack(e)
	}
	c.mu.Unlock()
	if e != nil {
		c.hits.Add(1)
		return
	}
	c.misses.Add(1)
	c.put(item{key: key, size: size})
}

func (c *lru) sum() (bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.items {
		bytes += e.Value.(item).size
	}
	return bytes
}
