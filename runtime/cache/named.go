package cache

import (
	"context"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/engine"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Named is a named cache as a whole: every space, key type and value type under
// one budget. It is safe for concurrent use. Its zero value is not usable.
type Named engine.Cache

func (n *Named) engine() *engine.Cache { return (*engine.Cache)(n) }

// Bind returns the entries of n that have keys of type K. It fails if K cannot
// be compared by content, if those entries have another value type, or if n has
// a tier outside the heap and V cannot be encoded without loss.
func Bind[K, V any](n *Named, opts ...Option[K, V]) (*Cache[K, V], error) {
	var o options[K, V]
	for _, opt := range opts {
		if opt.set != nil {
			opt.set(&o)
		}
	}
	if o.err != nil {
		return nil, o.err
	}
	v, err := engine.Bind(n.engine(), o.space, o.hooks)
	return (*Cache[K, V])(v), err
}

// Name returns the cache's name.
func (n *Named) Name() string { return n.engine().Name() }

// Clear removes every entry, in constant time.
func (n *Named) Clear(ctx context.Context) error {
	return n.engine().Drop(ctx, engine.Removal{All: true})
}

// ClearSpace removes the entries of one space. The default space is "".
func (n *Named) ClearSpace(ctx context.Context, space string) error {
	return n.engine().Drop(ctx, engine.Removal{Spaces: []string{space}})
}

// EvictTags removes the entries that bear any of tags, in every space.
func (n *Named) EvictTags(ctx context.Context, tags ...string) error {
	return n.engine().Drop(ctx, engine.Removal{Tags: slices.Clone(tags)})
}

// Stats returns the cache's statistics.
func (n *Named) Stats() stats.Cache { return n.engine().Stats() }
