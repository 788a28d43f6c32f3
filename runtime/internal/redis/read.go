package redis

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A lookup is one Get or Acquire. Plain reads answer what they can, and the
// script the rest.
type lookup struct {
	keys    []tier.Key
	answers []tier.Answer
	shape   uint64
	since   int64
	acquire bool
	open    []question
}

// A question is a key that a plain read did not settle.
type question struct {
	index   int
	damaged bool
}

// Get implements [tier.Remote].
func (c *Cache) Get(ctx context.Context, keys []tier.Key, shape uint64) []tier.Answer {
	return c.look(ctx, &lookup{keys: keys, shape: shape})
}

// Acquire implements [tier.Remote].
func (c *Cache) Acquire(ctx context.Context, keys []tier.Key, shape uint64, since int64) []tier.Answer {
	return c.look(ctx, &lookup{keys: keys, shape: shape, since: max(since, 0), acquire: true})
}

func (c *Cache) look(ctx context.Context, q *lookup) []tier.Answer {
	q.answers = make([]tier.Answer, len(q.keys))
	if !c.shared || len(q.keys) == 0 {
		return q.answers
	}
	if l := c.readable(); l != nil && c.fetch(ctx, l, q) && len(q.open) > 0 && ctx.Err() == nil {
		c.ask(ctx, l, q)
	}
	for _, a := range q.answers {
		switch {
		case a.Busy: // counted when the caller asks again
		case a.Record != nil && a.Lease == "":
			c.hits.Add(1)
		default:
			c.misses.Add(1)
		}
	}
	return q.answers
}

// fetch reads the values plainly. It uses GETEX, which counts as a write, so that
// no client sends it to a replica that lags.
func (c *Cache) fetch(caller context.Context, l *link, q *lookup) bool {
	var err error
	if len(q.keys) == 1 {
		cmd, part := c.getCommand(l, q.keys[0])
		err = c.judge(q, 0, part, l.read(caller, cmd))
	} else {
		ctx, cancel := l.boundBy(caller, len(q.keys)/8192)
		defer cancel()
		cmds, parts := make([]rueidis.Completed, len(q.keys)), make([]int, len(q.keys))
		for i, k := range q.keys {
			cmds[i], parts[i] = c.getCommand(l, k)
		}
		for i, res := range l.client.DoMulti(ctx, cmds...) {
			if err = c.judge(q, i, parts[i], res); err != nil {
				break
			}
		}
	}
	if err != nil && !gaveUp(caller) {
		c.errors.Add(1)
		c.conn.fail(l, err)
	}
	return err == nil
}

// gaveUp looks at the clock too, since a socket can see a deadline before ctx does.
func gaveUp(ctx context.Context) bool {
	end, ok := ctx.Deadline()
	return ctx.Err() != nil || (ok && !time.Now().Before(end))
}

func (c *Cache) getCommand(l *link, k tier.Key) (rueidis.Completed, int) {
	entry := c.names.entry(k)
	part := l.partition(entry)
	return l.client.B().Getex().Key(l.bases[part] + "v:" + entry).Build(), part
}

// judge answers a key from a plain read, or leaves it for the script.
func (c *Cache) judge(q *lookup, i, part int, res rueidis.RedisResult) error {
	b, err := res.AsBytes()
	if rueidis.IsRedisNil(err) {
		if q.acquire {
			q.open = append(q.open, question{index: i})
		}
		return nil
	}
	if err != nil && !strings.HasPrefix(err.Error(), "WRONGTYPE") {
		return err
	}
	r, proof := c.decode(q.keys[i], b)
	if r != nil && r.Shape == q.shape && c.conn.views.proves(part, proof) && q.accepts(r, time.Now().UnixNano()) {
		q.answers[i].Record = r
	} else {
		q.open = append(q.open, question{i, r == nil})
	}
	return nil
}

func (q *lookup) accepts(r *tier.Record, now int64) bool {
	if q.acquire {
		return now < r.Deadline && r.Written > q.since
	}
	return now < r.KeepUntil()
}

func (c *Cache) decode(k tier.Key, b []byte) (*tier.Record, proof) {
	r, p := decodeValue(k, b)
	if r == nil {
		c.errors.Add(1)
		c.conn.feed.damaged.Add(1)
		c.conn.log.Warn("cachegen: damaged value in Redis; treating it as a miss", "cache", string(c.names))
	}
	return r, p
}

// ask has the script check the open keys' guards, and take their leases.
func (c *Cache) ask(ctx context.Context, l *link, q *lookup) {
	entries := make([]string, len(q.open))
	for n, open := range q.open {
		entries[n] = c.names.entry(q.keys[open.index])
	}
	now, span := time.Now().UnixNano(), "0"
	if q.acquire {
		span = c.conn.leaseSpan()
	}
	calls := l.split("read", c.names, entries)
	for _, call := range calls {
		call.args = []string{word(q.shape), word(now), word(q.since), span, word(rand.Uint64()), word(c.names.cacheGuard())}
		for _, n := range call.items {
			damaged := "0"
			if q.open[n].damaged {
				damaged = "1"
			}
			call.args = append(call.args, entries[n], word(c.names.spaceGuard(q.keys[q.open[n].index].Space)), damaged)
		}
	}
	if !c.run(l, calls) {
		return
	}
	var taken []tier.Lease
	var heads [clusterPartitions]position // at which they were
	for _, call := range calls {
		for j, n := range call.items {
			i := q.open[n].index
			a := &q.answers[i]
			if value := call.bytes(2 * j); len(value) > 0 {
				if r, _ := c.decode(q.keys[i], value); r != nil && now < r.KeepUntil() {
					a.Record = r
				}
			}
			if lease := call.bytes(2*j + 1); len(lease) == ticketSize {
				a.Lease = tier.Lease(string(lease) + entries[n])
				taken, heads[call.part] = append(taken, a.Lease), call.at
			} else {
				a.Busy = len(lease) > 0
			}
		}
	}
	if len(taken) > 0 {
		// A load may read other local copies, as a page does its fragments. Redis
		// fences only the writes after the lease, so those before it must have
		// reached the copies, or what they outdated would be shared anew.
		patience := min(c.conn.settings.Timeout/4, c.conn.settings.Lease/2)
		c.conn.leases.add(taken, !c.conn.feed.await(ctx, heads[:], patience))
	}
}

// Touch implements [tier.Remote].
func (c *Cache) Touch(_ context.Context, k tier.Key, deadline int64) {
	if l := c.readable(); c.shared && l != nil {
		entry := c.names.entry(k)
		args := []string{entry, word(max(deadline, 0)), word(time.Now().UnixNano())}
		c.run(l, []*call{{op: "touch", part: l.partition(entry), cache: c.names, args: args}})
	}
}
