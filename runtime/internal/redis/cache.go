package redis

import (
	"context"
	"encoding/hex"
	"slices"
	"sync/atomic"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/runtime/internal/tier"
	"github.com/cachegen/cachegen/runtime/stats"
)

// maxValue bounds what is stored, since Redis serves nobody while it copies one.
const maxValue = 16 << 20

// Cache is one named cache's side of a Conn. It is safe for concurrent use.
type Cache struct {
	conn   *Conn
	names  names
	shared bool
	peer   tier.Peer

	hits, misses, errors, skipped atomic.Uint64
}

var _ tier.Remote = (*Cache)(nil)

// Attach joins a cache to those of the same name on other instances. It drops the
// peer's copies first, unless checkpoint, from Detach, proves that the cache has
// not been written since.
func (c *Conn) Attach(name string, shared bool, checkpoint string, peer tier.Peer) *Cache {
	cache := &Cache{conn: c, names: names(escape(name)), shared: shared, peer: peer}
	// In this order, a write is either seen in Redis or heard as a message.
	c.feed.attach(cache)
	if checkpoint == "" || checkpoint != cache.checkpoint(cache.lastWrites()) {
		peer.Invalidate(tier.Drop{All: true})
	}
	return cache
}

// Detach ends the calls to the peer. It returns a checkpoint for Attach, or "" if
// the peer may not have heard of every write.
func (c *Cache) Detach() (checkpoint string) {
	last := c.lastWrites()
	c.conn.feed.await(context.Background(), last, c.conn.settings.Timeout)
	if !c.conn.feed.detach(c, last) {
		if last != nil && !c.conn.feed.reached(last) {
			c.conn.live.Store(nil) // so that the next cache does not wait as well
			c.conn.wake.send()
		}
		return ""
	}
	return c.checkpoint(last)
}

// lastWrites returns where the cache was last written in each partition, or nil.
func (c *Cache) lastWrites() []position {
	l := c.readable()
	if l == nil {
		return nil
	}
	calls := l.everywhere("mark", c.names)
	if !c.run(l, calls) {
		return nil
	}
	last := make([]position, len(calls))
	for p, call := range calls {
		last[p] = position{call.at.epoch, call.number(0)}
	}
	return last
}

func (c *Cache) checkpoint(last []position) string {
	if last == nil {
		return ""
	}
	b := []byte(word(c.names.cacheGuard()))
	for _, p := range last {
		b = append(b, p.String()...)
	}
	return hex.EncodeToString(b)
}

// readable returns the link, unless Redis is out of reach or has yet to learn of
// one of this cache's writes.
func (c *Cache) readable() *link {
	if c.conn.outbox.holds(c.names) {
		return nil
	}
	return c.conn.live.Load()
}

func (c *Cache) run(l *link, calls []*call) bool {
	if len(calls) > 0 && c.conn.run(l, calls) != nil {
		c.errors.Add(1)
		return false
	}
	return true
}

// encode replaces a record that is too large with one that has expired, which the
// script fences like any other and then does not store.
func (c *Cache) encode(r *tier.Record) string {
	if len(r.Value) > maxValue {
		c.skipped.Add(1)
		r = &tier.Record{Key: r.Key, Tags: r.Tags}
	}
	return rueidis.BinaryString(encodeValue(c.names, r))
}

// Stats implements [tier.Remote].
func (c *Cache) Stats() stats.Tier {
	return stats.Tier{
		Name:          stats.TierRedis,
		Hits:          c.hits.Load(),
		Misses:        c.misses.Load(),
		Errors:        c.errors.Load(),
		SkippedWrites: c.skipped.Load(),
	}
}

func allTrue(n int) []bool { return slices.Repeat([]bool{true}, n) }
