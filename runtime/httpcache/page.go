package httpcache

import (
	"bytes"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/cachegen/cachegen/runtime/httpcache/internal/rules"
)

// keepStale is how long a page with a validator outlasts its freshness, so that
// the handler can renew it with a 304.
const keepStale = 10 * time.Minute

// page is a stored response. It is never changed once stored.
type page struct {
	Status  int
	Fields  fields
	Body    []byte
	Terms   rules.Terms
	Variant string   // of the request that it answered
	Tags    []string // those that the handler gave
}

// suits reports whether p is the variant that r selects.
func (p *page) suits(r *http.Request) bool { return p.Variant == rules.Variant(p.Terms.Vary, r.Header) }

// ttl returns how long to keep p, or zero for the cache's own TTL.
func (p *page) ttl(now time.Time) (_ time.Duration, worthKeeping bool) {
	if p.Terms.Heuristic {
		return 0, true
	}
	ttl := max(p.Terms.Remaining(now), 0)
	if rules.HasValidator(p.Fields.Set) {
		ttl += keepStale
	}
	return ttl, ttl > 0
}

// fields is what a handler did to the header. What outer middleware had put
// there (a request ID, a CORS origin) belongs to one request, and is left out.
type fields struct {
	Set   http.Header // a field without values was removed
	Added http.Header // values that follow those of outer middleware
}

// fieldsOf returns the change from before to after, both canonical.
func fieldsOf(before, after http.Header) fields {
	f := fields{Set: http.Header{}, Added: http.Header{}}
	for name := range before {
		if _, ok := after[name]; !ok {
			f.Set[name] = nil
		}
	}
	for name, values := range after {
		old := before[name]
		switch extends := len(values) >= len(old) && slices.Equal(values[:len(old)], old); {
		case !extends, len(old) == 0 && name != "Vary": // CORS middleware adds to Vary only at times
			f.Set[name] = values
		case len(values) > len(old):
			f.Added[name] = values[len(old):]
		}
	}
	for _, name := range rules.Unstored(after) {
		delete(f.Set, name)
		delete(f.Added, name)
	}
	return f
}

// renewed returns f updated by the fields of a 304 (RFC 9111, 3.2).
func (f fields) renewed(by fields) fields {
	out := fields{Set: http.Header{}, Added: http.Header{}}
	maps.Copy(out.Set, f.Set)
	maps.Copy(out.Added, f.Added)
	delete(out.Set, "Age")
	delete(out.Set, "Date")
	for name, values := range by.Set {
		// The rest describe the stored bytes, or were removed as a 304 has none.
		if len(values) > 0 && name != "Content-Length" && name != "Content-Encoding" && name != "Content-Type" {
			out.Set[name] = values
			delete(out.Added, name)
		}
	}
	for name, values := range by.Added {
		out.Added[name] = values
		delete(out.Set, name)
	}
	return out
}

func (f fields) apply(h http.Header) {
	for name, values := range f.Set {
		h[name] = slices.Clone(values) // outer middleware may change them in place
	}
	for name, values := range f.Added {
		h[name] = slices.Concat(h[name], values)
	}
}

// complete adds the fields that net/http makes up as it writes, so that every
// hit has the same, with a body or without.
func (p *page) complete(sent http.Header, at time.Time) {
	if _, ok := sent["Date"]; !ok {
		p.Fields.Set.Set("Date", at.UTC().Format(http.TimeFormat))
	}
	if _, ok := sent["Content-Type"]; !ok && len(p.Body) > 0 && p.Fields.Set.Get("Content-Encoding") == "" {
		p.Fields.Set.Set("Content-Type", http.DetectContentType(p.Body))
	}
}

// send answers r with p, whose fields are already in w's header.
func (p *page) send(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	// Outer middleware that compresses may have said so in advance. Then the
	// client's bytes are not these, in length or in offset.
	verbatim := h.Get("Content-Encoding") == p.Fields.Set.Get("Content-Encoding")
	switch {
	case rules.NotModified(r.Header, p.Status, h):
		sendNotModified(w)
	case p.Status == http.StatusOK && verbatim && r.Method == http.MethodGet && len(r.Header["Range"]) > 0:
		modified, _ := http.ParseTime(h.Get("Last-Modified")) // the zero time means none
		delete(h, "Content-Length")
		http.ServeContent(w, r, "", modified, bytes.NewReader(p.Body))
	default:
		if verbatim && p.Status != http.StatusNoContent {
			h.Set("Content-Length", strconv.Itoa(len(p.Body)))
		}
		w.WriteHeader(p.Status)
		if r.Method != http.MethodHead && len(p.Body) > 0 {
			_, _ = w.Write(p.Body) // there is nobody to tell that the client has gone
		}
	}
}

func sendNotModified(w http.ResponseWriter) {
	for _, name := range [...]string{"Content-Type", "Content-Length", "Content-Encoding"} {
		w.Header().Del(name)
	}
	w.WriteHeader(http.StatusNotModified)
}
