package policy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const requests = 60_000

// workloads returns traces meant for a cache of about n entries, each with the
// least by which adaptive must lead lru, in points.
func workloads(n int) map[string]workload {
	rng := rand.New(rand.NewPCG(uint64(n), 2))
	z := rand.NewZipf(rng, 1.01, 1, uint64(50*n))
	zipf := func(int) int { return int(z.Uint64()) }
	loop := func(i int) int { return -1 - i%(n*3/2) }
	sliding := func(i int) int { return 1e6 + i/8 + rng.IntN(n) }
	var stack []int
	return map[string]workload{
		"zipf": {generate(requests, zipf), 5},
		"loop": {generate(requests, loop), 55},
		"zipf with scans": {generate(requests, func(i int) int {
			if i/(2*n)%3 == 0 {
				return -i
			}
			return zipf(i)
		}), 5},
		"zipf with a loop": {generate(requests, func(i int) int {
			if i%2 == 0 {
				return loop(i / 2)
			}
			return zipf(i)
		}), 10},
		"shifting zipf":     {generate(requests, func(i int) int { return zipf(i) + i/(30*n)*100*n }), 0},
		"shifting hot set":  {generate(requests, func(i int) int { return rng.IntN(n*3/4) + i/(20*n)*n }), -1},
		"sliding hot set":   {generate(requests, sliding), -1.5},
		"each key twice":    {generate(requests, func(i int) int { return i/2 - i%2*n/4 }), -1.5},
		"recency then loop": {append(generate(requests/2, sliding), generate(requests/2, loop)...), 15},
		"loop then recency": {append(generate(requests/2, loop), generate(requests/2, sliding)...), 20},
		"recency alone": {generate(requests, func(i int) int {
			key := i
			if at := len(stack) - 1 - int(rng.ExpFloat64()*float64(n)); at >= 0 && i%10 > 0 {
				key = stack[at]
				stack = slices.Delete(stack, at, at+1)
			}
			stack = append(stack, key)
			return key
		}), -1.5},
	}
}

type workload struct {
	keys []int
	lead float64
}

func hitRatio(c *testCache, keys []int) float64 {
	return 100 * float64(c.use(keys...)) / float64(len(keys))
}

func TestAdaptiveHitRatio(t *testing.T) {
	for _, n := range []int{40, 400} {
		for name, w := range workloads(n) {
			got, lru := hitRatio(newTestCache(t, "adaptive", n), w.keys), hitRatio(newTestCache(t, "lru", n), w.keys)
			t.Logf("%s, %d entries: adaptive %.1f, lru %.1f", name, n, got, lru)
			assert.GreaterOrEqual(t, got, lru+w.lead, "%s, %d entries", name, n)
		}
	}
}

func TestAdaptiveHitRatioUnderAByteLimit(t *testing.T) {
	const n, meanSize = 400, 100
	for name, w := range workloads(n) {
		ratio := func(policy string) float64 {
			c := newTestCache(t, policy, n*meanSize)
			c.size = func(key int) int { return 1 - int(meanSize*math.Log(float64(mix(^key)%1000+1)/1000)) }
			return hitRatio(c, w.keys)
		}
		got, lru := ratio("adaptive"), ratio("lru")
		t.Logf("%s: adaptive %.1f, lru %.1f", name, got, lru)
		assert.GreaterOrEqual(t, got, lru+w.lead, name)
	}
}

func TestAdaptiveKeepsHotKeysThroughAScan(t *testing.T) {
	for _, n := range []int{10, 100, 5000} {
		c, hot := newTestCache(t, "adaptive", n), span(0, n/2)
		c.use(slices.Repeat(hot, 3)...)
		c.use(span(n, 10*n)...)
		assert.GreaterOrEqual(t, c.use(hot...), len(hot)*98/100, "%d entries", n)
	}
}

func TestAdaptiveTakesInANewWorkingSet(t *testing.T) {
	for _, n := range []int{2, 10, 100, 5000} {
		c, next := newTestCache(t, "adaptive", n), span(n, n*9/10)
		c.use(slices.Repeat(span(0, n), 20)...)
		c.use(slices.Repeat(next, 4)...)
		assert.GreaterOrEqual(t, c.use(next...), len(next)*95/100, "%d entries", n)
	}
}

func TestAdaptiveSurvivesItsClockWrapping(t *testing.T) {
	keys := workloads(100)["zipf"].keys[:10_000]
	early, late := newTestCache(t, "adaptive", 100), newTestCache(t, "adaptive", 100)
	p := late.Policy.(*adaptive)
	p.tick = tickMask + 1 - 512
	late.recorder.tick.Store(p.tick)
	assert.Equal(t, early.use(keys...), late.use(keys...))
	assert.Less(t, p.tick, uint32(tickMask/2))
}

func TestAdaptiveHitsWriteOnceATick(t *testing.T) {
	c := newTestCache(t, "adaptive", 1000)
	c.use(span(0, 1000)...)
	c.use(0)
	mark := c.nodes[0].Mark.Load()
	c.use(make([]int, 100)...)
	assert.Equal(t, mark, c.nodes[0].Mark.Load())
	assert.Equal(t, c.recorder.tick.Load(), mark>>tickShift, "the slow path is not taken")
}

func TestGhostsFollowTheLengthOfTheCache(t *testing.T) {
	c := newTestCache(t, "adaptive", 4000)
	p := c.Policy.(*adaptive)
	bytes := func() int { return len(p.ghosts.buckets) * ways * 4 }
	assert.LessOrEqual(t, unsafe.Sizeof(*p), uintptr(320))

	c.use(span(0, 4000)...)
	assert.Zero(t, bytes(), "before the first eviction")
	c.use(-1)
	assert.Equal(t, 8*4000, bytes())

	c.limit *= 2
	c.use(span(4000, 4001)...)
	assert.Equal(t, 8*8000, bytes())
	for c.Len() > 1000 {
		c.evict()
		require.LessOrEqual(t, bytes(), 11*c.Len())
	}
	for key := range c.nodes {
		c.remove(key)
	}
	assert.Zero(t, bytes())
}

func TestGhostsRememberRecentKeysOnly(t *testing.T) {
	const n = 3200
	var table ghosts
	table.fit(n)
	for key := range 10 * n {
		table.put(mix(key), 1000, ghost{age: 40, count: 9, fromWindow: true})
	}
	g, ok := table.take(mix(10*n-n/4-1), 1002)
	require.True(t, ok)
	assert.Equal(t, ghost{age: 42, count: 9, fromWindow: true, behind: 0.25}, g)

	found := func(keys []int) (count int) {
		for _, key := range keys {
			if _, ok := table.take(mix(key), 1002); ok {
				count++
			}
		}
		return count
	}
	assert.Greater(t, found(span(9*n, n)), n*95/100)
	assert.Less(t, found(span(9*n, n)), n/100, "taken already")
	assert.Less(t, found(span(0, n)), n/100, "too old")
}

func TestAdaptiveEvictsTheUnusedKeyOfATinyCache(t *testing.T) {
	for unused := range 3 {
		c := newTestCache(t, "adaptive", 3)
		c.use(0, 1, 2)
		c.use((unused+1)%3, (unused+2)%3)
		assert.Equal(t, unused, c.evict())
	}
}
