package redis

import (
	"encoding/binary"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Where a value's fields start. The script rewrites the stamp and the deadline,
// so they stand before the checksum.
const (
	atStamp    = 1
	atDeadline = 17
	atChecksum = 25
	atShape    = 29
	atWritten  = 37
	atExpires  = 45
	atGrace    = 53
	atNotFound = 61
	atTagCount = 62
	atGuards   = 66
)

// encodeValue leaves the stamp blank, for the script.
func encodeValue(n names, r *tier.Record) []byte {
	be := binary.BigEndian
	b := make([]byte, atGuards, atGuards+16+32*len(r.Tags)+len(r.Value))
	b[0] = version
	be.PutUint64(b[atDeadline:], uint64(max(0, min(r.Deadline, r.Expires))))
	be.PutUint64(b[atShape:], r.Shape)
	be.PutUint64(b[atWritten:], uint64(max(0, r.Written)))
	be.PutUint64(b[atExpires:], uint64(max(0, r.Expires)))
	be.PutUint64(b[atGrace:], uint64(max(0, r.Grace)))
	if r.NotFound {
		b[atNotFound] = 1
	}
	be.PutUint32(b[atTagCount:], uint32(len(r.Tags)))
	b = be.AppendUint64(b, uint64(n.cacheGuard()))
	b = be.AppendUint64(b, uint64(n.spaceGuard(r.Key.Space)))
	for _, t := range r.Tags {
		b = be.AppendUint64(b, uint64(n.tagGuard(t)))
	}
	for _, t := range r.Tags {
		b = appendString(b, t)
	}
	b = append(b, r.Value...)
	seal(b[atChecksum:])
	return b
}

// A proof is what a value offers to show that it is still valid.
type proof struct {
	stamp  position
	guards []byte // eight bytes each
}

// decodeValue returns nil if b is damaged. The results point into b.
func decodeValue(k tier.Key, b []byte) (*tier.Record, proof) {
	be := binary.BigEndian
	if len(b) < atGuards || b[0] != version || !sealed(b[atChecksum:]) {
		return nil, proof{}
	}
	tags := uint64(be.Uint32(b[atTagCount:]))
	end := atGuards + 8*(2+tags)
	if end > uint64(len(b)) {
		return nil, proof{}
	}
	r := &tier.Record{
		Key:      k,
		Shape:    be.Uint64(b[atShape:]),
		NotFound: b[atNotFound] == 1,
		Written:  int64(be.Uint64(b[atWritten:])),
		Expires:  int64(be.Uint64(b[atExpires:])),
		Deadline: int64(be.Uint64(b[atDeadline:])),
		Grace:    int64(be.Uint64(b[atGrace:])),
	}
	in := reader{rest: b[end:]}
	for range tags {
		r.Tags = append(r.Tags, in.string())
	}
	if in.bad || r.Deadline < 0 || r.Deadline > r.Expires {
		return nil, proof{}
	}
	r.Value = in.rest
	return r, proof{readPosition(b[atStamp:]), b[atGuards:end]}
}
