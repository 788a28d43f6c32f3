package pool

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

const commons = 1_000_000

// share runs rounds of a load on two members, and returns the first's part of the pool.
func share(rounds int, load func(i int, r *rand.Rand, a, b *lru)) float64 {
	p := New(Options{Limit: commons})
	a, b, r := join(p, 0), join(p, 0), rand.New(rand.NewPCG(1, 2))
	b.fill(1<<30, commons/100)
	for i := range rounds {
		load(i, r, a, b)
	}
	return float64(a.Bytes()) / commons
}

func TestBalancedGivesBytesWhereTheyEarnHits(t *testing.T) {
	assert.Greater(t, share(100_000, func(i int, r *rand.Rand, hot, scan *lru) {
		hot.read(r.Uint64N(20_000), 100)
		scan.read(uint64(i), 100)
	}), 0.95, "beside a member that only misses")

	assert.Greater(t, share(100_000, func(i int, r *rand.Rand, hot, written *lru) {
		hot.read(r.Uint64N(20_000), 100)
		written.put(item{key: uint64(i % 6000), size: 100})
	}), 0.95, "beside a member that is never read")

	assert.Greater(t, share(100_000, func(i int, r *rand.Rand, late, early *lru) {
		if i < 50_000 {
			early.read(r.Uint64N(12_000), 100)
		} else {
			late.read(r.Uint64N(12_000), 100)
		}
	}), 0.95, "beside a member that has gone idle")

	assert.InDelta(t, 0.6, share(100_000, func(_ int, r *rand.Rand, small, large *lru) {
		small.read(r.Uint64N(6000), 100)
		large.read(r.Uint64N(6000), 2000)
	}), 0.08, "small values, all of them, before large ones")

	assert.InDelta(t, 0.8, share(100_000, func(i int, r *rand.Rand, loop, sparse *lru) {
		loop.read(uint64(i%8000), 100)
		sparse.read(r.Uint64N(100_000), 100)
	}), 0.1, "a loop that hits only when it fits")
}

func TestBalancedFindsTheFewThatHitAmongMany(t *testing.T) {
	p := New(Options{Limit: 5 * commons})
	members := make([]*lru, 500)
	for i := range members {
		members[i] = join(p, 0)
	}
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 150_000 {
		members[r.IntN(20)].read(r.Uint64N(2000), 100)
		members[20+r.IntN(480)].read(uint64(i), 100)
	}
	for _, c := range members[:20] {
		assert.Greater(t, c.Bytes(), int64(180_000))
	}
}
