// Package httpcache caches HTTP responses, and fragments of HTML, in a named
// cache. That cache's limits, tiers and tag evicts all apply to them.
//
// [Cache.Handler] is middleware that acts as a shared cache in the sense of RFC
// 9111. A response that names no lifetime is kept for the named cache's TTL.
//
// It is stricter than the RFC about who may see what. A response that sets a
// cookie is never stored. A request with cookies or credentials neither fills
// nor reads the cache, unless the response is marked public or has an s-maxage
// above zero, or (for cookies) has Vary: Cookie, or the request has a
// [Config.Scope] of its own. A hit does not reach the handler, so access control
// belongs in front of the middleware.
package httpcache

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/flight"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/rules"
)

const (
	defaultMaxBody = 1 << 20
	defaultMaxWait = 10 * time.Second

	pageSpace = "httpcache.pages"
)

var errNoCache = errors.New("httpcache: the named cache is nil; get one from Manager.Named or Cache.Named")

// Config adjusts a [Cache]. The zero Config shares pages across the whole
// application. Its functions are called concurrently.
type Config struct {
	// MaxBody is the size in bytes of the largest body that is stored. A larger
	// one still reaches its client. Zero means 1 MiB.
	MaxBody int64

	// MaxWait is how long a request waits for another that is producing the
	// same page before it calls the handler itself. Zero means 10 seconds.
	MaxWait time.Duration

	// Scope names the user that a request comes from. Each scope has pages of
	// its own, which may be private and may answer requests with cookies or
	// credentials, so the name must be one that the application has verified.
	// An empty name, or a nil Scope, means the whole application.
	Scope func(*http.Request) string

	// IgnoreCookie reports whether no page depends on the cookie of that name,
	// as is true of analytics cookies. A request that has no others counts as
	// having none.
	IgnoreCookie func(name string) bool
}

// Cache is an HTTP cache. It is safe for concurrent use, and must be made by
// [New]. It has nothing to close: the named cache holds all its pages.
type Cache struct {
	config  Config
	named   *cache.Named
	pages   *cache.Cache[pageKey, *page]
	flights *flight.Group[flightKey]
}

// New returns a Cache that keeps its pages in n, beside whatever else n holds.
// Caches on the same n share their pages.
func New(n *cache.Named, config Config) (*Cache, error) {
	switch {
	case n == nil:
		return nil, errNoCache
	case config.MaxBody < 0:
		return nil, fmt.Errorf("httpcache: MaxBody is %d; it must not be negative", config.MaxBody)
	case config.MaxWait < 0:
		return nil, fmt.Errorf("httpcache: MaxWait is %v; it must not be negative", config.MaxWait)
	}
	pages, err := cache.Bind(n, cache.InSpace[pageKey, *page](pageSpace))
	if err != nil {
		return nil, fmt.Errorf("httpcache: %w", err)
	}
	config.MaxBody = cmp.Or(config.MaxBody, defaultMaxBody)
	flights := flight.NewGroup[flightKey](cmp.Or(config.MaxWait, defaultMaxWait))
	return &Cache{config: config, named: n, pages: pages, flights: flights}, nil
}

// Handler returns next behind the cache. It answers GET and HEAD from stored
// pages where it may, and drops the pages of a URL that an unsafe method has
// changed. On a miss next runs on the request's goroutine, and what it writes
// streams to the client.
func (c *Cache) Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.Method {
		case http.MethodGet, http.MethodHead:
			c.newExchange(next, w, r).serve()
		case http.MethodOptions, http.MethodTrace, http.MethodConnect:
			next.ServeHTTP(w, r)
		default:
			c.serveUnsafe(next, w, r)
		}
	})
}

func (c *Cache) newExchange(next http.Handler, w http.ResponseWriter, r *http.Request) *exchange {
	x := &exchange{
		cache: c, next: next, w: w, r: r,
		demands: rules.DemandsOf(r.Header),
		sender:  rules.SenderOf(r, c.config.IgnoreCookie),
	}
	var scope string
	if c.config.Scope != nil {
		scope = c.config.Scope(r)
	}
	x.sender.Scoped = scope != ""
	x.first = keyOf(r, scope)
	return x
}
