package httpcache

import (
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/cachegen/cachegen/runtime/httpcache/internal/capture"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/flight"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/rules"
)

// streamWait is how long others still wait for a response that has begun to
// stream. Nothing tells one that flushes early from one that never ends.
const streamWait = time.Second

// filling is one call of the handler, for a request that the cache could not answer.
type filling struct {
	*exchange
	run    *flight.Run[flightKey]
	key    pageKey
	urlTag string
	claim  *claim[*page]
	tags   *collector

	old    *page       // what the cache has for this request, if anything
	before http.Header // the response header as outer middleware left it
	asked  time.Time
	// takenOver means that the handler does not see the client's preconditions,
	// so that it gives a page to store. The cache evaluates them.
	takenOver bool

	// Set when the handler gives its header.
	header    http.Header // a canonical copy
	answered  time.Time
	page      *page // the response, but for its body
	confirmed bool  // it is a 304 for old, which the client has not seen
}

// fill calls the handler and stores what it can. known says that find saw a page.
func (x *exchange) fill(run *flight.Run[flightKey], key pageKey, known bool) {
	defer run.End(flight.Failed)
	f := &filling{exchange: x, run: run, key: key, urlTag: urlTag(targetOf(x.r))}
	f.claim = claimKey(x.r.Context(), x.cache.pages, key)
	defer f.claim.release()
	if known {
		// Read again under the claim, or a 304 could bring back an evicted page.
		if p, ok := x.cache.pages.Get(x.r.Context(), key); ok && p.suits(x.r) && p.Terms.Admit(x.sender) {
			f.old = p
		}
	}
	// A page that is unlikely to be stored is not worth the handler's own 304.
	f.takenOver = !x.partial() && (f.old != nil || run.Leads() && !x.identified())

	outer := x.w.Header().Clone()
	f.before = rules.Canonical(outer)
	body, tags, whole := f.callHandler()
	switch {
	case f.confirmed && rules.Contradicts(f.header, f.old.Fields.Set):
		// The handler vouched for a page that is not ours. Ask for all of it.
		f.claim.release()
		x.evict(key)
		replace(x.w.Header(), outer)
		x.fill(run, key, false)
	case f.confirmed:
		replace(x.w.Header(), outer)
		f.renew(tags)
	case whole && f.page.Terms.Restrict(rules.Canonical(x.w.Header())) && f.page.Terms.Admit(x.sender):
		f.page.Body, f.page.Tags = body, tags
		f.store()
	case whole:
		run.End(flight.Unshareable)
	}
}

func replace(h, with http.Header) {
	clear(h)
	maps.Copy(h, with)
}

func (f *filling) callHandler() (body []byte, tags []string, whole bool) {
	ctx, collected := collectTags(f.r.Context())
	f.tags = collected
	r := f.r.WithContext(ctx)
	r.Header = f.r.Header.Clone() // the variant is that of the request as it came
	if f.takenOver {
		rules.AskIfModified(r.Header, f.validated())
	}
	var streaming *time.Timer
	defer func() {
		if streaming != nil {
			streaming.Stop()
		}
	}()
	rec := capture.Recorder{
		Limit:  f.cache.config.MaxBody,
		Header: f.onHeader,
		Streaming: func() {
			streaming = time.AfterFunc(streamWait, func() { f.run.End(flight.Unshareable) })
		},
		Dropped: func(broken bool) {
			if broken {
				f.giveUp(flight.Failed)
			} else {
				f.giveUp(flight.Unshareable)
			}
		},
	}
	f.asked = time.Now()
	body, whole = rec.Serve(f.next, f.w, r)
	if r.Pattern != f.r.Pattern {
		f.r.Pattern = r.Pattern // as a ServeMux would have left it, for outer middleware that logs it
	}
	return body, collected.list(), whole
}

// validated returns the fields of the page that the handler is asked to confirm, or nil.
func (f *filling) validated() http.Header {
	if !f.takenOver || f.old == nil || f.old.Status != http.StatusOK || !rules.HasValidator(f.old.Fields.Set) {
		return nil
	}
	return f.old.Fields.Set
}

func (f *filling) onHeader(status int) capture.Plan {
	f.header, f.answered = rules.Canonical(f.w.Header()), time.Now()
	if status == http.StatusNotModified && f.validated() != nil {
		f.confirmed = true
		return capture.Plan{Mute: true}
	}
	plan := capture.Plan{Keep: f.judge(status, fieldsOf(f.before, f.header))}
	f.w.Header().Add("Cache-Status", statusMiss)
	if f.takenOver && rules.NotModified(f.r.Header, status, f.header) {
		sendNotModified(f.w)
		plan.Mute = true
	}
	return plan
}

// judge makes f.page, and reports whether it may be stored. If waiters cannot
// use it, they go now and not when the body ends.
func (f *filling) judge(status int, changed fields) bool {
	terms, ok := rules.Judge(status, f.header, f.asked, f.answered)
	f.page = &page{Status: status, Fields: changed, Terms: terms}
	switch {
	case ok && terms.Admit(f.sender):
		if !terms.Fresh(f.answered) {
			f.run.End(flight.Unshareable) // each use needs its own validation
		}
		return true
	case tellsNothingOfThePage(status):
		f.giveUp(flight.Unshared)
	default:
		f.giveUp(flight.Unshareable)
	}
	return false
}

// tellsNothingOfThePage reports whether a status is about this request or this
// moment, so that the next response may well be storable.
func tellsNothingOfThePage(status int) bool {
	return status == http.StatusPartialContent || status == http.StatusNotModified ||
		status >= 400 && status != http.StatusNotFound && status != http.StatusGone
}

func (f *filling) giveUp(o flight.Outcome) {
	f.claim.release()
	f.tags.stop() // the response may be a stream that never ends
	if o == flight.Unshareable && f.old != nil && !f.identified() {
		f.evict(f.key) // superseded, although by nothing that can be kept
	}
	f.run.End(o)
}

// renew stores and serves the old page, with the fields of the 304 that confirmed it.
func (f *filling) renew(tags []string) {
	Tag(f.r.Context(), f.old.Tags...)
	changed := f.old.Fields.renewed(fieldsOf(f.before, f.header))
	changed.apply(f.w.Header())
	// A handler that answers 304 early may not get as far as all of its Vary.
	if lost := f.old.Terms.VaryMissingFrom(rules.Canonical(f.w.Header())); len(lost) > 0 {
		changed.Added["Vary"] = slices.Concat(changed.Added["Vary"], lost)
		fields{Added: http.Header{"Vary": lost}}.apply(f.w.Header())
	}
	f.header = rules.Canonical(f.w.Header())
	keep := f.judge(f.old.Status, changed)
	f.page.Body, f.page.Tags = f.old.Body, distinct(tags, f.old.Tags)
	if keep {
		f.store()
	}
	f.w.Header().Add("Cache-Status", statusValidated)
	f.page.send(f.w, f.r)
}

func (f *filling) store() {
	p, now := f.page, time.Now()
	p.Variant = rules.Variant(p.Terms.Vary, f.r.Header)
	p.complete(f.header, f.answered)
	tags := append([]string{f.urlTag}, p.Tags...)
	if f.key.Scope != "" {
		tags = append(tags, f.key.Scope)
	}
	switch ttl, ok := p.ttl(now); {
	case ok && !f.claim.store(p, ttl, tags):
		f.run.End(flight.Refused)
	case ok && p.Terms.Fresh(now):
		f.run.End(flight.Stored)
	default:
		f.run.End(flight.Unshareable) // it is stale already
	}
}
