package redis

import (
	"context"
	_ "embed"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

//go:embed script.lua
var script string

// chunk bounds the entries in one run of the script, which holds up all of Redis.
const chunk = 256

// A link runs commands on one client. It is safe for concurrent use.
type link struct {
	client  rueidis.Client
	sha     string
	channel string
	bases   []string // of each partition's keys
	timeout time.Duration
	shared  atomic.Pointer[deadline]
	reads   gatherer
}

// A deadline is shared by the commands that start at about the same time, which
// spares each a timer.
type deadline struct {
	ctx    context.Context
	cancel context.CancelFunc // not needed: ctx soon ends by itself
	until  time.Time          // when it has too little left to be handed out
}

// bound returns a context that ends after the timeout, or up to an eighth later.
func (l *link) bound() context.Context {
	d := l.shared.Load()
	if d == nil || time.Until(d.until) < 0 {
		d = &deadline{until: time.Now().Add(l.timeout / 8)}
		d.ctx, d.cancel = context.WithDeadline(context.Background(), d.until.Add(l.timeout))
		l.shared.Store(d)
	}
	return d.ctx
}

// boundBy is bound for a caller who may give up, or for a batch of some weight,
// which gets one more timeout for each whole unit.
func (l *link) boundBy(ctx context.Context, weight int) (context.Context, context.CancelFunc) {
	if ctx.Done() == nil && weight == 0 {
		return l.bound(), func() {}
	}
	return context.WithTimeout(ctx, l.timeout*time.Duration(1+weight))
}

func (l *link) partition(entry string) int {
	if len(l.bases) == 1 {
		return 0
	}
	return int(entryID(entry) % clusterPartitions)
}

// A call is one run of the script.
type call struct {
	op    string
	part  int
	cache names
	args  []string

	items  []int   // which of the caller's entries it covers
	guards []guard // those that it drops

	at      position // after it ran
	results []rueidis.RedisMessage
}

// split returns calls, without arguments, that cover the entries between them.
func (l *link) split(op string, cache names, entries []string) []*call {
	var parts [clusterPartitions][]int
	for i, e := range entries {
		p := l.partition(e)
		parts[p] = append(parts[p], i)
	}
	var calls []*call
	for p, all := range parts {
		for items := range slices.Chunk(all, chunk) {
			calls = append(calls, &call{op: op, part: p, cache: cache, items: items})
		}
	}
	return calls
}

// everywhere returns a call for each partition.
func (l *link) everywhere(op string, cache names) []*call {
	calls := make([]*call, len(l.bases))
	for p := range calls {
		calls[p] = &call{op: op, part: p, cache: cache}
	}
	return calls
}

// run makes the calls in one round trip, or two if a server lacks the script. No
// caller can cancel it: a write must go out, and a lease must not be orphaned.
func (l *link) run(calls []*call) error {
	args, bytes := 0, 0
	for _, c := range calls {
		args += len(c.args)
		for _, a := range c.args {
			bytes += len(a)
		}
	}
	ctx, cancel := l.boundBy(context.Background(), args/8192+bytes/(8<<20))
	defer cancel()
	unknown, err := l.send(ctx, calls, "EVALSHA", l.sha)
	if err == nil && len(unknown) > 0 {
		_, err = l.send(ctx, unknown, "EVAL", script)
	}
	return err
}

func (l *link) send(ctx context.Context, calls []*call, verb, body string) (unknown []*call, err error) {
	cmds := make([]rueidis.Completed, len(calls))
	for i, c := range calls {
		cmd := l.client.B().Arbitrary(verb).Args(body, "1").Keys(l.bases[c.part]+"head").
			Args(c.op, word(rand.Uint64()|1), string(c.cache)).Args(c.args...)
		if c.op == "audit" && len(l.bases) == 1 {
			// This gives it a connection of its own. Once two commands overlap on one,
			// rueidis pipelines it for good, which slows a lone caller down.
			cmds[i] = cmd.Blocking()
		} else {
			cmds[i] = cmd.Build()
		}
	}
	for i, res := range l.client.DoMulti(ctx, cmds...) {
		if e, ok := rueidis.IsRedisErr(res.Error()); ok && e.IsNoScript() && verb == "EVALSHA" {
			unknown = append(unknown, calls[i])
		} else if err := calls[i].read(res); err != nil {
			return nil, err
		}
	}
	return unknown, nil
}

var errReply = errors.New("unexpected reply from the script")

func (c *call) read(res rueidis.RedisResult) error {
	reply, err := res.ToArray()
	if err != nil {
		return err
	}
	if len(reply) != 2 {
		return errReply
	}
	at, err := reply[0].AsBytes()
	if err != nil || len(at) != positionSize {
		return errReply
	}
	c.at = readPosition(at)
	c.results, err = reply[1].ToArray()
	return err
}

// number and bytes return a result, or nothing if the reply lacks it.
func (c *call) number(i int) (n uint64) {
	if i < len(c.results) {
		n, _ = c.results[i].AsUint64()
	}
	return n
}

func (c *call) bytes(i int) (b []byte) {
	if i < len(c.results) {
		b, _ = c.results[i].AsBytes()
	}
	return b
}
