package httpcache

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/cachegen/cachegen/runtime/httpcache/internal/capture"
)

// EvictURL drops the pages of an absolute URL, in every variant and scope and
// under both schemes, with any that are being made. The query is part of the URL.
func (c *Cache) EvictURL(ctx context.Context, rawURL string) error {
	u, err := url.Parse(rawURL)
	if err != nil {
		return fmt.Errorf("httpcache: %w", err)
	}
	if u.Host == "" {
		return fmt.Errorf("httpcache: URL %q has no host; write it as https://host/path", rawURL)
	}
	return c.named.EvictTags(ctx, urlTag(u))
}

// EvictScope drops the pages of one scope, as [Config.Scope] names it, with any
// that are being made.
func (c *Cache) EvictScope(ctx context.Context, scope string) error {
	if scope == "" {
		return errors.New("httpcache: the scope is empty; to drop the application's pages, clear the named cache")
	}
	return c.named.EvictTags(ctx, scopeTag(scope))
}

// serveUnsafe drops the pages that a request may have changed (RFC 9111, 4.4).
// It does so before the header goes out, since the client may come straight
// back, and again at the end, since the handler may commit after it has answered.
func (c *Cache) serveUnsafe(next http.Handler, w http.ResponseWriter, r *http.Request) {
	target := targetOf(r)
	tags := []string{urlTag(target)} // all that is known if the handler panics or hijacks
	evict := func() {
		if len(tags) > 0 {
			_ = c.named.EvictTags(context.WithoutCancel(r.Context()), tags...) // a failing tier is logged
		}
	}
	defer evict()
	rec := capture.Recorder{Header: func(status int) capture.Plan {
		if status >= 400 {
			tags = nil
		} else {
			tags = append(tags, locationTags(target, w.Header())...)
		}
		evict()
		return capture.Plan{}
	}}
	rec.Serve(next, w, r)
}

// locationTags leaves out other hosts, whose pages are not this one's to drop.
func locationTags(target *url.URL, h http.Header) []string {
	var tags []string
	for _, name := range [...]string{"Location", "Content-Location"} {
		if ref := h.Get(name); ref != "" {
			if u, err := target.Parse(ref); err == nil && hostOf(u) == hostOf(target) {
				tags = append(tags, urlTag(u))
			}
		}
	}
	return tags
}
