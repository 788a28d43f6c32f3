package redis

import (
	"encoding/binary"
	"hash/crc32"
)

// seal writes into the first four bytes of b the checksum of the rest.
func seal(b []byte) { binary.BigEndian.PutUint32(b, crc32.ChecksumIEEE(b[4:])) }

func sealed(b []byte) bool { return binary.BigEndian.Uint32(b) == crc32.ChecksumIEEE(b[4:]) }

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func appendStrings(b []byte, ss []string) []byte {
	b = binary.AppendUvarint(b, uint64(len(ss)))
	for _, s := range ss {
		b = appendString(b, s)
	}
	return b
}

// reader consumes bytes that may be damaged. Once bad, it returns zero values.
type reader struct {
	rest []byte
	bad  bool
}

// count reads a length, or a number of items of at least one byte each.
func (r *reader) count() int {
	n, size := binary.Uvarint(r.rest)
	if r.bad || size <= 0 || n > uint64(len(r.rest)-size) {
		r.bad = true
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *reader) string() string {
	n := r.count()
	s := string(r.rest[:n])
	r.rest = r.rest[n:]
	return s
}

func (r *reader) strings() []string {
	var ss []string
	for range r.count() {
		ss = append(ss, r.string())
	}
	return ss
}
