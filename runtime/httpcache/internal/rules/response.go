package rules

import (
	"net/http"
	"slices"
	"strings"
	"time"
)

// Terms say who may be given a response, and for how long. They are stored with it.
type Terms struct {
	Born      int64         // when its age was zero, in Unix nanoseconds
	Lifetime  time.Duration // unless Heuristic
	Heuristic bool          // it names no lifetime, so it is fresh while the cache holds it
	NoStale   bool          // never served stale, even if the client asks
	Public    bool
	Private   bool
	Vary      []string
}

// Judge returns the terms of a response to a GET, and whether it can be stored
// at all (3). The handler was called at asked, and gave the header at now.
func Judge(status int, h http.Header, asked, now time.Time) (Terms, bool) {
	d := parseDirectives(h)
	t := Terms{
		Born:    now.Add(-initialAge(h, asked, now)).UnixNano(),
		NoStale: d.has("no-cache") || d.has("must-revalidate") || d.has("proxy-revalidate") || d.has("s-maxage"),
		// Section 3.5 lets must-revalidate stand for public too, but few who
		// write it mean that. Nor do those who write s-maxage=0.
		Public:  d.has("public") || seconds(d["s-maxage"]) > 0,
		Private: d.has("private"),
		Vary:    varyOf(h),
	}
	t.Lifetime, t.Heuristic = lifetime(d, h, now)
	ok := storableStatus(status, t.Heuristic) && !d.has("no-store") && !slices.Contains(t.Vary, "*") &&
		Replayable(h) && (t.Fresh(now) || HasValidator(h))
	return t, ok
}

// Restrict narrows t by the header as it was sent, and reports whether the
// response can still be stored. Outer middleware, such as that for sessions,
// adds its fields only as the header goes out.
func (t *Terms) Restrict(sent http.Header) bool {
	d := parseDirectives(sent)
	t.Private = t.Private || d.has("private")
	for _, name := range varyOf(sent) {
		if name != "Accept-Encoding" { // the body is recorded before outer middleware compresses it
			t.Vary = append(t.Vary, name)
		}
	}
	slices.Sort(t.Vary)
	t.Vary = slices.Compact(t.Vary)
	return !d.has("no-store") && !slices.Contains(t.Vary, "*") && Replayable(sent)
}

// VaryMissingFrom returns the fields that t varies by and h does not.
func (t *Terms) VaryMissingFrom(h http.Header) []string {
	named := varyOf(h)
	return slices.DeleteFunc(slices.Clone(t.Vary), func(name string) bool { return slices.Contains(named, name) })
}

// Replayable reports whether h belongs to a whole response that ends, has no
// trailers and sets no cookie.
func Replayable(h http.Header) bool {
	for name, lines := range h {
		if len(lines) == 0 {
			continue
		}
		switch http.CanonicalHeaderKey(name) {
		case "Set-Cookie", "Content-Range", "Trailer":
			return false
		case "Content-Type":
			kind := strings.ToLower(lines[0])
			if strings.HasPrefix(kind, "text/event-stream") || strings.HasPrefix(kind, "multipart/x-mixed-replace") {
				return false
			}
		}
		if strings.HasPrefix(name, http.TrailerPrefix) {
			return false
		}
	}
	return true
}

// storableStatus leaves out errors that one odd request or one bad moment can
// cause, which a blanket max-age would otherwise serve to everybody.
func storableStatus(status int, heuristic bool) bool {
	switch status {
	case 200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501: // RFC 9110, 15.1
		return true
	case 302, 303, 307:
		return !heuristic
	}
	return false
}

// lifetime follows 4.2.1. What cannot be read counts as already stale.
func lifetime(d directives, h http.Header, now time.Time) (_ time.Duration, heuristic bool) {
	switch {
	case d.has("no-cache"):
		return 0, false
	case d.has("s-maxage") && !d.has("private"):
		return seconds(d["s-maxage"]), false
	case d.has("max-age"):
		return seconds(d["max-age"]), false
	case len(h["Expires"]) == 0:
		return 0, true
	}
	expires, ok := date(h, "Expires")
	if !ok {
		return 0, false
	}
	if sent, ok := date(h, "Date"); ok {
		now = sent
	}
	return min(max(expires.Sub(now), 0), longest), false
}

// initialAge follows 4.2.3. The handler's running time counts as transit only
// if an Age shows that the response came from further away.
func initialAge(h http.Header, asked, now time.Time) time.Duration {
	var age time.Duration
	for first := range members(h["Age"]) {
		age = seconds(first) + now.Sub(asked)
		break
	}
	if sent, ok := date(h, "Date"); ok {
		age = max(age, now.Sub(sent))
	}
	return min(age, longest)
}

// Age returns the response's current age.
func (t *Terms) Age(now time.Time) time.Duration {
	return max(time.Duration(now.UnixNano()-t.Born), 0) // another instance's clock may be ahead
}

// Remaining returns how long an explicit lifetime still lasts. It is negative
// for a response that has been stale for some time.
func (t *Terms) Remaining(now time.Time) time.Duration { return t.Lifetime - t.Age(now) }

// Fresh reports whether the response can be reused without validation.
func (t *Terms) Fresh(now time.Time) bool { return t.Heuristic || t.Remaining(now) > 0 }

// Sender says what a request reveals of who sent it.
type Sender struct {
	Scoped      bool // its pages are kept apart from everybody else's
	Credentials bool
	Cookies     bool
}

// Admit reports whether the response may be stored from, or served to, s. It is
// one rule for both, since an anonymous page is as wrong for somebody who has
// signed in as the reverse.
func (t *Terms) Admit(s Sender) bool {
	switch {
	case s.Scoped:
		return true
	case t.Private:
		return false
	case t.Public:
		return true
	}
	return !s.Credentials && (!s.Cookies || slices.Contains(t.Vary, "Cookie"))
}
