package redistest

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
)

// Proxy forwards connections to a server, and breaks them on demand. It is safe
// for concurrent use.
type Proxy struct {
	Addr string

	target   string
	listener net.Listener
	running  sync.WaitGroup

	mu      sync.Mutex // guards the rest
	changed *sync.Cond
	pairs   map[*pair]struct{}
	cut     bool
	hung    bool
}

type pair struct {
	client, server net.Conn
	subscriber     atomic.Bool
	muted          bool // guarded by Proxy.mu
}

// StartProxy starts a proxy in front of a host:port.
func StartProxy(target string) (*Proxy, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{Addr: l.Addr().String(), target: target, listener: l, pairs: map[*pair]struct{}{}}
	p.changed = sync.NewCond(&p.mu)
	p.running.Go(func() {
		for {
			client, err := l.Accept()
			if err != nil {
				return
			}
			p.running.Go(func() { p.serve(client) })
		}
	})
	return p, nil
}

// URL returns the proxy's address as a redis:// URL.
func (p *Proxy) URL() string { return "redis://" + p.Addr }

// Cut closes every connection, and each new one until Restore.
func (p *Proxy) Cut() {
	p.change(func() {
		p.cut, p.hung = true, false
		for c := range p.pairs {
			c.close()
		}
	})
}

// Hang holds back all bytes until Restore, which delivers them late.
func (p *Proxy) Hang() { p.change(func() { p.hung = true }) }

// MuteSubscribers discards, for good, what the server sends to the connections
// that have subscribed so far.
func (p *Proxy) MuteSubscribers() {
	p.change(func() {
		for c := range p.pairs {
			c.muted = c.subscriber.Load()
		}
	})
}

// Restore ends a Cut or a Hang.
func (p *Proxy) Restore() { p.change(func() { p.cut, p.hung = false, false }) }

// Close stops the proxy.
func (p *Proxy) Close() {
	_ = p.listener.Close() // only fails if already closed
	p.Cut()
	p.running.Wait()
}

func (p *Proxy) change(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
	p.changed.Broadcast()
}

func (p *Proxy) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	c := &pair{client: client, server: server}
	p.change(func() {
		if p.pairs[c] = struct{}{}; p.cut {
			c.close()
		}
	})
	defer p.change(func() { delete(p.pairs, c) })
	defer c.close()
	p.running.Go(func() {
		p.pump(c, server, client)
		_ = server.(*net.TCPConn).CloseWrite() // the server still runs what it was sent
	})
	p.pump(c, client, server)
}

func (p *Proxy) pump(c *pair, to, from net.Conn) {
	buf := make([]byte, 32<<10)
	for {
		n, err := from.Read(buf)
		if err != nil {
			return
		}
		if from == c.client && bytes.Contains(buf[:n], []byte("\r\nSUBSCRIBE\r\n")) {
			c.subscriber.Store(true)
		}
		if muted := p.wait(c); muted && from == c.server {
			continue
		}
		if _, err := to.Write(buf[:n]); err != nil {
			return
		}
	}
}

func (p *Proxy) wait(c *pair) (muted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.hung {
		p.changed.Wait()
	}
	return c.muted
}

func (c *pair) close() {
	_ = c.client.Close() // either may be closed already
	_ = c.server.Close()
}
