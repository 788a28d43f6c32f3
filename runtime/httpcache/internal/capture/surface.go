package capture

import (
	"bufio"
	"net"
	"net/http"
)

// surface gives w the Flush and Hijack methods that it hides behind Unwrap.
// Otherwise http.ResponseController would unwrap its way past the recorder,
// which would take a hijacked connection for an empty 200.
func surface(w http.ResponseWriter) http.ResponseWriter {
	hijacks, hijackHidden := find[http.Hijacker](w)
	_, flushHidden := find[http.Flusher](w)
	switch {
	case !hijackHidden && !flushHidden:
		return w
	case hijacks:
		return hijacker{flusher{w}}
	}
	return flusher{w}
}

// find reports whether w or a writer under it is a T, and whether only one under it is.
func find[T any](w http.ResponseWriter) (found, hidden bool) {
	for {
		if _, ok := w.(T); ok {
			return true, hidden
		}
		u, ok := w.(interface{ Unwrap() http.ResponseWriter })
		if !ok {
			return false, false
		}
		w, hidden = u.Unwrap(), true
	}
}

type flusher struct{ http.ResponseWriter }

func (f flusher) Unwrap() http.ResponseWriter { return f.ResponseWriter }
func (f flusher) Flush()                      { _ = f.FlushError() }
func (f flusher) FlushError() error           { return http.NewResponseController(f.ResponseWriter).Flush() }

type hijacker struct{ flusher }

func (h hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return http.NewResponseController(h.ResponseWriter).Hijack()
}
