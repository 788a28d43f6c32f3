package keys

import (
	"encoding/binary"
	"math/big"
	"net/netip"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// hasher is the state of one Hash.
type hasher struct {
	*shared
	budget
}

// value folds the n at base into h. The common steps are here and the rest in
// part, to keep this loop small.
func (w *hasher) value(h uint64, n *node, base unsafe.Pointer) uint64 {
	seed := &w.seed
	for i := range n.steps {
		s := &n.steps[i]
		p := unsafe.Add(base, s.offset)
		switch s.op {
		case opWord:
			h = seed.word(h, binary.LittleEndian.Uint64((*[8]byte)(p)[:]))
		case opHalfWord:
			h = seed.word(h, uint64(binary.LittleEndian.Uint32((*[4]byte)(p)[:])))
		case opByte:
			h = seed.word(h, uint64(*(*byte)(p)))
		case opString:
			x := *(*string)(p)
			if w.depth > 0 {
				w.cost += uint64(len(x)) / costBytes
				if w.failed = w.failed || w.cost > maxCost; w.failed {
					return 0
				}
			}
			h = seed.string(h, x)
		case opMemory:
			h = seed.bytes(h, typeinfo.Bytes(p, s.size))
		default:
			h = w.part(h, s.n, p)
		}
	}
	return h
}

func (w *hasher) part(h uint64, n *node, p unsafe.Pointer) uint64 {
	seed := &w.seed
	switch n.op {
	case opFloat32, opFloat64:
		return seed.word(h, floatBits(n.op, p))
	case opTime:
		t := (*time.Time)(p)
		return seed.word(seed.word(h, uint64(t.Unix())), uint64(t.Nanosecond()))
	case opAddr:
		a := (*netip.Addr)(p)
		b := a.As16()
		return seed.string(seed.bytes(seed.word(h, uint64(a.BitLen())), b[:]), a.Zone())
	case opBigInt:
		x := (*big.Int)(p)
		words := x.Bits()
		size := uintptr(len(words)) * unsafe.Sizeof(big.Word(0))
		if !w.enter(1, size) {
			return 0
		}
		w.leave()
		return seed.bytes(seed.word(h, uint64(x.Sign())), typeinfo.Bytes(unsafe.Pointer(unsafe.SliceData(words)), size))
	case opZone:
		z := zoneAt(p)
		return seed.word(seed.string(h, z.name), uint64(z.january))
	case opType:
		if t := typeAt(p); t != nil && w.types.nodeFor(t).namesake {
			w.failed = true
		}
		return seed.word(h, uint64(uintptr(*(*unsafe.Pointer)(p))))
	case opArray:
		return w.array(h, n.elem, p, n.len)
	case opPointer, opHandle:
		return w.follow(h, n.elem, *(*unsafe.Pointer)(p), 1)
	case opSlice:
		s := (*typeinfo.Slice)(p)
		return w.follow(h, n.elem, s.Data, s.Len)
	case opMap:
		return w.entries(h, n, p)
	default:
		r := w.dynamic(n, p)
		if r == nil {
			return seed.word(h, 0)
		}
		w.failed = w.failed || r.err != nil
		return w.follow(seed.word(h, uint64(uintptr(unsafe.Pointer(r)))), r.node, r.held(p), 1)
	}
}

// follow folds in a reference, which may be nil, to count values.
func (w *hasher) follow(h uint64, n *node, p unsafe.Pointer, count int) uint64 {
	if p == nil {
		return w.seed.word(h, 0)
	}
	if !w.enter(count, n.size) {
		return 0
	}
	h = w.array(w.seed.word(h, uint64(count)+1), n, p, count)
	w.leave()
	return h
}

func (w *hasher) array(h uint64, n *node, p unsafe.Pointer, count int) uint64 {
	if n.memory {
		return w.seed.bytes(h, typeinfo.Bytes(p, n.size*uintptr(count)))
	}
	for i := 0; i < count && !w.failed; i++ {
		h = w.value(h, n, typeinfo.Index(p, i, n.size))
	}
	return h
}

// entries folds in a map, as the sum of its entries' hashes.
func (w *hasher) entries(h uint64, n *node, p unsafe.Pointer) uint64 {
	m := n.mapAt(p)
	if m.IsNil() {
		return w.seed.word(h, 0)
	}
	if !w.enter(m.Len(), n.key.size+n.elem.size) {
		return 0
	}
	t := n.load(m)
	var sum uint64
	for i := 0; i < len(t.rows) && !w.failed; i++ {
		sum += w.row(n, t.rows[i])
	}
	h = w.seed.word(w.seed.word(h, uint64(len(t.rows))+1), sum)
	n.release(t)
	w.leave()
	return h
}

func (w *hasher) row(n *node, r row) uint64 {
	return finish(w.value(w.value(w.seed.start, n.key, r.key), n.elem, r.elem))
}
