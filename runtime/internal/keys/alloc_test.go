//go:build !race

// The race detector makes sync.Pool drop what it is given.

package keys_test

import (
	"math/big"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

type query struct {
	tenant int64
	name   string
	page   int32
	desc   bool
}

func TestLookUpsDoNotAllocate(t *testing.T) {
	type rich struct {
		query
		ids  []int
		opt  *string
		at   time.Time
		zone *time.Location
		addr netip.Addr
		n    *big.Int
		tags map[string]string
		held any
	}
	flat, deep := plan[query](t), plan[rich](t)
	at, addr, n := time.Now(), netip.MustParseAddr("192.0.2.1"), big.NewInt(7)
	stored := rich{query{1, "a", 2, true}, []int{1, 2}, new("x"), at, time.UTC, addr, big.NewInt(7), map[string]string{"a": "b", "c": "d"}, pair{"a", "b"}}
	found := true
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		q := query{1, "a", 2, true}
		_, ok := flat.Hash(&q)
		found = found && ok && flat.Equal(&q, &stored.query) && flat.Clone(q) == q

		opt := "x"
		k := rich{q, []int{1, 2}, &opt, at, time.UTC, addr, n, map[string]string{"a": "b", "c": "d"}, pair{"a", "b"}}
		_, ok = deep.Hash(&k)
		found = found && ok && deep.Equal(&k, &stored)
	}))
	assert.True(t, found)
}

// The key lives on a stack that has to move, more than once, in the middle of the walk.
func TestKeyOnAGrowingStack(t *testing.T) {
	type key struct {
		m    map[int]*link
		tail []int
	}
	p, deep := plan[key](t), chain(900)
	stored := key{map[int]*link{1: deep, 2: chain(900)}, []int{1, 2}}
	want, done := hash(t, p, stored), make(chan bool)
	for range 20 {
		go func() {
			k := key{map[int]*link{1: deep, 2: deep}, []int{1, 2}}
			h, ok := p.Hash(&k)
			done <- ok && h == want && p.Equal(&k, &stored)
		}()
		assert.True(t, <-done)
	}
}

func benchmarkLookUp[K any](b *testing.B, name string, k K) {
	p := plan[K](b)
	stored := p.Clone(k)
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			if _, ok := p.Hash(&k); !ok || !p.Equal(&k, &stored) {
				b.Fatal("not found")
			}
		}
	})
}

func BenchmarkHashAndEqual(b *testing.B) {
	benchmarkLookUp(b, "int32", int32(1))
	benchmarkLookUp(b, "struct", query{1, "alice", 2, true})
	benchmarkLookUp(b, "slice", []int64{1, 2, 3, 4})
	benchmarkLookUp(b, "time", time.Now())
	benchmarkLookUp(b, "map", map[string]string{"a": "b", "c": "d"})
}
