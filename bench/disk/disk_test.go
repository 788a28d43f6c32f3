package disk

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/cachegen/cachegen/manager/config"
)

// entries is the size of the data set: about 100 MiB.
const entries = 100_000

// newValue returns bytes that do not compress.
func newValue() []byte {
	value := make([]byte, valueSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value)
	return value
}

func fill(b *testing.B, s store, n int) {
	value := newValue()
	for key := range n {
		check(b, s.put(key, value))
	}
}

// BenchmarkStore reads and overwrites random keys of a full store, and inserts
// new keys in order, starting afresh each time that the store is full.
func BenchmarkStore(b *testing.B) {
	value := newValue()
	for _, c := range contenders {
		b.Run(c.name, func(b *testing.B) {
			s, rng := c.open(b), rand.New(rand.NewPCG(1, 2))
			fill(b, s, entries)
			b.Run("get", func(b *testing.B) {
				for b.Loop() {
					if got, err := s.get(rng.IntN(entries)); err != nil || len(got) != valueSize {
						b.Fatal(len(got), err)
					}
				}
			})
			b.Run("overwrite", func(b *testing.B) {
				for b.Loop() {
					check(b, s.put(rng.IntN(entries), value))
				}
			})
			check(b, s.close())
			b.Run("insert", func(b *testing.B) {
				s := c.open(b)
				for key := 0; b.Loop(); key++ {
					if key == entries {
						b.StopTimer()
						check(b, s.close())
						s, key = c.open(b), 0
						b.StartTimer()
					}
					check(b, s.put(key, value))
				}
				check(b, s.close())
			})
		})
	}
}

// BenchmarkEvictingPut inserts into a full disk tier, so that each put evicts.
func BenchmarkEvictingPut(b *testing.B) {
	s, value := openCachegen(b, b.TempDir(), config.Cache{Disk: entries * valueSize, Persistent: true}), newValue()
	fill(b, s, entries)
	for key := entries; b.Loop(); key++ {
		check(b, s.put(key, value))
	}
	check(b, s.close())
}

// BenchmarkCollection times a whole garbage collection.
func BenchmarkCollection(b *testing.B) {
	for _, mib := range []int{0, 1024} {
		b.Run(fmt.Sprintf("offHeap=%dMiB", mib), func(b *testing.B) {
			s := openCachegen(b, "", config.Cache{OffHeap: 2 << 30})
			fill(b, s, mib<<20/valueSize)
			runtime.GC()
			for b.Loop() {
				runtime.GC()
			}
			var mem runtime.MemStats
			runtime.ReadMemStats(&mem)
			b.ReportMetric(float64(mem.HeapAlloc)/(1<<20), "heap-MiB")
			check(b, s.close())
		})
	}
}

// BenchmarkReopen opens a file that is in the page cache. The work is the same
// after a crash as after a clean close.
func BenchmarkReopen(b *testing.B) {
	persistent := config.Cache{Disk: config.Unlimited, Persistent: true}
	for _, n := range []int{250_000, 500_000, 1_000_000} {
		b.Run(fmt.Sprintf("entries=%d", n), func(b *testing.B) {
			dir := b.TempDir()
			s := openCachegen(b, dir, persistent)
			fill(b, s, n)
			check(b, s.close())
			for b.Loop() {
				s := openCachegen(b, dir, persistent)
				_, err := s.get(n - 1)
				check(b, err)
				check(b, s.close())
			}
		})
	}
}
