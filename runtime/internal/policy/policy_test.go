package policy

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

func TestNames(t *testing.T) {
	assert.IsType(t, &adaptive{}, New("", new(Recorder), nil))
	assert.PanicsWithValue(t, `policy: unknown policy "mru"`, func() { New("mru", new(Recorder), nil) })
}

func TestEmptyPolicyHasNoVictim(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, name string) {
		c := newTestCache(t, name, 1)
		assert.Nil(t, c.Evict())
		c.use(1, 1, 2, 2)
		assert.Equal(t, []int{2}, c.drain())
		assert.Nil(t, c.Evict())
	})
}

func TestOrderOfEviction(t *testing.T) {
	for _, tc := range []struct {
		policy     string
		uses, want []int
	}{
		{"fifo", []int{2, 1, 1}, []int{1, 2, 3}},
		{"lru", []int{2, 1, 3}, []int{2, 1, 3}},
		{"lru", []int{3, 3, 3, 1}, []int{2, 3, 1}},
		{"clock", []int{2, 1}, []int{3, 1, 2}},
		{"lfu", []int{1, 1, 1, 3, 3, 2}, []int{2, 3, 1}},
	} {
		c := newTestCache(t, tc.policy, 3)
		c.use(1, 2, 3)
		c.use(tc.uses...)
		assert.Equal(t, tc.want, c.drain(), "%s after %v", tc.policy, tc.uses)
	}
}

func TestOverwriteIsAUse(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, name string) {
		read, written := newTestCache(t, name, 10), newTestCache(t, name, 10)
		read.use(span(0, 10)...)
		written.use(span(0, 10)...)
		for _, key := range []int{0, 4, 0, 2} {
			read.use(key)
			written.overwrite(key)
		}
		assert.Equal(t, read.drain(), written.drain())
	})
}

// queueModel is lru, fifo or clock as a textbook has it.
type queueModel struct {
	name string
	keys []int
	used map[int]bool
}

func (m *queueModel) remove(key int) {
	m.keys = slices.DeleteFunc(m.keys, func(k int) bool { return k == key })
	delete(m.used, key)
}

func (m *queueModel) use(key int) {
	if m.name == "lru" {
		m.remove(key)
	}
	if !slices.Contains(m.keys, key) {
		m.keys = append(m.keys, key)
	} else if m.name == "clock" {
		m.used[key] = true
	}
}

func (m *queueModel) evict() int {
	for {
		key := m.keys[0]
		used := m.used[key]
		m.remove(key)
		if !used {
			return key
		}
		m.keys = append(m.keys, key)
	}
}

func TestAgreesWithTextbook(t *testing.T) {
	for _, name := range []string{"lru", "fifo", "clock"} {
		for seed := range uint64(8) {
			rng := rand.New(rand.NewPCG(seed, 0))
			keys := 2 << seed
			c, m := newTestCache(t, name, keys), queueModel{name: name, used: map[int]bool{}}
			c.recorder.uses.Store(1<<32 - 5000) // so that lru's Marks wrap round
			for step := range 10_000 {
				switch key, op := rng.IntN(keys), rng.IntN(10); {
				case op < 2 && c.Len() > 0:
					require.Equal(t, m.evict(), c.evict(), "%s, seed %d, step %d", name, seed, step)
				case op == 2 && c.nodes[key] != nil:
					c.remove(key)
					m.remove(key)
				case op == 3 && c.nodes[key] != nil:
					c.overwrite(key)
					m.use(key)
				default:
					c.use(key)
					m.use(key)
				}
			}
		}
	}
}

func TestLFUEvictsALowestCount(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	c, counts := newTestCache(t, "lfu", 30), map[int]int{}
	p := c.Policy.(*lfu)
	for range 20_000 {
		key := int(rng.ExpFloat64() * 20)
		if c.nodes[key] == nil && c.Len() == c.limit {
			victim := c.evict()
			for _, count := range counts {
				require.LessOrEqual(t, counts[victim], count)
			}
			delete(counts, victim)
		}
		before := p.tick
		c.use(key)
		if p.tick != before {
			for k := range counts {
				counts[k] /= 2
			}
		}
		counts[key] = min(counts[key]+1, maxCount)
	}
	assert.Greater(t, p.tick, uint32(10), "halvings")
}

func TestLFUForgetsAFormerFavourite(t *testing.T) {
	c := newTestCache(t, "lfu", 10)
	c.use(make([]int, 1000)...)
	c.use(span(1, 100)...)
	assert.Contains(t, c.nodes, 0)
	c.use(span(101, 1000)...)
	assert.NotContains(t, c.nodes, 0)
}

// A hit meant for one policy can land under the next, so Marks are spoilt too.
func TestInvariantsHoldWhateverTheMarks(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, name string) {
		for seed := range uint64(8) {
			rng := rand.New(rand.NewPCG(seed, 1))
			c := newTestCache(t, name, 1<<seed)
			for step := range 4000 {
				key := rng.IntN(3 * c.limit)
				switch n, op := c.nodes[key], rng.IntN(8); {
				case n == nil || op > 2:
					c.use(key)
				case op == 0:
					c.remove(key)
					c.recorder.Hit(n)
					require.Zero(t, n.Queue)
				case op == 1:
					c.overwrite(key)
					require.Zero(t, n.Queue)
				default:
					n.Mark.Store(rng.Uint32())
				}
				if step%1000 == 999 {
					c.drain()
				}
				if step%16 == 0 {
					require.NoError(t, c.Check(), "seed %d, step %d", seed, step)
					require.Equal(t, len(c.nodes), c.Len())
				}
			}
		}
	})
}

func TestHitsRaceWithEvictionsAndNewPolicies(t *testing.T) {
	var (
		r     Recorder
		nodes [64]entry.Node
		done  atomic.Bool
		wg    sync.WaitGroup
	)
	defer wg.Wait()
	defer done.Store(true)
	for range 2 {
		wg.Go(func() {
			for i := 0; !done.Load(); i++ {
				r.Hit(&nodes[i%len(nodes)])
			}
		})
	}
	for _, name := range slices.Repeat(policyNames(), 3) {
		p := New(name, &r, func(*entry.Node) uint64 { return mix(0) })
		for i := range nodes {
			p.Add(&nodes[i], mix(i))
		}
		for i := range 300 {
			p.Add(p.Evict(), mix(i%2))
		}
		require.NoError(t, p.Check(), name)
		for range nodes {
			require.NotNil(t, p.Evict(), name)
		}
		require.Zero(t, p.Len(), name)
	}
}

func TestCheckNoticesABrokenLink(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, name string) {
		c := newTestCache(t, name, 10)
		c.use(span(0, 10)...)
		n := c.nodes[4]
		next := n.Next
		n.Next = next.Next
		assert.Error(t, c.Check())
		n.Next = next
	})
}
