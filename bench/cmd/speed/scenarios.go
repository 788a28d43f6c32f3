package main

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
)

const (
	keyCount  = 1 << 15
	traceSize = 1 << 17
)

// A scenario is one workload, and an entrant is a cache that is ready for it.
type scenario struct {
	name     string
	entrants []entrant
}

type entrant struct {
	name  string
	start func() (work workload, stop func())
}

// A workload makes n operations on one goroutine.
type workload func(n int)

func enter[K any](name string, contenders []contender[K], key func(int) K, work func(subject[K]) workload) scenario {
	s := scenario{name: name}
	for _, c := range contenders {
		s.entrants = append(s.entrants, entrant{c.name, func() (workload, func()) {
			sub := c.open(keyCount)
			sub.fill(keyCount, key)
			return work(sub), sub.close
		}})
	}
	return s
}

// zipf returns a trace over n keys.
func zipf[K any](n int, key func(int) K) []K {
	ranks := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 1, uint64(n-1))
	keys, trace := map[int]K{}, make([]K, traceSize)
	for i := range trace {
		rank := int(ranks.Uint64())
		if _, ok := keys[rank]; !ok {
			keys[rank] = key(rank)
		}
		trace[i] = keys[rank]
	}
	return trace
}

func intKey(i int) int64     { return int64(i) }
func stringKey(i int) string { return "customer-" + strconv.Itoa(i) }
func pairKey(i int) pair     { return pair{int64(i), "tenant-" + strconv.Itoa(i%16)} }

func hits[K any](ctx context.Context, n int, key func(int) K) func(subject[K]) workload {
	trace := zipf(n, key)
	return func(s subject[K]) workload {
		return func(n int) {
			at := rand.IntN(traceSize)
			for i := range n {
				s.read(ctx, trace[(at+i)%traceSize])
			}
		}
	}
}

func mixed(s subject[int64]) workload {
	ctx, trace := context.Background(), zipf(keyCount, intKey)
	return func(n int) {
		at := rand.IntN(traceSize)
		for i := range n {
			if k := trace[(at+i)%traceSize]; i%4 == 0 {
				s.write(ctx, k)
			} else {
				s.read(ctx, k)
			}
		}
	}
}

// misses reads keys that have never been seen, so each is loaded and evicts.
func misses(s subject[int64]) workload {
	var used atomic.Int64
	used.Store(1 << 32)
	return func(n int) {
		ctx, first := context.Background(), used.Add(int64(n))-int64(n)
		for i := range int64(n) {
			s.read(ctx, first+i)
		}
	}
}

// requestContext is as deep as that of a typical HTTP handler. A decorator
// searches it for a transaction or a switch; the peers do not look at it.
func requestContext() context.Context {
	type key struct{ n int }
	ctx := context.Background()
	for i := range 6 {
		ctx = context.WithValue(ctx, key{i}, i)
	}
	return ctx
}

func scenarios() []scenario {
	all, plain := everyContender(), context.Background()
	return []scenario{
		enter("hit, int64 key", all, intKey, hits(plain, keyCount, intKey)),
		enter("hit, string key", append([]contender[string]{byName()}, otters[string]()...), stringKey, hits(plain, keyCount, stringKey)),
		enter("hit, two-field key", append([]contender[pair]{byPair()}, otters[pair]()...), pairKey, hits(plain, keyCount, pairKey)),
		enter("hit, context of six values", all[:3], intKey, hits(requestContext(), keyCount, intKey)),
		enter("75% reads, 25% writes", append(slices.Clone(all), byHand()), intKey, mixed),
		enter("misses that evict", append(slices.Clone(all), byHand()), intKey, misses),
	}
}
