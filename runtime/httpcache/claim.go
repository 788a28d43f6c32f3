package httpcache

import (
	"context"
	"time"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// claim is the right to store what is about to be computed, which an evict in
// the meantime takes away. It ends at the first store or release, and later
// calls do nothing, so a release can always be deferred.
type claim[V any] struct {
	ctx  context.Context // outlives the request, so that a lease is always returned
	open *engine.Claim[V]
}

func claimKey[K, V any](ctx context.Context, c *cache.Cache[K, V], key K) *claim[V] {
	return &claim[V]{ctx: context.WithoutCancel(ctx), open: (*engine.View[K, V])(c).Claim(ctx, key)}
}

// store reports whether value was kept. A zero ttl means the cache's.
func (c *claim[V]) store(value V, ttl time.Duration, tags []string) bool {
	open := c.open
	c.open = nil
	return open != nil && open.Store(c.ctx, engine.Entry[V]{Value: value, TTL: ttl, Tags: tags})
}

func (c *claim[V]) release() {
	if open := c.open; open != nil {
		c.open = nil
		open.Release(c.ctx)
	}
}
