package cache

import (
	"context"
	"errors"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// ErrNotFound is the error of [Cache.Load] for a key that the bulk loader left out.
var ErrNotFound = errors.New("key not found")

// Load is GetOrLoad with the cache's loader, or else its bulk loader.
func (c *Cache[K, V]) Load(ctx context.Context, key K) (V, error) {
	value, ok := c.view().Hit(ctx, key)
	if ok {
		return value, nil
	}
	one, many, err := c.view().Loaders()
	if err != nil {
		return value, err
	}
	if one != nil {
		return c.view().Load(ctx, key, one)
	}
	results, err := c.view().LoadAll(ctx, []K{key}, many)
	if err == nil && !results[0].Found {
		err = ErrNotFound
	}
	return results[0].Value, err
}

// LoadAll is GetOrLoadAll with c's bulk loader, or else with its loader, key by
// key. It is no method, as only comparable keys can index the result.
func LoadAll[K comparable, V any](ctx context.Context, c *Cache[K, V], keys []K) (map[K]V, error) {
	one, many, err := c.view().Loaders()
	if err != nil {
		return nil, err
	}
	if many != nil {
		return collect(ctx, c, keys, many)
	}
	values := make(map[K]V, len(keys))
	for _, key := range keys {
		if values[key], err = c.GetOrLoad(ctx, key, one); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// GetOrLoadAll returns the values under keys, loading the missing ones in one
// call, each once. Keys that load leaves out are left out of the result, and
// are not cached. The map belongs to the caller.
func GetOrLoadAll[K comparable, V any](ctx context.Context, c *Cache[K, V], keys []K, load func(context.Context, []K) (map[K]V, error)) (map[K]V, error) {
	return collect(ctx, c, keys, bulk(load))
}

func collect[K comparable, V any](ctx context.Context, c *Cache[K, V], keys []K, load engine.BulkLoader[K, V]) (map[K]V, error) {
	results, err := c.view().LoadAll(ctx, keys, load)
	if err != nil {
		return nil, err
	}
	values := make(map[K]V, len(keys))
	for i, r := range results {
		if r.Found {
			values[keys[i]] = r.Value
		}
	}
	return values, nil
}

func bulk[K comparable, V any](load func(context.Context, []K) (map[K]V, error)) engine.BulkLoader[K, V] {
	return func(ctx context.Context, keys []K, set func(int, V)) error {
		found, err := load(ctx, slices.Clone(keys)) // load may sort its argument
		for i, key := range keys {
			if value, ok := found[key]; ok {
				set(i, value)
			}
		}
		return err
	}
}
