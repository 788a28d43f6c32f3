package main

import (
	"math"
	"math/rand/v2"
)

// scenario is a load on two caches.
type scenario struct {
	name  string
	sizes [2]int // of each cache's values
	// next returns the cache and key of the ith of n reads.
	next func(r *rand.Rand, i, n int) (cache, key int)
}

// zipf draws one of n keys, the kth with a chance that falls as k to the -0.8.
func zipf(r *rand.Rand, n float64) int {
	const e = 1 - 0.8
	return int(math.Pow(1+r.Float64()*(math.Pow(n, e)-1), 1/e))
}

// scenarios are sized against a pool that holds about 12,000 small entries.
func scenarios() []scenario {
	const hot = 30_000
	small := [2]int{256, 256}
	return []scenario{
		{"Hot beside a scan", small, func(r *rand.Rand, i, _ int) (int, int) {
			if i%2 == 1 {
				return 1, i
			}
			return 0, zipf(r, hot)
		}},
		{"Hot beside one gone idle", small, func(r *rand.Rand, i, n int) (int, int) {
			if i < n/10 {
				return 1, zipf(r, hot)
			}
			return 0, zipf(r, hot)
		}},
		{"Small values beside large", [2]int{256, 8192}, func(r *rand.Rand, i, _ int) (int, int) {
			return i % 2, zipf(r, hot)
		}},
		{"Small beside large, keys read evenly", [2]int{256, 8192}, func(r *rand.Rand, i, _ int) (int, int) {
			return i % 2, r.IntN(10_000)
		}},
		{"Load shifts halfway", small, func(r *rand.Rand, i, n int) (int, int) {
			busy := 2 * i / n
			if i%10 == 0 {
				return 1 - busy, zipf(r, hot)
			}
			return busy, zipf(r, hot)
		}},
		{"Two equal loads", small, func(r *rand.Rand, i, _ int) (int, int) {
			return i % 2, zipf(r, hot)
		}},
		{"A loop that fits beside hot", small, func(r *rand.Rand, i, _ int) (int, int) {
			if i%2 == 0 {
				return 0, i / 2 % 8000
			}
			return 1, zipf(r, hot)
		}},
		{"A loop too large beside hot", small, func(r *rand.Rand, i, _ int) (int, int) {
			if i%2 == 0 {
				return 0, i / 2 % 20_000
			}
			return 1, zipf(r, hot)
		}},
	}
}
