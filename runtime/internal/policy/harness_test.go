package policy

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

func forEachPolicy(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range policyNames() {
		t.Run(name, func(t *testing.T) { test(t, name) })
	}
}

func policyNames() []string { return []string{"adaptive", "lru", "lfu", "fifo", "clock"} }

// mix is the finaliser of SplitMix64.
func mix(key int) uint64 {
	x := uint64(key) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// testCache drives a policy as the heap does.
type testCache struct {
	Policy
	recorder Recorder
	nodes    map[int]*entry.Node
	keys     map[*entry.Node]int

	limit, used int
	size        func(key int) int
}

// newTestCache returns a cache of limit entries, which is checked when t ends.
func newTestCache(t *testing.T, name string, limit int) *testCache {
	c := &testCache{
		nodes: map[int]*entry.Node{},
		keys:  map[*entry.Node]int{},
		limit: limit,
		size:  func(int) int { return 1 },
	}
	c.Policy = New(name, &c.recorder, c.hash)
	t.Cleanup(func() {
		require.NoError(t, c.Check())
		require.Len(t, c.nodes, c.Len())
	})
	return c
}

func (c *testCache) hash(n *entry.Node) uint64 { return mix(c.keys[n]) }

// use reads each key, puts those that are missing, and returns the number of hits.
func (c *testCache) use(keys ...int) (hits int) {
	for _, key := range keys {
		if n := c.nodes[key]; n != nil {
			c.recorder.Hit(n)
			hits++
			continue
		}
		for c.used+c.size(key) > c.limit {
			c.evict()
		}
		c.Add(c.bind(key), mix(key))
	}
	return hits
}

func (c *testCache) overwrite(key int) {
	old := c.nodes[key]
	c.forget(old)
	c.Replace(old, c.bind(key))
}

func (c *testCache) remove(key int) {
	c.Remove(c.nodes[key])
	c.forget(c.nodes[key])
}

func (c *testCache) evict() int { return c.forget(c.Evict()) }

// drain returns every key in order of eviction.
func (c *testCache) drain() (keys []int) {
	for c.Len() > 0 {
		keys = append(keys, c.evict())
	}
	return keys
}

func (c *testCache) bind(key int) *entry.Node {
	n := new(entry.Node)
	c.nodes[key], c.keys[n] = n, key
	c.used += c.size(key)
	return n
}

func (c *testCache) forget(n *entry.Node) int {
	key, ok := c.keys[n]
	if !ok {
		panic("the policy gave up a node that it did not hold")
	}
	delete(c.keys, n)
	delete(c.nodes, key)
	c.used -= c.size(key)
	return key
}

// span returns n keys starting at first.
func span(first, n int) []int {
	return generate(n, func(i int) int { return first + i })
}

func generate(n int, key func(i int) int) []int {
	keys := make([]int, n)
	for i := range keys {
		keys[i] = key(i)
	}
	return keys
}
