package redis

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Conn is an instance's connection to Redis, shared by its caches. It is safe for
// concurrent use.
type Conn struct {
	settings settings.Redis
	log      *logs.Logger
	redact   *strings.Replacer

	// live is the breaker. While it is nil no call touches the network; only the
	// supervisor tries Redis, and sets it again.
	live atomic.Pointer[link]
	wake signal // of the supervisor

	views  views
	feed   feed
	outbox outbox
	leases leases

	errors, reconnects, sent atomic.Uint64

	stop    context.CancelFunc // asks the goroutines to finish
	cut     context.CancelFunc // ends the sockets under them
	running sync.WaitGroup
	closing sync.Once
}

// Dial connects to Redis through client, or through one of its own if client is
// nil. It fails only for bad settings: if Redis does not answer soon, the Conn
// starts cut off and keeps trying.
func Dial(s settings.Redis, client rueidis.Client, log *logs.Logger) (*Conn, error) {
	s, err := withDefaults(s)
	if err != nil {
		return nil, err
	}
	var opt rueidis.ClientOption
	if client == nil {
		if opt, err = clientOptions(s); err != nil {
			return nil, err
		}
	}
	c := &Conn{settings: s, log: log, redact: redactor(opt), wake: newSignal()}
	c.views.wake = c.wake
	c.feed = feed{self: rand.Uint64(), views: &c.views, log: log, caches: map[names][]*Cache{}}
	c.outbox.backlogs = map[names]*backlog{}

	var work, life context.Context
	work, c.stop = context.WithCancel(context.Background())
	life, c.cut = context.WithCancel(context.Background())
	sup := &supervisor{conn: c, given: client, options: opt, life: life, tried: newSignal()}
	if s.MaxStaleness > 0 {
		sup.watchdog = newWatchdog(s.MaxStaleness)
		c.running.Go(func() { sup.watchdog.run(work, &c.feed) })
	}
	c.running.Go(func() { sup.run(work) })
	c.running.Go(func() { c.renewLeases(work) })
	select {
	case <-sup.tried:
	case <-time.After(c.patience()):
	}
	return c, nil
}

// patience is how long to wait for what takes several round trips.
func (c *Conn) patience() time.Duration { return max(2*c.settings.Timeout, time.Second) }

// run makes calls on a link, and opens the breaker if they fail.
func (c *Conn) run(l *link, calls []*call) error {
	if err := l.run(calls); err != nil {
		c.fail(l, err)
		return err
	}
	c.ran(calls)
	return nil
}

// ran learns from calls at once, without waiting for their messages, so that an
// instance never reads what it has itself dropped.
func (c *Conn) ran(calls []*call) {
	for _, call := range calls {
		c.views.note(call.part, call.at, call.guards)
		if call.op == "write" || call.op == "drop" {
			c.sent.Add(1)
		}
	}
}

func (c *Conn) fail(l *link, err error) {
	c.report(err)
	if c.live.CompareAndSwap(l, nil) {
		c.wake.send()
	}
}

func (c *Conn) report(err error) {
	c.errors.Add(1)
	// A server that does not know a command repeats its arguments, those of HELLO
	// and AUTH included. It cuts them short, so redact may not recognise them.
	text, _, _ := strings.Cut(err.Error(), ", with args beginning with")
	c.log.Warn("cachegen: Redis failed; working without it", "error", c.redact.Replace(text))
}

// Stats returns the health of the connection.
func (c *Conn) Stats() stats.Redis {
	return stats.Redis{
		Connected:            c.live.Load() != nil,
		Errors:               c.errors.Load(),
		Reconnects:           c.reconnects.Load(),
		MessagesSent:         c.sent.Load(),
		MessagesReceived:     c.feed.received.Load(),
		Damaged:              c.feed.damaged.Load(),
		PendingInvalidations: int(c.outbox.pending.Load()),
	}
}

// Close makes a last, brief attempt to send pending invalidations, and logs the
// loss of any that remain: like every other failure of Redis, that is not the
// caller's error. A client that was passed to Dial stays open.
func (c *Conn) Close() error {
	c.closing.Do(func() {
		defer c.cut()
		grace := 200 * time.Millisecond
		if c.outbox.pending.Load() > 0 || c.live.Load() != nil {
			grace = c.patience()
		}
		defer time.AfterFunc(grace, c.cut).Stop()
		c.stop()
		c.running.Wait()
		if n := c.outbox.pending.Load(); n > 0 {
			c.log.Warn("cachegen: closed with invalidations that Redis never got; other instances may keep old values", "count", n)
		}
	})
	return nil
}
