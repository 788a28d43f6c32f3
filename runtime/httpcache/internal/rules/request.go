package rules

import (
	"net/http"
	"strings"
	"time"
)

// Demands are the cache directives of a request (5.2.1).
type Demands struct{ d directives }

// DemandsOf reads Cache-Control, or Pragma in its absence.
func DemandsOf(request http.Header) Demands { return Demands{parseDirectives(request)} }

// NoStore reports whether the exchange must leave nothing in the cache.
func (q Demands) NoStore() bool { return q.d.has("no-store") }

// OnlyIfCached reports whether the handler must not be called.
func (q Demands) OnlyIfCached() bool { return q.d.has("only-if-cached") }

// Validate reports whether no stored response will do without validation.
func (q Demands) Validate() bool {
	return q.d.has("no-cache") || q.d.has("max-age") && seconds(q.d["max-age"]) == 0
}

// Accept reports whether a response on these terms will do without validation.
func (q Demands) Accept(t *Terms, now time.Time) bool {
	switch {
	case q.Validate(), q.d.has("max-age") && t.Age(now) > seconds(q.d["max-age"]):
		return false
	case q.d.has("min-fresh") && (t.Heuristic || t.Remaining(now) < seconds(q.d["min-fresh"])):
		return false
	case t.Fresh(now):
		return true
	}
	limit, ok := q.d["max-stale"]
	return ok && !t.NoStale && (limit == "" || -t.Remaining(now) <= seconds(limit))
}

// SenderOf inspects r. A cookie for which ignore, if not nil, is true does not count.
func SenderOf(r *http.Request, ignore func(name string) bool) Sender {
	s := Sender{Credentials: r.TLS != nil && len(r.TLS.PeerCertificates) > 0}
	for _, name := range [...]string{"Authorization", "Proxy-Authorization", "X-Api-Key"} {
		s.Credentials = s.Credentials || len(r.Header[name]) > 0
	}
	// Not r.Cookies, which skips malformed ones that a handler may still read.
	for _, line := range r.Header["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			name, _, _ := strings.Cut(pair, "=")
			if strings.TrimSpace(pair) != "" && (ignore == nil || !ignore(strings.TrimSpace(name))) {
				s.Cookies = true
				return s
			}
		}
	}
	return s
}

// ForOrigin reports whether r is a GET or HEAD that only the handler can
// answer: it has a body, asks for another protocol, or has a precondition that
// caches do not evaluate (4.3.2).
func ForOrigin(r *http.Request) bool {
	h := r.Header
	return r.ContentLength != 0 || len(h["Upgrade"]) > 0 || len(h["If-Match"]) > 0 || len(h["If-Unmodified-Since"]) > 0
}
