package redis

import (
	"context"
	"slices"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A tier.Mark holds a position for each partition. unknownMark, taken while Redis
// was out of reach, counts as overtaken.
const unknownMark tier.Mark = "?"

func markAt(m tier.Mark, part int) string {
	if len(m) < (part+1)*positionSize {
		return ""
	}
	return string(m[part*positionSize:][:positionSize])
}

// Begin implements [tier.Remote].
func (c *Cache) Begin(context.Context) tier.Mark {
	if !c.shared {
		return ""
	}
	l := c.conn.live.Load()
	if l == nil {
		return unknownMark
	}
	return c.mark(l, l.everywhere("mark", c.names))
}

func (c *Cache) mark(l *link, calls []*call) tier.Mark {
	if !c.run(l, calls) {
		return unknownMark
	}
	m := make([]byte, len(l.bases)*positionSize)
	for _, call := range calls {
		copy(m[call.part*positionSize:], call.at.String())
	}
	return tier.Mark(m)
}

// Put implements [tier.Remote]. What it cannot send becomes a pending evict, and
// is reported true, as Fill does.
func (c *Cache) Put(ctx context.Context, since tier.Mark, records []*tier.Record) []bool {
	kept := allTrue(len(records))
	keys := make([]tier.Key, len(records))
	for i, r := range records {
		keys[i] = r.Key
	}
	l := c.conn.live.Load()
	if !c.shared || l == nil {
		// Even a cache that shares no values removes them, for the instances that do.
		c.Drop(ctx, tier.Drop{Keys: keys})
		return kept
	}
	if since == "" {
		// "Now" needs a mark too: a put that timed out may yet arrive, after a later evict.
		if since = c.mark(l, l.split("mark", c.names, c.names.entries(keys))); since == unknownMark {
			c.postpone(tier.Drop{Keys: keys})
			return kept
		}
	}
	calls := c.conn.writeCalls(l, c.names, keys, since, func(i int) string { return c.encode(records[i]) })
	if !c.run(l, calls) {
		c.postpone(tier.Drop{Keys: keys})
		return kept
	}
	for _, call := range calls {
		for n, i := range call.items {
			kept[i] = call.number(n) == 1
		}
	}
	return kept
}

// Drop implements [tier.Remote].
func (c *Cache) Drop(_ context.Context, d tier.Drop) {
	if !d.All && len(d.Keys)+len(d.Tags)+len(d.Spaces) == 0 {
		return
	}
	if l := c.conn.live.Load(); l == nil || !c.run(l, c.conn.dropCalls(l, c.names, d)) {
		c.postpone(d)
	}
}

func (c *Cache) postpone(d tier.Drop) {
	c.conn.outbox.add(c.names, d)
	c.conn.wake.send() // in case the supervisor has only just emptied the outbox
}

// flush sends the pending invalidations.
func (c *Conn) flush(l *link) error {
	drops, turn := c.outbox.peek()
	var calls []*call
	for cache, d := range drops {
		calls = append(calls, c.dropCalls(l, cache, d)...)
	}
	if len(calls) == 0 {
		return nil
	}
	if err := l.run(calls); err != nil {
		return err
	}
	c.ran(calls)
	c.outbox.sent(turn)
	return nil
}

// writeCalls replaces keys with values, or removes those whose value is empty.
func (c *Conn) writeCalls(l *link, cache names, keys []tier.Key, since tier.Mark, value func(int) string) []*call {
	entries := cache.entries(keys)
	calls := l.split("write", cache, entries)
	for _, call := range calls {
		var d tier.Drop
		for _, i := range call.items {
			d.Keys = append(d.Keys, keys[i])
		}
		call.args = append(c.announce(l, call, d), markAt(since, call.part), word(time.Now().UnixNano()))
		for _, i := range call.items {
			call.args = append(call.args, entries[i], word(entryID(entries[i])), value(i))
		}
	}
	return calls
}

func (c *Conn) dropCalls(l *link, cache names, d tier.Drop) []*call {
	if d.All {
		return c.guardCalls(l, cache, tier.Drop{All: true})
	}
	calls := c.writeCalls(l, cache, d.Keys, "", func(int) string { return "" })
	for spaces := range slices.Chunk(d.Spaces, chunk) {
		calls = append(calls, c.guardCalls(l, cache, tier.Drop{Spaces: spaces})...)
	}
	for tags := range slices.Chunk(d.Tags, chunk) {
		calls = append(calls, c.guardCalls(l, cache, tier.Drop{Tags: tags})...)
	}
	return calls
}

// guardCalls drops d's guards in every partition.
func (c *Conn) guardCalls(l *link, cache names, d tier.Drop) []*call {
	guards := cache.guards(d)
	calls := l.everywhere("drop", cache)
	for _, call := range calls {
		call.guards = guards
		call.args = c.announce(l, call, d)
		for _, g := range guards {
			call.args = append(call.args, word(g))
		}
	}
	return calls
}

// announce returns the arguments with which a call publishes d.
func (c *Conn) announce(l *link, call *call, d tier.Drop) []string {
	return []string{l.channel, messagePrefix(call.part), messageBody(c.feed.self, call.cache, d)}
}
