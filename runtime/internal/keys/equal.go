package keys

import (
	"bytes"
	"cmp"
	"math/big"
	"net/netip"
	"slices"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

func (s *shared) equal(n *node, a, b unsafe.Pointer) bool {
	for i := range n.steps {
		st := &n.steps[i]
		x, y := unsafe.Add(a, st.offset), unsafe.Add(b, st.offset)
		var same bool
		switch st.op {
		case opWord:
			same = *(*[8]byte)(x) == *(*[8]byte)(y)
		case opHalfWord:
			same = *(*[4]byte)(x) == *(*[4]byte)(y)
		case opByte:
			same = *(*byte)(x) == *(*byte)(y)
		case opString:
			same = *(*string)(x) == *(*string)(y)
		case opMemory:
			same = bytes.Equal(typeinfo.Bytes(x, st.size), typeinfo.Bytes(y, st.size))
		default:
			same = s.equalPart(st.n, x, y)
		}
		if !same {
			return false
		}
	}
	return true
}

func (s *shared) equalPart(n *node, a, b unsafe.Pointer) bool {
	switch n.op {
	case opFloat32, opFloat64:
		return floatBits(n.op, a) == floatBits(n.op, b)
	case opTime:
		// Not Time.Equal, which prefers monotonic readings.
		x, y := (*time.Time)(a), (*time.Time)(b)
		return x.Unix() == y.Unix() && x.Nanosecond() == y.Nanosecond()
	case opAddr:
		return *(*netip.Addr)(a) == *(*netip.Addr)(b)
	case opBigInt:
		return (*big.Int)(a).Cmp((*big.Int)(b)) == 0
	case opZone:
		return *(*unsafe.Pointer)(a) == *(*unsafe.Pointer)(b) || zoneAt(a) == zoneAt(b)
	case opType:
		return *(*unsafe.Pointer)(a) == *(*unsafe.Pointer)(b)
	case opArray:
		return s.equalArrays(n.elem, a, b, n.len)
	case opPointer, opHandle:
		return s.equalArrays(n.elem, *(*unsafe.Pointer)(a), *(*unsafe.Pointer)(b), 1)
	case opSlice:
		x, y := (*typeinfo.Slice)(a), (*typeinfo.Slice)(b)
		return x.Len == y.Len && s.equalArrays(n.elem, x.Data, y.Data, x.Len)
	case opMap:
		return s.equalMaps(n, a, b)
	case opInterface:
		r := s.dynamic(n, a)
		return r == s.dynamic(n, b) && (r == nil || s.equal(r.node, r.held(a), r.held(b)))
	}
	return false
}

func (s *shared) equalArrays(n *node, a, b unsafe.Pointer, count int) bool {
	if a == b || a == nil || b == nil {
		return a == b
	}
	if n.memory {
		size := n.size * uintptr(count)
		return bytes.Equal(typeinfo.Bytes(a, size), typeinfo.Bytes(b, size))
	}
	for i := range count {
		if !s.equal(n, typeinfo.Index(a, i, n.size), typeinfo.Index(b, i, n.size)) {
			return false
		}
	}
	return true
}

// equalMaps pairs entries off by their hashes. Looking keys up would not do:
// Go compares pointers, times and NaNs otherwise than by content, and so a map
// may even hold several entries with the same content.
func (s *shared) equalMaps(n *node, a, b unsafe.Pointer) bool {
	x, y := n.mapAt(a), n.mapAt(b)
	if x.IsNil() != y.IsNil() || x.Len() != y.Len() {
		return false
	}
	left, right := n.load(x), n.load(y)
	defer n.release(left)
	defer n.release(right)
	s.sortRows(n, left.rows)
	s.sortRows(n, right.rows)
	rest := right.rows
	for _, l := range left.rows {
		i := 0
		for ; i < len(rest) && rest[i].hash == l.hash; i++ {
			if s.equal(n.key, l.key, rest[i].key) && s.equal(n.elem, l.elem, rest[i].elem) {
				break
			}
		}
		if i == len(rest) || rest[i].hash != l.hash {
			return false
		}
		rest[i] = rest[0]
		rest = rest[1:]
	}
	return true
}

func (s *shared) sortRows(n *node, rows []row) {
	if len(rows) < 2 {
		return
	}
	for i := range rows {
		w := hasher{shared: s}
		rows[i].hash = w.row(n, rows[i])
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.hash, b.hash) })
}
