// Package record reads and writes the records of format 1, which
// docs/disk-format.md describes.
package record

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const (
	// Align divides the offset and the size of every record.
	Align = 16
	// MaxSize bounds the size of a record.
	MaxSize = 1 << 30
	// SealSize is the length of the prefix that makes a record valid. Zeroing
	// it erases the record.
	SealSize = 8
	// FixedSize is the length of the fields that precede the key.
	FixedSize = 61
)

// Offsets of the fixed fields. Those that are rewritten in place lie within the
// first Align bytes, which no sector or page boundary can divide.
const (
	atMark     = 0
	atHeadSum  = 4
	atDeadline = 8
	atHeadLen  = 16
	atValueLen = 20
	atValueSum = 24
	atShape    = 28
	atWritten  = 36
	atExpires  = 44
	atGrace    = 52
	atFlags    = 60
)

const flagNotFound = 1

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Sum returns the checksum that the format uses.
func Sum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// Salt is a file's random number. A record is valid only under the salt and at
// the offset for which it was sealed, so that bytes inside a value never pass
// for a record, and a change of salt erases every record at once.
type Salt uint64

// at is the finaliser of SplitMix64.
func (s Salt) at(offset int64) (mark, seed uint32) {
	x := uint64(s) + uint64(offset)
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	x ^= x >> 31
	return uint32(x>>32) | 1, uint32(x) // zeroes are never a mark
}

// Marked reports whether b, of at least SealSize bytes, starts like a record.
func (s Salt) Marked(b []byte, offset int64) bool {
	mark, _ := s.at(offset)
	return le.Uint32(b[atMark:]) == mark
}

// Seal makes a record valid at offset.
func (s Salt) Seal(h Head, offset int64) {
	mark, seed := s.at(offset)
	le.PutUint32(h[atMark:], mark)
	le.PutUint32(h[atHeadSum:], crc32.Update(seed, castagnoli, h[SealSize:]))
}

// Head verifies the head of the record with which b starts.
func (s Salt) Head(b []byte, offset int64) (Head, bool) {
	if len(b) < FixedSize {
		return nil, false
	}
	mark, seed := s.at(offset)
	n := int64(le.Uint32(b[atHeadLen:]))
	if le.Uint32(b[atMark:]) != mark || n < FixedSize || n > int64(len(b)) ||
		le.Uint32(b[atHeadSum:]) != crc32.Update(seed, castagnoli, b[SealSize:n]) {
		return nil, false
	}
	count := 0
	for rest := b[FixedSize:n]; len(rest) > 0; count++ {
		size, w := binary.Uvarint(rest)
		if w <= 0 || size > uint64(len(rest)-w) {
			return nil, false
		}
		rest = rest[w+int(size):]
	}
	return Head(b[:n]), count >= 2
}

// Read verifies the whole record with which b starts. The results point into b.
func (s Salt) Read(b []byte, offset int64) (h Head, value []byte, ok bool) {
	h, ok = s.Head(b, offset)
	if !ok {
		return nil, nil, false
	}
	end := int64(len(h)) + int64(le.Uint32(h[atValueLen:]))
	if end > int64(len(b)) {
		return nil, nil, false
	}
	value = b[len(h):end:end]
	return h, value, Sum(value) == le.Uint32(h[atValueSum:])
}

// ClaimedSize returns the size that FixedSize unverified bytes give their record.
func ClaimedSize(b []byte) int64 {
	return pad(int64(le.Uint32(b[atHeadLen:])) + int64(le.Uint32(b[atValueLen:])))
}

// Size returns the number of bytes that r takes.
func Size(r *tier.Record) int64 {
	n := FixedSize + stringSize(r.Key.Space) + stringSize(r.Key.ID) + int64(len(r.Value))
	for _, tag := range r.Tags {
		n += stringSize(tag)
	}
	return pad(n)
}

// Encode fills b, of Size(r) bytes, with r, and returns its unsealed head.
func Encode(b []byte, r *tier.Record) Head {
	h := appendString(appendString(b[:FixedSize], r.Key.Space), r.Key.ID)
	for _, tag := range r.Tags {
		h = appendString(h, tag)
	}
	le.PutUint64(h[atDeadline:], uint64(r.Deadline))
	le.PutUint32(h[atHeadLen:], uint32(len(h)))
	le.PutUint32(h[atValueLen:], uint32(len(r.Value)))
	le.PutUint32(h[atValueSum:], Sum(r.Value))
	le.PutUint64(h[atShape:], r.Shape)
	le.PutUint64(h[atWritten:], uint64(r.Written))
	le.PutUint64(h[atExpires:], uint64(r.Expires))
	le.PutUint64(h[atGrace:], uint64(r.Grace))
	h[atFlags] = 0
	if r.NotFound {
		h[atFlags] = flagNotFound
	}
	n := copy(b[len(h):], r.Value)
	clear(b[len(h)+n:])
	return h
}

func pad(n int64) int64 { return (n + Align - 1) &^ (Align - 1) }

func stringSize(s string) int64 {
	n := int64(len(s)) + 1
	for rest := len(s) >> 7; rest > 0; rest >>= 7 {
		n++
	}
	return n
}

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}
