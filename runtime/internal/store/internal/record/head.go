package record

import (
	"encoding/binary"
	"iter"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Head is a well-formed record without its value. The slices that its methods
// return point into it.
type Head []byte

// Key returns the two parts of the record's key.
func (h Head) Key() (space, id []byte) {
	space, rest := cut(h[FixedSize:])
	id, _ = cut(rest)
	return space, id
}

// HasKey reports whether k is the record's key.
func (h Head) HasKey(k tier.Key) bool {
	space, id := h.Key()
	return string(id) == k.ID && string(space) == k.Space
}

// SameKey reports whether two records have one key.
func (h Head) SameKey(other Head) bool {
	space, id := other.Key()
	return h.HasKey(tier.Key{Space: string(space), ID: string(id)})
}

// InSpace reports whether the record's key is in the named space.
func (h Head) InSpace(name string) bool {
	space, _ := h.Key()
	return string(space) == name
}

// Tags yields the record's tags.
func (h Head) Tags() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, rest := cut(h[FixedSize:])
		_, rest = cut(rest)
		for len(rest) > 0 {
			var tag []byte
			if tag, rest = cut(rest); !yield(tag) {
				return
			}
		}
	}
}

// KeepUntil is tier.Record.KeepUntil.
func (h Head) KeepUntil() int64 {
	r := tier.Record{Deadline: h.time(atDeadline), Grace: h.time(atGrace)}
	return r.KeepUntil()
}

// Extend moves the deadline forward, but not past the record's TTL, and reports
// whether it moved. If so, the record must be sealed again, and only its first
// Align bytes have changed.
func (h Head) Extend(deadline int64) bool {
	deadline = min(deadline, h.time(atExpires))
	if deadline <= h.time(atDeadline) {
		return false
	}
	le.PutUint64(h[atDeadline:], uint64(deadline))
	return true
}

// Record returns the record, given the key and value that the caller has.
func (h Head) Record(k tier.Key, value []byte) tier.Record {
	r := tier.Record{
		Key:      k,
		Value:    value,
		Shape:    le.Uint64(h[atShape:]),
		NotFound: h[atFlags]&flagNotFound != 0,
		Written:  h.time(atWritten),
		Expires:  h.time(atExpires),
		Deadline: h.time(atDeadline),
		Grace:    h.time(atGrace),
	}
	for tag := range h.Tags() {
		r.Tags = append(r.Tags, string(tag))
	}
	return r
}

func (h Head) time(at int) int64 { return int64(le.Uint64(h[at:])) }

// cut splits a string, preceded by its length, from the start of b.
func cut(b []byte) (s, rest []byte) {
	n, w := binary.Uvarint(b)
	return b[w : w+int(n)], b[w+int(n):]
}
