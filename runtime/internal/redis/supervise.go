package redis

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/redis/rueidis"
)

const (
	auditEvery = time.Second
	minBackoff = 50 * time.Millisecond
	maxBackoff = time.Second
)

var (
	errSilent       = errors.New("the subscription has stopped delivering messages")
	errUnsubscribed = errors.New("the subscription was closed")
)

// supervisor is the goroutine that connects, audits and recovers.
type supervisor struct {
	conn     *Conn
	given    rueidis.Client // or nil, to make one from options
	options  rueidis.ClientOption
	life     context.Context // of the sockets
	tried    signal          // an attempt to connect has ended, either way
	watchdog *watchdog       // nil without MaxStaleness

	connected bool // ever
	backoff   time.Duration
}

func (s *supervisor) run(ctx context.Context) {
	for ctx.Err() == nil {
		// A new client for each attempt leaves no half-dead connection or old map
		// of the Cluster to time out later.
		err := s.withLink(func(l *link) (err error) {
			defer s.conn.live.Store(nil)
			for err == nil && ctx.Err() == nil {
				err = s.session(ctx, l)
			}
			return err
		})
		if err != nil && ctx.Err() == nil {
			s.conn.report(err)
			s.tried.send()
			s.pause(ctx)
		}
	}
	if s.conn.outbox.pending.Load() > 0 {
		_ = s.withLink(s.conn.flush) // Close reports what is left
	}
}

func (s *supervisor) pause(ctx context.Context) {
	s.backoff = min(max(2*s.backoff, minBackoff), maxBackoff)
	select {
	case <-ctx.Done():
	case <-time.After(s.backoff/2 + rand.N(s.backoff/2)):
	}
}

func (s *supervisor) withLink(use func(*link) error) (err error) {
	c := s.conn
	l := &link{client: s.given, timeout: c.settings.Timeout}
	if l.client == nil {
		var closeClient func()
		if l.client, closeClient, err = newClient(s.life, s.options, c.views.doubt); err != nil {
			return err
		}
		defer closeClient()
	}
	ctx, cancel := context.WithTimeout(s.life, c.patience())
	defer cancel()
	if l.sha, err = l.client.Do(ctx, l.client.B().ScriptLoad().Script(script).Build()).ToString(); err != nil {
		return err
	}
	db, parts := s.options.SelectDB, 1
	if l.client.Mode() == rueidis.ClientModeCluster {
		parts = clusterPartitions
	} else if s.given != nil {
		if db, err = database(ctx, l.client); err != nil {
			return err
		}
	}
	l.channel = channelName(c.settings.Prefix, db)
	for p := range parts {
		l.bases = append(l.bases, keyBase(c.settings.Prefix, p))
	}
	return use(l)
}

// database asks which one a client has selected. If Redis will not say, it is 0.
func database(ctx context.Context, client rueidis.Client) (int, error) {
	res := client.Do(ctx, client.B().ClientInfo().Build())
	info, _ := res.ToString()
	for field := range strings.FieldsSeq(info) {
		if n, ok := strings.CutPrefix(field, "db="); ok {
			return strconv.Atoi(n)
		}
	}
	return 0, res.NonRedisError()
}

// session subscribes, and audits until that fails or ctx ends. It also returns
// nil after a fail-over, which may have left the subscription on the old server.
func (s *supervisor) session(ctx context.Context, l *link) error {
	c := s.conn
	sub, _ := l.client.Dedicate()
	defer sub.Close()
	defer c.views.doubt()
	closed := sub.SetPubSubHooks(rueidis.PubSubHooks{
		OnMessage: func(m rueidis.PubSubMessage) { c.feed.receive(m.Message) },
	})
	start, cancel := context.WithTimeout(ctx, c.patience())
	defer cancel()
	if err := sub.Do(start, sub.B().Subscribe().Channel(l.channel).Build()).Error(); err != nil {
		_ = c.flush(l) // the peers may be able to hear even so
		return err
	}

	a := auditor{conn: c, link: l, watchdog: s.watchdog}
	tick := time.NewTicker(s.watchdog.interval())
	defer tick.Stop()
	for {
		moved, err := a.audit()
		if err == nil && !moved {
			err = s.resume(l)
		}
		if err != nil {
			c.live.Store(nil)
			return err
		}
		if moved {
			return nil
		}
		select {
		case <-ctx.Done():
			return nil
		case err := <-closed:
			c.live.Store(nil)
			return cmp.Or(err, errUnsubscribed)
		case <-tick.C:
			s.backoff = 0
		case <-c.wake:
			if c.live.Load() == nil {
				s.pause(ctx) // commands may keep failing where audits pass
			}
		}
	}
}

// resume sends what is pending, and closes the breaker.
func (s *supervisor) resume(l *link) error {
	c := s.conn
	if err := c.flush(l); err != nil {
		return err
	}
	if c.live.Swap(l) == nil {
		if s.connected {
			c.reconnects.Add(1)
			c.log.Info("cachegen: Redis is back")
		}
		s.connected = true
		s.tried.send()
	}
	return nil
}
