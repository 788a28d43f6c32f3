package httpcache_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache"
)

// Tests that sleep do so on synctest's clock.

func named(t testing.TB, config cache.Config) *cache.Named {
	t.Helper()
	c, err := cache.New[string, string](config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, c.Close()) })
	return c.Named()
}

// site is a handler behind a cache.
type site struct {
	http.Handler
	*httpcache.Cache
	named *cache.Named
	calls atomic.Int64
}

// origin is a handler that is told which call this is, from 1.
type origin func(w http.ResponseWriter, r *http.Request, call int64)

func newSite(t testing.TB, config httpcache.Config, o origin) *site {
	t.Helper()
	return siteOn(t, named(t, cache.Config{}), config, o)
}

func siteOn(t testing.TB, n *cache.Named, config httpcache.Config, o origin) *site {
	t.Helper()
	c, err := httpcache.New(n, config)
	require.NoError(t, err)
	s := &site{Cache: c, named: n}
	s.Handler = c.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { o(w, r, s.calls.Add(1)) }))
	return s
}

// numbered answers with the given fields and the number of the call.
func numbered(fields ...string) origin {
	return func(w http.ResponseWriter, _ *http.Request, call int64) {
		add(w.Header(), fields...)
		fmt.Fprint(w, call)
	}
}

func add(h http.Header, fields ...string) {
	for _, field := range fields {
		if name, value, ok := strings.Cut(field, ": "); ok {
			h.Add(name, value)
		}
	}
}

func (s *site) doWith(ctx context.Context, method, target string, fields ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequestWithContext(ctx, method, target, nil)
	add(r.Header, fields...)
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w
}

func (s *site) do(method, target string, fields ...string) *httptest.ResponseRecorder {
	return s.doWith(context.Background(), method, target, fields...)
}

func (s *site) get(target string, fields ...string) string {
	return s.do(http.MethodGet, target, fields...).Body.String()
}

// each gets / once for each field, and returns the bodies.
func (s *site) each(fields ...string) string {
	bodies := make([]string, len(fields))
	for i, field := range fields {
		bodies[i] = s.get("/", field)
	}
	return strings.Join(bodies, " ")
}

func byUser(r *http.Request) string { return r.Header.Get("Authorization") }
