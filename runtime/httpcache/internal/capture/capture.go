// Package capture records a response while it streams to the client.
package capture

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"strconv"

	"github.com/felixge/httpsnoop"
)

// Plan says what becomes of a response.
type Plan struct {
	Keep bool // record the body
	Mute bool // pass nothing on to the client
}

// Recorder watches one response. Like a ResponseWriter, it is not safe for
// concurrent use.
type Recorder struct {
	// Limit is the size of the largest body that is kept.
	Limit int64
	// Header is called once, before the final header goes out, and may change it.
	Header func(status int) Plan
	// Streaming, if not nil, is called at the first flush of a kept body whose
	// length was not declared: it may never end.
	Streaming func()
	// Dropped, if not nil, is called once it is known that there will be no body
	// to keep, unless Header said so. broken tells a failure from a response
	// that is too large or a connection that was hijacked.
	Dropped func(broken bool)

	w        http.ResponseWriter
	plan     Plan
	started  bool
	flushed  bool
	declared int64 // Content-Length, or -1
	body     []byte
}

// Serve calls h with a writer that has the optional methods of w. It returns
// the body, if it was to be kept and h wrote the whole of it.
func (c *Recorder) Serve(h http.Handler, w http.ResponseWriter, r *http.Request) (body []byte, whole bool) {
	c.w = surface(w)
	h.ServeHTTP(httpsnoop.Wrap(c.w, c.hooks()), r)
	c.start(http.StatusOK)
	// A handler whose context has ended may have stopped short without a word.
	if r.Context().Err() != nil || c.declared >= 0 && c.declared != int64(len(c.body)) {
		c.drop(true)
	}
	return bytes.Clone(c.body), c.plan.Keep // without the spare capacity
}

func (c *Recorder) hooks() httpsnoop.Hooks {
	return httpsnoop.Hooks{
		WriteHeader: func(httpsnoop.WriteHeaderFunc) httpsnoop.WriteHeaderFunc { return c.writeHeader },
		Write:       func(httpsnoop.WriteFunc) httpsnoop.WriteFunc { return c.write },
		Flush: func(httpsnoop.FlushFunc) httpsnoop.FlushFunc {
			return func() { _ = c.flush() }
		},
		FlushError: func(httpsnoop.FlushErrorFunc) httpsnoop.FlushErrorFunc { return c.flush },
		ReadFrom: func(next httpsnoop.ReadFromFunc) httpsnoop.ReadFromFunc {
			return func(src io.Reader) (int64, error) { return c.readFrom(next, src) }
		},
		Hijack: func(next httpsnoop.HijackFunc) httpsnoop.HijackFunc {
			return func() (net.Conn, *bufio.ReadWriter, error) { return c.hijack(next) }
		},
	}
}

func (c *Recorder) start(status int) {
	if c.started {
		return
	}
	c.started, c.declared = true, -1
	if n, err := strconv.ParseInt(c.w.Header().Get("Content-Length"), 10, 64); err == nil {
		c.declared = n
	}
	c.plan = c.Header(status)
	if c.declared > c.Limit {
		c.drop(false)
	}
}

func (c *Recorder) drop(broken bool) {
	if !c.plan.Keep {
		return
	}
	c.plan.Keep, c.body = false, nil
	if c.Dropped != nil {
		c.Dropped(broken)
	}
}

func (c *Recorder) writeHeader(status int) {
	switch {
	case c.started && status >= 400:
		c.drop(true) // too late to tell the client, but the handler has failed
	case status >= 200 || status == http.StatusSwitchingProtocols:
		c.start(status)
	}
	if !c.plan.Mute {
		c.w.WriteHeader(status)
	}
}

func (c *Recorder) write(p []byte) (n int, err error) {
	c.start(http.StatusOK)
	if int64(len(c.body))+int64(len(p)) > c.Limit {
		c.drop(false)
	}
	if c.plan.Keep {
		c.body = append(c.body, p...)
	}
	if c.plan.Mute {
		return len(p), nil
	}
	if n, err = c.w.Write(p); err != nil {
		c.drop(true)
	}
	return n, err
}

func (c *Recorder) flush() error {
	c.start(http.StatusOK)
	if !c.flushed && c.plan.Keep && c.declared < 0 && c.Streaming != nil {
		c.Streaming()
	}
	c.flushed = true
	if c.plan.Mute {
		return nil
	}
	err := http.NewResponseController(c.w).Flush()
	if err != nil {
		c.drop(true)
	}
	return err
}

func (c *Recorder) readFrom(next httpsnoop.ReadFromFunc, src io.Reader) (int64, error) {
	if c.started && c.plan == (Plan{}) {
		return next(src) // which may use sendfile
	}
	n, err := io.Copy(writerFunc(c.write), src)
	if err != nil {
		c.drop(true)
	}
	return n, err
}

func (c *Recorder) hijack(next httpsnoop.HijackFunc) (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := next()
	if err == nil {
		if !c.started {
			c.started, c.plan.Keep = true, true // so that Dropped is called
		}
		c.drop(false)
	}
	return conn, rw, err
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
