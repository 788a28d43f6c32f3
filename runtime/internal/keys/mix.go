package keys

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"unsafe"
)

// seed holds a plan's secrets. Input is folded into the hash by a 128-bit
// product whose factors are both masked by secrets, as in wyhash, so that an
// outsider can neither zero a factor nor cancel one field with the next.
type seed struct {
	start, left, right, length uint64
	long                       maphash.Seed
}

func newSeed() seed {
	return seed{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64() | 1, maphash.MakeSeed()}
}

func fold(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

func (s *seed) word(h, x uint64) uint64 { return fold(x^s.left, h^s.right) }

// finish spreads the last input, which has been through one product only.
func finish(h uint64) uint64 { return fold(h, 0x9e3779b97f4a7c15) }

func (s *seed) string(h uint64, x string) uint64 {
	return s.bytes(h, unsafe.Slice(unsafe.StringData(x), len(x)))
}

func (s *seed) bytes(h uint64, b []byte) uint64 {
	var x, y uint64
	switch n := len(b); {
	case n > 16:
		x = maphash.Bytes(s.long, b)
	case n >= 8:
		x, y = binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])
	case n >= 4:
		x, y = uint64(binary.LittleEndian.Uint32(b)), uint64(binary.LittleEndian.Uint32(b[n-4:]))
	case n > 0:
		x = uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
	}
	return fold(x^s.left, y^h^s.right) + uint64(len(b))*s.length
}
