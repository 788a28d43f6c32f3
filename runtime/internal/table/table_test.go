package table

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/keys"
)

func newTable[K any](t *testing.T) *Table[K] {
	t.Helper()
	plan, err := keys.For[K]()
	require.NoError(t, err)
	table := new(Table[K])
	table.Init(plan)
	return table
}

func node[K any](key K) *entry.Node { return &(&Item[K]{Key: key}).Node }

func TestAgreesWithAMap(t *testing.T) {
	type pair struct {
		N    int
		Name string
	}
	t.Run("word", func(t *testing.T) { model(t, func(i int) int64 { return int64(i) << 32 }) })
	t.Run("short", func(t *testing.T) { model(t, func(i int) int16 { return int16(i) }) })
	t.Run("string", func(t *testing.T) { model(t, strconv.Itoa) })
	t.Run("struct", func(t *testing.T) { model(t, func(i int) pair { return pair{i % 7, strconv.Itoa(i / 7)} }) })
	t.Run("slice", func(t *testing.T) { model(t, func(i int) []int { return []int{i % 7, i / 7} }) })
}

// model fills and drains a table in turn, so that it grows and shrinks.
func model[K any](t *testing.T, key func(int) K) {
	t.Helper()
	const steps, phase, distinct = 24_000, 4000, 600
	r := rand.New(rand.NewPCG(1, 2))
	table, want := newTable[K](t), map[int]*entry.Node{}
	for step := range steps {
		i := r.IntN(distinct)
		n, old := node(key(i)), want[i]
		hash := table.HashOf(n)
		if table.Get(key(i)) != old || table.Find(n, hash) != old {
			require.Failf(t, "wrong node", "step %d, key %v", step, key(i))
		}
		filling := step/phase%2 == 0
		switch store := filling == (r.IntN(20) > 0); {
		case store && old == nil:
			table.Insert(n, hash)
			want[i] = n
		case store:
			table.Replace(old, n, hash)
			want[i] = n
		case old != nil:
			table.Delete(old, hash)
			delete(want, i)
		}
		if step%500 == 0 {
			holdsExactly(t, table, want)
		}
		if step == 2*phase+phase/2 {
			table.Reset()
			clear(want)
		}
	}
}

func holdsExactly[K any](t *testing.T, table *Table[K], want map[int]*entry.Node) {
	t.Helper()
	require.Equal(t, len(want), table.Len())
	yielded := map[*entry.Node]int{}
	for n := range table.All() {
		yielded[n]++
	}
	require.Len(t, yielded, len(want))
	for _, n := range want {
		require.Equal(t, 1, yielded[n])
	}
}

func TestEqualHashesKeepKeysApart(t *testing.T) {
	// More keys pass the home bucket than its count can hold, and they wrap round.
	const count, hash = 300, ^uint64(0)
	table := newTable[int64](t)
	a := &buckets{list: make([]bucket, 64)}
	table.buckets.Store(a)
	nodes := make([]*entry.Node, count)
	for i := range nodes {
		nodes[i] = node(int64(i))
		a.insert(nodes[i], hash)
	}
	for i, n := range nodes {
		require.Same(t, n, table.Find(n, hash), "key %d", i)
		a.remove(n, hash)
		require.Nil(t, table.Find(n, hash), "key %d", i)
	}
}

func TestShrinksWhenEmptied(t *testing.T) {
	table := newTable[int64](t)
	for i := range int64(10_000) {
		n := node(i)
		table.Insert(n, table.HashOf(n))
	}
	for i := range int64(10_000) {
		n := table.Get(i)
		table.Delete(n, table.HashOf(n))
	}
	assert.LessOrEqual(t, len(table.buckets.Load().list), 8)
}

func TestEachTableHasItsOwnSeed(t *testing.T) {
	assert.NotEqual(t, newTable[int64](t).HashOf(node(int64(1))), newTable[int64](t).HashOf(node(int64(1))))
	assert.NotEqual(t, newTable[string](t).HashOf(node("k")), newTable[string](t).HashOf(node("k")))
}

func TestUnusableKeyIsAbsent(t *testing.T) {
	table := newTable[any](t)
	var key any = func() {}
	_, ok := table.Hash(&key)
	assert.False(t, ok)
	assert.Nil(t, table.Get(key))
}

func TestGetAllocatesNothing(t *testing.T) {
	words, texts := newTable[int64](t), newTable[string](t)
	w, s := node(int64(1)), node("k")
	words.Insert(w, words.HashOf(w))
	texts.Insert(s, texts.HashOf(s))
	assert.Zero(t, testing.AllocsPerRun(10, func() { _, _ = words.Get(1), texts.Get("k") }))
}

func TestReadersNeverLoseAKeyThatStays(t *testing.T) {
	const staying, passing = 16, 1000
	table := newTable[string](t)
	insert := func(key string) {
		n := node(key)
		table.Insert(n, table.HashOf(n))
	}
	for i := range staying {
		insert(strconv.Itoa(i))
	}
	var done atomic.Bool
	var readers sync.WaitGroup
	defer readers.Wait()
	defer done.Store(true)
	for range 2 {
		readers.Go(func() {
			for i := 0; !done.Load(); i++ {
				key := strconv.Itoa(i % staying)
				if n := table.Get(key); n == nil || *Key[string](n) != key {
					assert.Failf(t, "lost a key", "%q", key)
					return
				}
			}
		})
	}
	for range 10 {
		for i := range passing {
			insert(fmt.Sprint("passing", i))
			old := table.Get(strconv.Itoa(i % staying))
			table.Replace(old, node(*Key[string](old)), table.HashOf(old))
		}
		for i := range passing {
			n := table.Get(fmt.Sprint("passing", i))
			table.Delete(n, table.HashOf(n))
		}
	}
}
