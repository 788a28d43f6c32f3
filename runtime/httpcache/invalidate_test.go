package httpcache_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/httpcache"
)

func TestUnsafeMethods(t *testing.T) {
	for _, tt := range []struct {
		method, target string
		status         int
		field          string
		drops          bool
	}{
		{"POST", "/a/b", 200, "", true},
		{"DELETE", "https://EXAMPLE.com:443/a/%62", 204, "", true},
		{"PURGE", "/a/b", 200, "", true},
		{"POST", "/a/new", 303, "Location: b#top", true},
		{"PUT", "/x", 200, "Content-Location: http://example.com/a/b", true},
		{"POST", "http://other.test/", 303, "Location: http://example.com/a/b", false},
		{"POST", "/a/b?q", 200, "", false},
		{"POST", "/a/b", 403, "", false},
		{"OPTIONS", "/a/b", 200, "", false},
	} {
		s := newSite(t, httpcache.Config{Scope: byUser}, func(w http.ResponseWriter, r *http.Request, call int64) {
			if r.Method == http.MethodGet {
				numbered("Vary: A")(w, r, call)
				return
			}
			add(w.Header(), tt.field)
			w.WriteHeader(tt.status)
		})
		all := func() string { return s.get("/a/b") + s.get("/a/b", "A: 1") + s.get("/a/b", "Authorization: ann") }
		require.Equal(t, "123", all())
		assert.Equal(t, tt.status, s.do(tt.method, tt.target).Code)
		assert.Equal(t, map[bool]string{true: "567", false: "123"}[tt.drops], all(), "%+v", tt)
	}
}

func TestAnUnsafeMethodEvictsBeforeItAnswersAndAgainAtItsEnd(t *testing.T) {
	var s *site
	s = newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		fmt.Fprint(w, call)
		if r.Method == http.MethodPost {
			assert.Equal(t, "3", s.get("/"))
			panic("after the commit")
		}
	})
	s.get("/")
	assert.Panics(t, func() { s.do("POST", "/") })
	assert.Equal(t, "4", s.get("/"))
}

func TestEvicts(t *testing.T) {
	for name, evict := range map[string]func(*site) error{
		"tag":   func(s *site) error { return s.named.EvictTags(t.Context(), "user:ann") },
		"scope": func(s *site) error { return s.EvictScope(t.Context(), "ann") },
		"URL":   func(s *site) error { return s.EvictURL(t.Context(), "https://example.com/ann?x=1") },
		"POST":  func(s *site) error { s.do("POST", "/ann?x=1"); return nil },
	} {
		for _, midway := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " while the page is made: ", midway), func(t *testing.T) {
				var s *site
				s = newSite(t, httpcache.Config{Scope: byUser}, func(w http.ResponseWriter, r *http.Request, call int64) {
					if midway && call == 2 {
						require.NoError(t, evict(s))
					}
					numbered("Vary: A")(w, r, call)
					httpcache.Tag(r.Context(), "user:"+byUser(r))
				})
				get := func(user string) string { return s.get("/"+user+"?x=1", "Authorization: "+user) }
				require.Equal(t, "12", get("bob")+get("ann"))
				if !midway {
					require.NoError(t, evict(s))
				}
				again := get("ann")
				assert.NotEqual(t, "2", again)
				assert.Equal(t, "1"+again, get("bob")+get("ann"))
			})
		}
	}
}
