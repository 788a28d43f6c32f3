package main

import (
	"context"
	"time"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	"github.com/hashicorp/golang-lru/v2/expirable"
	"github.com/maypok86/otter/v2"
	"github.com/maypok86/otter/v2/stats"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

const ttl = time.Hour

// subject is a cache with a TTL and, if it has them, statistics. Every
// contender pays for the same call through a func.
type subject[K any] struct {
	read  func(context.Context, K) // loads on a miss
	write func(context.Context, K)
	sync  func() // waits for buffered writes
	close func()
}

type contender[K any] struct {
	name string
	open func(capacity int) subject[K]
}

type pair struct {
	id   int64
	name string
}

func decorated(capacity int) (*CachedService, *manager.Manager) {
	m := must(manager.New(manager.Config{Defaults: config.Cache{MaxEntries: capacity, TTL: ttl}}))
	return must(NewCachedService(&Service{}, m)), m
}

func closer(m *manager.Manager) func() { return func() { check(m.Close()) } }

func byID() contender[int64] {
	return contender[int64]{"cachegen", func(capacity int) subject[int64] {
		d, m := decorated(capacity)
		return subject[int64]{
			read:  func(ctx context.Context, k int64) { _, _ = d.ByID(ctx, k) },
			write: func(ctx context.Context, k int64) { _, _ = d.Save(ctx, k) },
			close: closer(m),
		}
	}}
}

// byHand is cachegen as the peers are used: its put has no method to watch over.
func byHand() contender[int64] {
	return contender[int64]{"cachegen, by hand", func(capacity int) subject[int64] {
		c := must(cache.New[int64, int64](cache.Config{MaxEntries: capacity, TTL: ttl}))
		load := func(_ context.Context, k int64) (int64, error) { return k, nil }
		return subject[int64]{
			read:  func(ctx context.Context, k int64) { _, _ = c.GetOrLoad(ctx, k, load) },
			write: func(ctx context.Context, k int64) { _ = c.Put(ctx, k, k) },
			close: func() { check(c.Close()) },
		}
	}}
}

func byName() contender[string] {
	return contender[string]{"cachegen", func(capacity int) subject[string] {
		d, m := decorated(capacity)
		return subject[string]{read: func(ctx context.Context, k string) { _, _ = d.ByName(ctx, k) }, close: closer(m)}
	}}
}

func byPair() contender[pair] {
	return contender[pair]{"cachegen", func(capacity int) subject[pair] {
		d, m := decorated(capacity)
		return subject[pair]{read: func(ctx context.Context, k pair) { _, _ = d.ByPair(ctx, k.id, k.name) }, close: closer(m)}
	}}
}

func otters[K comparable]() []contender[K] {
	open := func(capacity int, clock otter.Clock, stop func()) subject[K] {
		c := otter.Must(&otter.Options[K, int64]{
			MaximumSize: capacity, ExpiryCalculator: otter.ExpiryWriting[K, int64](ttl), StatsRecorder: stats.NewCounter(), Clock: clock,
		})
		var loader otter.Loader[K, int64] = otter.LoaderFunc[K, int64](func(context.Context, K) (int64, error) { return 1, nil })
		return subject[K]{
			read:  func(ctx context.Context, k K) { _, _ = c.Get(ctx, k, loader) },
			write: func(_ context.Context, k K) { c.Set(k, 1) },
			sync:  c.CleanUp,
			close: func() { c.StopAllGoroutines(); stop() },
		}
	}
	return []contender[K]{
		{"otter", func(capacity int) subject[K] { return open(capacity, nil, func() {}) }},
		{"otter, coarse clock", func(capacity int) subject[K] {
			clock := otter.NewCoarseClock(10 * time.Millisecond)
			return open(capacity, clock, clock.Stop)
		}},
	}
}

func openTheine(capacity int) subject[int64] {
	c := must(theine.NewBuilder[int64, int64](int64(capacity)).BuildWithLoader(
		func(_ context.Context, k int64) (theine.Loaded[int64], error) {
			return theine.Loaded[int64]{Value: k, Cost: 1, TTL: ttl}, nil
		}))
	return subject[int64]{
		read:  func(ctx context.Context, k int64) { _, _ = c.Get(ctx, k) },
		write: func(_ context.Context, k int64) { c.SetWithTTL(k, k, 1, ttl) },
		sync:  c.Wait,
		close: c.Close,
	}
}

// Ristretto drops writes when its buffer is full, which flatters its writes.
func openRistretto(capacity int) subject[int64] {
	c := must(ristretto.NewCache(&ristretto.Config[int64, int64]{
		NumCounters: 10 * int64(capacity), MaxCost: int64(capacity), BufferItems: 64, IgnoreInternalCost: true, Metrics: true,
	}))
	return subject[int64]{
		read: func(_ context.Context, k int64) {
			if _, ok := c.Get(k); !ok {
				c.SetWithTTL(k, k, 1, ttl)
			}
		},
		write: func(_ context.Context, k int64) { c.SetWithTTL(k, k, 1, ttl) },
		sync:  c.Wait,
		close: c.Close,
	}
}

func openGolangLRU(capacity int) subject[int64] {
	c := expirable.NewLRU[int64, int64](capacity, nil, ttl)
	return subject[int64]{
		read: func(_ context.Context, k int64) {
			if _, ok := c.Get(k); !ok {
				c.Add(k, k)
			}
		},
		write: func(_ context.Context, k int64) { c.Add(k, k) },
		close: c.Purge,
	}
}

func everyContender() []contender[int64] {
	return append(append([]contender[int64]{byID()}, otters[int64]()...),
		contender[int64]{"theine", openTheine}, contender[int64]{"ristretto", openRistretto}, contender[int64]{"golang-lru", openGolangLRU})
}

// fill loads n keys, and waits until the cache has taken them in.
func (s subject[K]) fill(n int, key func(int) K) {
	for i := range n {
		s.read(context.Background(), key(i))
		if s.sync != nil && (i%1024 == 0 || i == n-1) {
			s.sync()
		}
	}
}
