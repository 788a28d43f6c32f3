package httpcache_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache"
)

func TestWhoSharesAPage(t *testing.T) {
	const ann, bob, annCookie, bobCookie = "Authorization: ann", "Authorization: bob", "Cookie: id=ann", "Cookie: id=bob"
	scoped := httpcache.Config{Scope: byUser}
	lenient := httpcache.Config{IgnoreCookie: func(name string) bool { return name == "_ga" }}
	for name, tt := range map[string]struct {
		config   httpcache.Config
		response string
		requests []string
		want     string
	}{
		"anonymous":      {requests: []string{"", ""}, want: "1 1"},
		"no-store":       {response: "Cache-Control: no-store", requests: []string{"", ""}, want: "1 2"},
		"private":        {response: "Cache-Control: private", requests: []string{"", ""}, want: "1 2"},
		"Set-Cookie":     {response: "Set-Cookie: a=b", requests: []string{"", ""}, want: "1 2"},
		"Authorization":  {response: "Cache-Control: max-age=60", requests: []string{ann, ann, "", bob, ""}, want: "1 2 3 4 3"},
		"Cookie":         {response: "Cache-Control: max-age=60", requests: []string{annCookie, "", bobCookie, ""}, want: "1 2 3 2"},
		"public":         {response: "Cache-Control: public", requests: []string{ann, bobCookie, ""}, want: "1 1 1"},
		"Vary: Cookie":   {response: "Vary: Cookie", requests: []string{annCookie, bobCookie, "", annCookie, bobCookie, ""}, want: "1 2 3 1 2 3"},
		"Vary: *":        {response: "Vary: *", requests: []string{"", ""}, want: "1 2"},
		"ignored cookie": {lenient, "", []string{"Cookie: _ga=1", "", "Cookie: _ga=1; id=ann"}, "1 1 2"},
		"scopes":         {scoped, "Cache-Control: private", []string{ann, bob, "", ann, bob, ""}, "1 2 3 1 2 4"},
		"scoped cookie":  {scoped, "Set-Cookie: a=b", []string{ann, ann}, "1 2"},
		"encoding":       {response: "Content-Encoding: gzip", requests: []string{"Accept-Encoding: gzip", "", "Accept-Encoding: gzip"}, want: "1 2 1"},

		"client's no-cache": {requests: []string{"", "Cache-Control: no-cache", "Pragma: no-cache", ""}, want: "1 2 3 3"},
		"client's no-store": {requests: []string{"Cache-Control: no-store", "", "Cache-Control: no-store", ""}, want: "1 2 3 2"},
		"for the origin":    {requests: []string{"", `If-Match: "a"`, "Upgrade: websocket", ""}, want: "1 2 3 1"},
		"forwarded":         {requests: []string{"", "X-Forwarded-Proto: https", "X-Forwarded-Host: a.test", ""}, want: "1 2 3 1"},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, tt.want, newSite(t, tt.config, numbered(tt.response)).each(tt.requests...))
		})
	}
}

func TestTheWholeURLIsTheKey(t *testing.T) {
	s := newSite(t, httpcache.Config{}, numbered())
	targets := []string{"http://a.test/", "https://a.test/", "http://b.test/", "/x/y", "/x%2Fy", "/?a=1&b=2", "/?b=2&a=1", "/?a=1;c"}
	for range 2 {
		for i, target := range targets {
			assert.Equal(t, fmt.Sprint(i+1), s.get(target), target)
		}
	}
}

func TestMountsUnderStripPrefixStayApart(t *testing.T) {
	s := newSite(t, httpcache.Config{}, numbered())
	mux := http.NewServeMux()
	mux.Handle("/a/", http.StripPrefix("/a", s.Handler))
	mux.Handle("/b/", http.StripPrefix("/b", s.Handler))
	s.Handler = mux
	assert.Equal(t, "121", s.get("/a/x")+s.get("/b/x")+s.get("/a/x"))
	require.NoError(t, s.EvictURL(t.Context(), "http://example.com/a/x"))
	assert.Equal(t, "32", s.get("/a/x")+s.get("/b/x"))
}

func TestPagesThatDisagreeAboutVary(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		if w.Header().Set("Vary", "A"); r.Header.Get("A") != "" {
			w.Header().Add("Vary", "B")
		}
		r.Header.Del("B") // which must not affect the variant
		fmt.Fprint(w, call)
	})
	for range 2 {
		assert.Equal(t, "123", s.get("/")+s.get("/", "A: 1", "B: 1")+s.get("/", "A: 1", "B: 2"))
	}
}

func TestLifetime(t *testing.T) {
	for field, lifetime := range map[string]time.Duration{
		"":                                       time.Minute,
		"Cache-Control: max-age=10":              10 * time.Second,
		"Cache-Control: s-maxage=3600":           time.Hour,
		"Expires: Sat, 01 Jan 2000 00:05:00 GMT": 5 * time.Minute, // synctest starts at midnight
	} {
		synctest.Test(t, func(t *testing.T) {
			s := siteOn(t, named(t, cache.Config{TTL: time.Minute}), httpcache.Config{}, numbered(field))
			assert.Equal(t, "cachegen; fwd=miss", s.do("GET", "/").Header().Get("Cache-Status"))
			time.Sleep(lifetime - time.Second)
			hit := s.do("GET", "/").Header()
			assert.Equal(t, "cachegen; hit", hit.Get("Cache-Status"), field)
			assert.Equal(t, fmt.Sprint(lifetime.Seconds()-1), hit.Get("Age"))
			assert.Equal(t, "Sat, 01 Jan 2000 00:00:00 GMT", hit.Get("Date"))
			time.Sleep(time.Second)
			assert.Equal(t, "2", s.get("/"), field)
		})
	}
}

func TestOnlyIfCached(t *testing.T) {
	s := newSite(t, httpcache.Config{}, numbered())
	assert.Equal(t, http.StatusGatewayTimeout, s.do("GET", "/", "Cache-Control: only-if-cached").Code)
	assert.Equal(t, "1 1", s.each("", "Cache-Control: only-if-cached"))
}

// document serves ten digits as http.ServeContent does, with validators and ranges.
func document(fields ...string) origin {
	return func(w http.ResponseWriter, r *http.Request, call int64) {
		add(w.Header(), fields...)
		w.Header().Set("X-Call", fmt.Sprint(call))
		http.ServeContent(w, r, "", time.Unix(1e8, 0), strings.NewReader("0123456789"))
	}
}

func TestConditionalRequests(t *testing.T) {
	for _, condition := range []string{`If-None-Match: W/"v1"`, "If-Modified-Since: Sat, 03 Mar 1973 09:46:40 GMT"} {
		s := newSite(t, httpcache.Config{}, document(`ETag: "v1"`))
		for range 2 { // the miss fills the cache although its client needs no body
			w := s.do("GET", "/", condition)
			assert.Equal(t, http.StatusNotModified, w.Code)
			assert.Equal(t, `"v1"`, w.Header().Get("ETag"))
			assert.Empty(t, w.Body.String()+w.Header().Get("Content-Length"))
		}
		assert.Equal(t, "0123456789", s.get("/", `If-None-Match: "v0"`))
		assert.EqualValues(t, 1, s.calls.Load())
	}
}

func TestAStalePageIsRenewedByA304(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
			if call == 1 {
				httpcache.Tag(r.Context(), "doc")
			}
			document(`ETag: "v1"`, "Cache-Control: max-age=10")(w, r, call)
		})
		s.get("/")
		time.Sleep(time.Minute)
		assert.Equal(t, "1", s.do("GET", "/", "Cache-Control: max-stale").Header().Get("X-Call"))
		for _, status := range []string{"cachegen; fwd=stale; fwd-status=304", "cachegen; hit"} {
			w := s.do("GET", "/")
			assert.Equal(t, http.StatusOK, w.Code)
			assert.Equal(t, "0123456789", w.Body.String())
			assert.Equal(t, []string{status}, w.Header()["Cache-Status"])
			assert.Equal(t, "2", w.Header().Get("X-Call"))
			assert.Equal(t, "text/plain; charset=utf-8", w.Header().Get("Content-Type"))
		}
		require.NoError(t, s.named.EvictTags(t.Context(), "doc"))
		assert.Equal(t, "cachegen; fwd=miss", s.do("GET", "/").Header().Get("Cache-Status"))
	})
}

func TestNoCacheIsValidatedEveryTime(t *testing.T) {
	s := newSite(t, httpcache.Config{}, document(`ETag: "v1"`, "Cache-Control: no-cache"))
	s.get("/")
	assert.Contains(t, s.do("GET", "/").Header().Get("Cache-Status"), "fwd-status=304")
	assert.Equal(t, http.StatusNotModified, s.do("GET", "/", `If-None-Match: "v1"`).Code)
	assert.EqualValues(t, 3, s.calls.Load())
}

func TestACookieSetByA304IsNotStored(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		if call == 2 {
			w.Header().Set("Set-Cookie", "id=ann")
		}
		document(`ETag: "v1"`)(w, r, call)
	})
	s.get("/")
	w := s.do("GET", "/", "Cache-Control: no-cache")
	assert.Equal(t, "0123456789", w.Body.String())
	assert.Equal(t, "id=ann", w.Header().Get("Set-Cookie"))
	assert.Empty(t, s.do("GET", "/").Header().Get("Set-Cookie"))
}

func TestA304ForAnotherVersionIsNotBelieved(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		w.Header().Add("ETag", fmt.Sprintf(`"%d"`, call))
		if r.Header.Get("If-None-Match") != "" {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		fmt.Fprint(w, call)
	})
	assert.Equal(t, "1 3 3", s.each("", "Cache-Control: no-cache", ""))
	assert.Equal(t, []string{`"3"`}, s.do("GET", "/").Header().Values("ETag"))
}

func TestWhatSupersedesAPage(t *testing.T) {
	for status, want := range map[int]string{http.StatusOK: "1 2 3", http.StatusServiceUnavailable: "1 2 1"} {
		s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, _ *http.Request, call int64) {
			if call == 2 {
				w.Header().Set("Cache-Control", "no-store")
				w.WriteHeader(status)
			}
			fmt.Fprint(w, call)
		})
		assert.Equal(t, want, s.each("", "Cache-Control: no-cache", ""))
	}
}

func TestHead(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		document(fmt.Sprintf(`ETag: "%d"`, call))(w, r, call)
	})
	s.do("HEAD", "/")
	assert.Equal(t, "0123456789", s.get("/"), "a HEAD must not leave an empty page")
	w := s.do("HEAD", "/")
	assert.Empty(t, w.Body.String())
	assert.Equal(t, "10", w.Header().Get("Content-Length"))
	assert.EqualValues(t, 2, s.calls.Load())

	s.do("HEAD", "/", "Cache-Control: no-cache")
	assert.Equal(t, `"4"`, s.do("GET", "/").Header().Get("ETag"), "the HEAD showed the page to be out of date")
}

func TestRanges(t *testing.T) {
	s := newSite(t, httpcache.Config{}, document(`ETag: "v1"`))
	assert.Equal(t, "01 0123456789 234", s.each("Range: bytes=0-1", "", "Range: bytes=2-4"))
	assert.Equal(t, "0123456789", s.get("/", "Range: bytes=2-4", `If-Range: "v0"`))
	assert.Equal(t, http.StatusRequestedRangeNotSatisfiable, s.do("GET", "/", "Range: bytes=50-").Code)
	assert.EqualValues(t, 2, s.calls.Load())
}

func TestFieldsOfOuterMiddlewareAreNotStored(t *testing.T) {
	s := newSite(t, httpcache.Config{}, numbered("Link: inner", "X-Inner: 1", "Connection: x-hop", "X-Hop: 1"))
	inner := s.Handler
	s.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		add(w.Header(), "X-Request-Id: "+r.Header.Get("Id"), "Link: "+r.Header.Get("Id"))
		inner.ServeHTTP(w, r)
		w.Header()["X-Inner"][0] += " changed"
	})
	s.each("Id: a", "Id: b")
	h := s.do("GET", "/", "Id: c").Header()
	assert.Equal(t, []string{"c"}, h["X-Request-Id"])
	assert.Equal(t, []string{"c", "inner"}, h["Link"])
	assert.Equal(t, "1 changed", h.Get("X-Inner"))
	assert.Empty(t, h.Get("X-Hop")+h.Get("Connection"))
	assert.EqualValues(t, 1, s.calls.Load())
}

// lateCookie is like session middleware, which adds its cookie as the response goes out.
type lateCookie struct{ http.ResponseWriter }

func (w lateCookie) Write(p []byte) (int, error) {
	w.Header()["set-cookie"] = []string{"id=new"}
	return w.ResponseWriter.Write(p)
}

func TestACookieSetByOuterMiddlewareCounts(t *testing.T) {
	s := newSite(t, httpcache.Config{}, numbered())
	s.ServeHTTP(lateCookie{httptest.NewRecorder()}, httptest.NewRequest("GET", "/", nil))
	assert.Equal(t, "2", s.get("/"))
}

// lateField is outer middleware that adds a field as the body starts.
type lateField struct {
	http.ResponseWriter
	field string
}

func (w lateField) Write(p []byte) (int, error) {
	add(w.Header(), w.field)
	return w.ResponseWriter.Write(p)
}

func TestRestrictionsThatOuterMiddlewareAddsLateCount(t *testing.T) {
	for field, want := range map[string]string{
		"Cache-Control: private":  "1 2 3",
		"Cache-Control: no-store": "1 2 3",
		"Vary: *":                 "1 2 3",
		"Vary: X-User":            "1 2 1",
		"Content-Encoding: gzip":  "1 1 1",
	} {
		s := newSite(t, httpcache.Config{}, numbered())
		cached := s.Handler
		s.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.Header.Set("Accept-Encoding", r.Header.Get("X-User"))
			cached.ServeHTTP(lateField{w, field}, r)
		})
		assert.Equal(t, want, s.each("X-User: ann", "X-User: bob", "X-User: ann"), field)
	}
}

func TestA304CannotNarrowVary(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, _ int64) {
		add(w.Header(), "Vary: Accept-Encoding", `ETag: "v1"`)
		if r.Header.Get("If-None-Match") != "" {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		add(w.Header(), "Vary: X-User")
		fmt.Fprint(w, r.Header.Get("X-User"))
	})
	s.get("/", "X-User: ann")
	for range 2 {
		w := s.do("GET", "/", "X-User: ann", "Cache-Control: no-cache")
		assert.Contains(t, w.Header().Get("Cache-Status"), "fwd-status=304")
		assert.Equal(t, []string{"Accept-Encoding", "X-User"}, w.Header()["Vary"])
	}
	assert.Equal(t, "bob ann", s.each("X-User: bob", "X-User: ann"))
}

func TestAZeroSharedLifetimeDoesNotMakeAPagePublic(t *testing.T) {
	s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, _ int64) {
		add(w.Header(), "Cache-Control: max-age=60, s-maxage=0")
		http.ServeContent(w, r, "", time.Unix(1e9, 0), strings.NewReader(byUser(r)))
	})
	assert.Equal(t, "ann bob", s.each("Authorization: ann", "Authorization: bob"))
}

func TestBadInput(t *testing.T) {
	n := named(t, cache.Config{})
	_, err := httpcache.New(nil, httpcache.Config{})
	require.ErrorContains(t, err, "named cache is nil")
	_, err = httpcache.New(n, httpcache.Config{MaxBody: -1})
	require.ErrorContains(t, err, "MaxBody")
	_, err = httpcache.New(n, httpcache.Config{MaxWait: -1})
	require.ErrorContains(t, err, "MaxWait")

	s := siteOn(t, n, httpcache.Config{}, numbered())
	require.ErrorContains(t, s.EvictURL(t.Context(), "/a"), "no host")
	require.ErrorContains(t, s.EvictURL(t.Context(), "http://a.test/%"), "invalid URL escape")
	require.ErrorContains(t, s.EvictScope(t.Context(), ""), "scope is empty")
}

func BenchmarkHit(b *testing.B) {
	s := newSite(b, httpcache.Config{}, numbered("Cache-Control: max-age=3600"))
	r, w := httptest.NewRequest("GET", "/a?b=c", nil), httptest.NewRecorder()
	w.Body = nil
	b.ReportAllocs()
	for b.Loop() {
		clear(w.Header())
		s.ServeHTTP(w, r)
	}
}
