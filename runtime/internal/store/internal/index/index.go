// Package index finds records by key, space, tag and expiry.
//
// It holds hashes and region IDs in slices and maps without pointers, so the
// garbage collector's work does not grow with it. A look-up therefore yields
// candidates, which a reader confirms against the records themselves.
package index

import (
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Entry is what is known of a record without reading it.
type Entry struct {
	Hash      uint64 // of the key
	KeepUntil int64
	HeadLen   uint32

	// For the eviction policy, which owns them.
	Born, Heat uint32

	twin  region.ID // the next entry with the same Hash
	links uint32    // the first of its labels
	place uint32    // in the expiry heap, from 1; 0 if it never expires
}

// Index describes the records of one store. Methods that do not change it may
// be called concurrently.
type Index struct {
	seed    maphash.Seed
	entries []Entry // by region ID
	count   int
	keys    map[uint64]region.ID
	labels  labels
	expiry  []region.ID // a binary heap by KeepUntil, from element 1
}

// New returns an empty Index. Indexes with one seed hash alike.
func New(seed maphash.Seed) *Index {
	return &Index{seed: seed, keys: map[uint64]region.ID{}, labels: newLabels(), expiry: make([]region.ID, 1)}
}

// Len returns the number of entries.
func (x *Index) Len() int { return x.count }

// Entry returns the entry of a region. It is valid until the next Add.
func (x *Index) Entry(id region.ID) *Entry { return &x.entries[id] }

// Add indexes the record in a region.
func (x *Index) Add(id region.ID, h record.Head) *Entry {
	for int(id) >= len(x.entries) {
		x.entries = append(x.entries, Entry{})
	}
	spaceName, key := h.Key()
	space := maphash.Bytes(x.seed, spaceName)
	hash := keyHash(space, maphash.Bytes(x.seed, key))
	e := &x.entries[id]
	*e = Entry{Hash: hash, HeadLen: uint32(len(h)), twin: x.keys[hash]}
	x.keys[hash] = id
	e.links = x.labels.add(space, id, 0)
	for tag := range h.Tags() {
		e.links = x.labels.add(tagLabel(maphash.Bytes(x.seed, tag)), id, e.links)
	}
	x.SetKeepUntil(id, h.KeepUntil())
	x.count++
	return e
}

// Remove forgets the record in a region.
func (x *Index) Remove(id region.ID) {
	e := &x.entries[id]
	switch at := x.keys[e.Hash]; {
	case at != id:
		for x.entries[at].twin != id {
			at = x.entries[at].twin
		}
		x.entries[at].twin = e.twin
	case e.twin != region.None:
		x.keys[e.Hash] = e.twin
	default:
		delete(x.keys, e.Hash)
	}
	x.labels.remove(e.links)
	x.SetKeepUntil(id, tier.Never)
	x.count--
}

// Hash returns the hash of a key.
func (x *Index) Hash(k tier.Key) uint64 {
	return keyHash(maphash.String(x.seed, k.Space), maphash.String(x.seed, k.ID))
}

// WithHash yields the entries whose keys have a hash. The loop may remove the
// one that it is given.
func (x *Index) WithHash(hash uint64) iter.Seq[region.ID] {
	return func(yield func(region.ID) bool) {
		for id := x.keys[hash]; id != region.None; {
			next := x.entries[id].twin
			if !yield(id) {
				return
			}
			id = next
		}
	}
}

// InSpace returns the candidates for a space.
func (x *Index) InSpace(space string) []region.ID {
	return x.labels.owners(maphash.String(x.seed, space))
}

// WithTag returns the candidates for a tag.
func (x *Index) WithTag(tag string) []region.ID {
	return x.labels.owners(tagLabel(maphash.String(x.seed, tag)))
}

// HasLabels reports whether an entry is indexed under this space and these tags,
// in this order. It reports false if a tag repeats.
func (x *Index) HasLabels(id region.ID, space string, tags []string) bool {
	at := x.entries[id].links // the last tag comes first, and the space last
	for _, tag := range slices.Backward(tags) {
		k := &x.labels.links[at]
		if k.sibling == 0 || k.label != tagLabel(maphash.String(x.seed, tag)) {
			return false
		}
		at = k.sibling
	}
	k := &x.labels.links[at]
	return k.sibling == 0 && k.label == maphash.String(x.seed, space)
}

func keyHash(space, id uint64) uint64 { return bits.RotateLeft64(space, 17) + id }

// tagLabel keeps a tag apart from the space of the same name.
func tagLabel(hash uint64) uint64 { return ^hash }
