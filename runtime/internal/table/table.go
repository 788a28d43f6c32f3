// Package table is the heap tier's hash table: one writer at a time, and
// readers that take no lock and write nothing.
package table

import (
	"hash/maphash"
	"iter"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/keys"
)

// BytesPerEntry is what a table spends on an entry at its average load.
const BytesPerEntry = 15

// Item is the start of every node in a Table[K]. Its key never changes.
type Item[K any] struct {
	entry.Node
	Key K
}

// Key returns the key of a node that starts with an Item[K].
func Key[K any](n *entry.Node) *K { return (*K)(keyOf(n)) }

// Table finds nodes by key. Get, Hash and Find are safe at any time; the other
// methods need the cache's lock. A reader that is overtaken by a resize or a
// Reset finishes in the old array, which is as if it had finished just before.
type Table[K any] struct {
	buckets atomic.Pointer[buckets]
	kind    keys.Kind
	salt    [2]uint64
	seed    maphash.Seed
	plan    *keys.Plan[K]
	_       [64]byte // keeps writes to n off the line that hits read
	n       int
}

// Init prepares an empty table.
func (t *Table[K]) Init(plan *keys.Plan[K]) {
	t.kind, t.plan = plan.Kind(), plan
	t.salt, t.seed = [2]uint64{rand.Uint64(), rand.Uint64() | 1}, maphash.MakeSeed()
	t.Reset()
}

// mix hashes a word with two folded multiplications, as wyhash does. With one,
// an unlucky salt would cluster consecutive keys.
func mix(word uint64, salt *[2]uint64) uint64 {
	hi, lo := bits.Mul64(word^salt[0], salt[1])
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15)
	return hi ^ lo
}

// Hash returns the hash of k, or false if k cannot be a key.
func (t *Table[K]) Hash(k *K) (uint64, bool) {
	switch {
	case unsafe.Sizeof(*k) == 8 && t.kind == keys.Word:
		return mix(*(*uint64)(unsafe.Pointer(k)), &t.salt), true
	case t.kind == keys.String:
		return maphash.String(t.seed, *(*string)(unsafe.Pointer(k))), true
	}
	return t.plan.Hash(k)
}

// Get returns the node under k, or nil.
func (t *Table[K]) Get(k K) *entry.Node {
	if unsafe.Sizeof(k) != 8 || t.kind != keys.Word {
		if hash, ok := t.Hash(&k); ok {
			return t.Lookup(&k, hash)
		}
		return nil
	}
	// Integer keys are found in their home bucket at the first try, nearly
	// always. That case makes no call.
	word := *(*uint64)(unsafe.Pointer(&k))
	hash, a := mix(word, &t.salt), t.buckets.Load()
	b := &a.list[a.home(hash)]
	if m := matches(b.meta.Load(), hash); m != 0 {
		if n := b.slots[firstSlot(m)].Load(); n != nil && *(*uint64)(keyOf(n)) == word {
			return n
		}
	}
	return t.Lookup(&k, hash)
}

// Lookup is Get for a key whose hash is known.
func (t *Table[K]) Lookup(k *K, hash uint64) *entry.Node {
	a := t.buckets.Load()
	i := a.home(hash)
	for range a.list {
		b := &a.list[i]
		meta := b.meta.Load()
		for m := matches(meta, hash); m != 0; m &= m - 1 {
			n := b.slots[firstSlot(m)].Load()
			switch {
			case n == nil:
			case unsafe.Sizeof(*k) == 8 && t.kind == keys.Word:
				if *(*uint64)(keyOf(n)) == *(*uint64)(unsafe.Pointer(k)) {
					return n
				}
			case t.kind == keys.String:
				if *(*string)(keyOf(n)) == *(*string)(unsafe.Pointer(k)) {
					return n
				}
			case t.plan.Equal((*K)(keyOf(n)), k):
				return n
			}
		}
		if meta < passedOne {
			break
		}
		i = a.after(i)
	}
	return nil
}

// Find returns the node that has the same key as like, or nil.
func (t *Table[K]) Find(like *entry.Node, hash uint64) *entry.Node {
	return t.Lookup((*K)(keyOf(like)), hash)
}

// HashOf returns the hash of n's key.
func (t *Table[K]) HashOf(n *entry.Node) uint64 {
	hash, _ := t.Hash((*K)(keyOf(n)))
	return hash
}

// Len returns the number of nodes.
func (t *Table[K]) Len() int { return t.n }

// Insert adds n, whose key must be absent.
func (t *Table[K]) Insert(n *entry.Node, hash uint64) {
	if t.n++; t.n*4 > len(t.buckets.Load().list)*slots*3 {
		t.resize()
	}
	t.buckets.Load().insert(n, hash)
}

// Replace puts n in the place of old, which has the same key.
func (t *Table[K]) Replace(old, n *entry.Node, hash uint64) {
	a := t.buckets.Load()
	i, slot := a.locate(old, hash)
	a.list[i].slots[slot].Store(n)
}

// Delete removes n, which must be present.
func (t *Table[K]) Delete(n *entry.Node, hash uint64) {
	a := t.buckets.Load()
	a.remove(n, hash)
	if t.n--; len(a.list) > 8 && t.n*5 < len(a.list)*slots {
		t.resize()
	}
}

// resize moves to an array that is half full.
func (t *Table[K]) resize() {
	a := &buckets{list: make([]bucket, t.n*2/slots+1)}
	for n := range t.All() {
		a.insert(n, t.HashOf(n))
	}
	t.buckets.Store(a)
}

// Reset empties the table in constant time.
func (t *Table[K]) Reset() {
	t.buckets.Store(&buckets{list: make([]bucket, 1)})
	t.n = 0
}

// All yields every node. The table must not change meanwhile.
func (t *Table[K]) All() iter.Seq[*entry.Node] { return t.buckets.Load().all }
