package policy

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

type hashedNode struct {
	entry.Node
	hash uint64
}

func hashed(n *entry.Node) *hashedNode { return (*hashedNode)(unsafe.Pointer(n)) }

func filled(name string, r *Recorder, size int) (Policy, []hashedNode) {
	p, nodes := New(name, r, func(n *entry.Node) uint64 { return hashed(n).hash }), make([]hashedNode, size)
	for i := range nodes {
		nodes[i].hash = mix(i)
		p.Add(&nodes[i].Node, nodes[i].hash)
	}
	return p, nodes
}

func BenchmarkHit(b *testing.B) {
	for _, name := range policyNames() {
		b.Run(name, func(b *testing.B) {
			var r Recorder
			_, nodes := filled(name, &r, 1024)
			b.ResetTimer()
			b.RunParallel(func(pb *testing.PB) {
				for i := 0; pb.Next(); i++ {
					r.Hit(&nodes[i%1024].Node)
				}
			})
		})
	}
}

// BenchmarkMiss times an eviction, an add, and a hit on a random node.
func BenchmarkMiss(b *testing.B) {
	for _, name := range policyNames() {
		for _, size := range []int{1000, 100_000, 1_000_000} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				var r Recorder
				p, nodes := filled(name, &r, size)
				key := size
				miss := func() {
					key++
					n := hashed(p.Evict())
					n.hash = mix(key)
					p.Add(&n.Node, n.hash)
					r.Hit(&nodes[rand.IntN(size)].Node)
				}
				for range size { // one lap, to reach the steady state
					miss()
				}
				for b.Loop() {
					miss()
				}
			})
		}
	}
}
