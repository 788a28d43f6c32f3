package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

// entries is how many the caches of each benchmark hold between them.
const entries = 100_000

// BenchmarkPutWhenFull puts new keys with a flat value, so that each put evicts.
// Compare "balanced" and "largest" with "count" for the same caches and TTL.
func BenchmarkPutWhenFull(b *testing.B) {
	bytes := entries * entrySize(b)
	for _, n := range []int{1, 2, 500} {
		for _, ttl := range []time.Duration{0, time.Hour} {
			for _, limit := range []string{"count", "balanced", "largest"} {
				cfg := manager.Config{Defaults: config.Cache{MaxEntries: entries / n, TTL: ttl}}
				if limit != "count" {
					cfg.Pools = map[string]config.Pool{"app": {Heap: bytes, Evictor: limit}}
					cfg.Defaults = config.Cache{Pool: "app", TTL: ttl}
				}
				b.Run(fmt.Sprintf("caches=%d/ttl=%v/limit=%s", n, ttl, limit), func(b *testing.B) {
					putWhenFull(b, open(b, cfg, n))
				})
			}
		}
	}
}

func putWhenFull(b *testing.B, caches []*cache.Cache[int, int]) {
	ctx, key := b.Context(), 0
	put := func() {
		if err := caches[key%len(caches)].Put(ctx, key, key); err != nil {
			b.Fatal(err)
		}
		key++
	}
	for key < 3*entries {
		put()
	}
	b.ReportAllocs()
	for b.Loop() {
		put()
	}
}

func entrySize(b *testing.B) config.Size {
	c := open(b, manager.Config{Defaults: config.Cache{Heap: config.GiB}}, 1)[0]
	if err := c.Put(b.Context(), 0, 0); err != nil {
		b.Fatal(err)
	}
	return config.Size(c.Stats().HeapBytes)
}

func open(b *testing.B, cfg manager.Config, n int) []*cache.Cache[int, int] {
	m, err := manager.New(cfg)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { m.Close() })
	caches := make([]*cache.Cache[int, int], n)
	for i := range caches {
		if caches[i], err = manager.Cache[int, int](m, fmt.Sprint("cache", i)); err != nil {
			b.Fatal(err)
		}
	}
	return caches
}
