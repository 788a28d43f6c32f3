package redis

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"time"

	"github.com/redis/rueidis"
)

type dialFunc = func(context.Context, string, *net.Dialer, *tls.Config) (net.Conn, error)

// sockets opens the connections of a client that this package made, so that it
// hears of each new one and can end them all without waiting for a hung server.
type sockets struct {
	dial   dialFunc // nil: TCP
	opened func()
	life   context.Context
	cut    context.CancelFunc

	mu   sync.Mutex // guards open
	open int
}

// newClient returns a client whose connections end with life, and the function
// that closes it.
func newClient(life context.Context, opt rueidis.ClientOption, opened func()) (rueidis.Client, func(), error) {
	s := &sockets{dial: opt.DialCtxFn, opened: opened}
	s.life, s.cut = context.WithCancel(life)
	opt.DialCtxFn = s.connect
	client, err := rueidis.NewClient(opt)
	if err != nil {
		s.cut()
		return nil, nil, err
	}
	return client, func() { s.close(client) }, nil
}

func (s *sockets) connect(ctx context.Context, addr string, d *net.Dialer, config *tls.Config) (net.Conn, error) {
	if err := s.life.Err(); err != nil {
		return nil, rueidis.ErrClosing
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	var conn net.Conn
	var err error
	switch {
	case s.dial != nil:
		conn, err = s.dial(ctx, addr, d, config)
	case config != nil:
		conn, err = (&tls.Dialer{NetDialer: d, Config: config}).DialContext(ctx, "tcp", addr)
	default:
		conn, err = d.DialContext(ctx, "tcp", addr)
	}
	if err != nil {
		return nil, err
	}
	s.opened()
	s.count(1)
	stop := context.AfterFunc(s.life, func() { _ = conn.Close() })
	return &socket{conn, sync.OnceFunc(func() { stop(); s.count(-1) })}, nil
}

func (s *sockets) count(delta int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open += delta
	return s.open
}

// close gives the client a moment to part politely, which a Cluster's does in the
// background, and then cuts what is left.
func (s *sockets) close(client rueidis.Client) {
	defer s.cut()
	defer time.AfterFunc(100*time.Millisecond, s.cut).Stop()
	client.Close()
	for s.count(0) > 0 && s.life.Err() == nil {
		time.Sleep(time.Millisecond)
	}
}

type socket struct {
	net.Conn
	closed func()
}

func (s *socket) Close() error {
	defer s.closed()
	return s.Conn.Close()
}
