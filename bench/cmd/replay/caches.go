package main

import (
	"context"
	"errors"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/maypok86/otter/v2"

	"github.com/cachegen/cachegen/runtime/cache"
)

// contender replays a trace through a new cache, and counts the hits.
//
// Caches that evict in the background are made to finish after each put.
// Otherwise they would hold more than their capacity, or drop puts, by an
// amount that depends on the speed of the replay.
type contender struct {
	name   string
	replay func(t *trace, capacity int) (hits int, err error)
}

func contenders() []contender {
	return []contender{
		policy("adaptive"), policy("lru"), policy("lfu"), policy("fifo"), policy("clock"),
		{"otter", replayOtter},
		{"theine", replayTheine},
		{"ristretto", replayRistretto},
		{"golang-lru", replayGolangLRU},
		{"optimum", replayOptimum},
	}
}

func names(cs []contender) (names []string) {
	for _, c := range cs {
		names = append(names, c.name)
	}
	return names
}

func countHits(t *trace, get func(key int) (struct{}, bool), put func(key int)) (hits int) {
	for _, key := range t.keys {
		if _, ok := get(key); ok {
			hits++
		} else {
			put(key)
		}
	}
	return hits
}

func policy(name string) contender {
	return contender{name, func(t *trace, capacity int) (int, error) {
		c, err := cache.New[int, struct{}](cache.Config{MaxEntries: capacity, Policy: name})
		if err != nil {
			return 0, err
		}
		ctx := context.Background()
		hits := countHits(t,
			func(key int) (struct{}, bool) { return c.Get(ctx, key) },
			func(key int) {
				if err == nil {
					err = c.Put(ctx, key, struct{}{})
				}
			})
		return hits, errors.Join(err, c.Close())
	}}
}

func replayOtter(t *trace, capacity int) (int, error) {
	c, err := otter.New(&otter.Options[int, struct{}]{MaximumSize: capacity, Executor: func(f func()) { f() }})
	if err != nil {
		return 0, err
	}
	defer c.StopAllGoroutines()
	return countHits(t, c.GetIfPresent, func(key int) { c.Set(key, struct{}{}) }), nil
}

func replayTheine(t *trace, capacity int) (int, error) {
	c, err := theine.NewBuilder[int, struct{}](int64(capacity)).Build()
	if err != nil {
		return 0, err
	}
	defer c.Close()
	return countHits(t, c.Get, func(key int) {
		c.Set(key, struct{}{}, 1)
		c.Wait()
	}), nil
}

func replayRistretto(t *trace, capacity int) (int, error) {
	c, err := ristretto.NewCache(&ristretto.Config[int, struct{}]{
		NumCounters:        10 * int64(capacity), // this and BufferItems as its documentation advises
		BufferItems:        64,
		MaxCost:            int64(capacity),
		IgnoreInternalCost: true,
	})
	if err != nil {
		return 0, err
	}
	defer c.Close()
	return countHits(t, c.Get, func(key int) {
		c.Set(key, struct{}{}, 1)
		c.Wait()
	}), nil
}

func replayGolangLRU(t *trace, capacity int) (int, error) {
	c, err := lru.New[int, struct{}](capacity)
	if err != nil {
		return 0, err
	}
	return countHits(t, c.Get, func(key int) { c.Add(key, struct{}{}) }), nil
}
