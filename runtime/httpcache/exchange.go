package httpcache

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/cachegen/cachegen/runtime/httpcache/internal/capture"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/flight"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/rules"
)

// maxHops bounds the search for a variant. It takes two, unless the pages of
// one URL disagree about Vary.
const maxHops = 4

// Values of Cache-Status (RFC 9211).
const (
	statusHit       = "cachegen; hit"
	statusMiss      = "cachegen; fwd=miss"
	statusValidated = "cachegen; fwd=stale; fwd-status=304"
	statusBypass    = "cachegen; fwd=bypass"
)

// exchange is one GET or HEAD.
type exchange struct {
	cache *Cache
	next  http.Handler
	w     http.ResponseWriter
	r     *http.Request

	first   pageKey
	demands rules.Demands
	sender  rules.Sender
}

func (x *exchange) serve() {
	if rules.ForOrigin(x.r) || x.demands.NoStore() && !x.demands.OnlyIfCached() {
		x.w.Header().Add("Cache-Status", statusBypass)
		x.next.ServeHTTP(x.w, x.r)
		return
	}
	caller := x.cache.flights.Enter()
	for {
		key, p := x.find()
		switch now := time.Now(); {
		case p != nil && x.demands.Accept(&p.Terms, now):
			x.serveHit(p, now)
			return
		case x.demands.OnlyIfCached():
			http.Error(x.w, "the page is not cached", http.StatusGatewayTimeout)
			return
		case x.r.Method == http.MethodHead:
			x.forwardHead(key, p)
			return
		}
		run, err := x.turn(&caller, key)
		if err != nil {
			http.Error(x.w, "the request ended while its page was being made", http.StatusGatewayTimeout)
			return
		}
		if run != nil {
			x.fill(run, key, p != nil)
			return
		}
	}
}

// find returns where the page for this request belongs, and that page, fresh or
// not, if the sender may see it.
func (x *exchange) find() (pageKey, *page) {
	key := x.first
	for hop := 1; ; hop++ {
		p, ok := x.cache.pages.Get(x.r.Context(), key)
		if !ok {
			return key, nil
		}
		variant := rules.Variant(p.Terms.Vary, x.r.Header)
		switch {
		case variant == p.Variant && p.Terms.Admit(x.sender):
			return key, p
		case variant == p.Variant || hop == maxHops:
			return key, nil
		}
		key.Variant = variant
	}
}

// turn waits, if that is of use, for another request to make the page. It
// returns nil if the cache is worth another look.
func (x *exchange) turn(caller *flight.Caller[flightKey], key pageKey) (*flight.Run[flightKey], error) {
	k := flightKey{page: key, identified: x.identified()}
	// A request made from within a cached handler might be waiting for itself.
	nested := enclosing(x.r.Context()) != nil
	if nested || x.demands.Validate() || x.partial() {
		return x.cache.flights.Alone(k), nil
	}
	return caller.Missed(x.r.Context(), k)
}

// identified reports whether the request uses shared pages, but says who sent it.
func (x *exchange) identified() bool {
	return !x.sender.Scoped && (x.sender.Cookies || x.sender.Credentials)
}

func (x *exchange) partial() bool { return len(x.r.Header["Range"]) > 0 }

func (x *exchange) serveHit(p *page, now time.Time) {
	Tag(x.r.Context(), p.Tags...)
	h := x.w.Header()
	p.Fields.apply(h)
	h.Set("Age", strconv.FormatInt(int64(p.Terms.Age(now)/time.Second), 10))
	h.Add("Cache-Status", statusHit)
	p.send(x.w, x.r)
}

// forwardHead stores nothing, since a handler may leave out the body. What it
// learns can still show that the stored page, if any, is out of date.
func (x *exchange) forwardHead(key pageKey, stored *page) {
	rec := capture.Recorder{Header: func(status int) capture.Plan {
		if stored != nil && status == http.StatusOK && rules.Contradicts(x.w.Header(), stored.Fields.Set) {
			x.evict(key)
		}
		x.w.Header().Add("Cache-Status", statusMiss)
		return capture.Plan{}
	}}
	rec.Serve(x.next, x.w, x.r)
}

func (x *exchange) evict(key pageKey) {
	_ = x.cache.pages.Evict(context.WithoutCancel(x.r.Context()), key) // only a writer fails, and there is none
}
