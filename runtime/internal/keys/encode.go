package keys

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"net/netip"
	"slices"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// encode appends the content of the n at p. Given the type, no encoding is a
// prefix of another, so parts can be joined without ambiguity.
func (s *shared) encode(b []byte, n *node, p unsafe.Pointer) []byte {
	switch n.op {
	case opBool:
		return append(b, byte(bit(*(*bool)(p))))
	case opInt, opUint:
		if n.size == 1 {
			return append(b, *(*byte)(p))
		}
		if n.op == opInt {
			return binary.AppendVarint(b, typeinfo.Int(p, n.size))
		}
		return binary.AppendUvarint(b, typeinfo.Uint(p, n.size))
	case opFloat32, opFloat64:
		return binary.BigEndian.AppendUint64(b, floatBits(n.op, p))
	case opString:
		return appendSized(b, *(*string)(p))
	case opStruct:
		for _, f := range n.fields {
			b = s.encode(b, f.node, unsafe.Add(p, f.offset))
		}
		return b
	case opArray:
		return s.encodeArray(b, n.elem, p, n.len)
	case opPointer, opHandle:
		if target := *(*unsafe.Pointer)(p); target != nil {
			return s.encode(append(b, 1), n.elem, target)
		}
	case opSlice:
		if x := (*typeinfo.Slice)(p); x.Data != nil {
			return s.encodeArray(binary.AppendUvarint(b, uint64(x.Len)+1), n.elem, x.Data, x.Len)
		}
	case opMap:
		if *(*unsafe.Pointer)(p) != nil {
			return s.encodeMap(b, n, p)
		}
	case opInterface:
		if r := s.dynamic(n, p); r != nil {
			return s.encode(appendSized(b, r.id), r.node, r.held(p))
		}
	case opType:
		if t := typeAt(p); t != nil {
			return appendSized(b, s.types.nodeFor(t).id)
		}
	default:
		return encodeLibrary(b, n, p)
	}
	return append(b, 0) // nil
}

func encodeLibrary(b []byte, n *node, p unsafe.Pointer) []byte {
	switch n.op {
	case opTime:
		t := (*time.Time)(p)
		return binary.AppendUvarint(binary.AppendVarint(b, t.Unix()), uint64(t.Nanosecond()))
	case opAddr:
		data, _ := (*netip.Addr)(p).MarshalBinary() // cannot fail
		return appendSized(b, data)
	case opBigInt:
		x := (*big.Int)(p)
		return appendSized(append(b, byte(bit(x.Sign() < 0))), x.Bytes())
	}
	z := zoneAt(p)
	if !z.set {
		return append(b, 0)
	}
	b = appendSized(append(b, 1), z.name)
	return binary.AppendVarint(binary.AppendVarint(b, int64(z.january)), int64(z.july))
}

func appendSized[S string | []byte](b []byte, s S) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func (s *shared) encodeArray(b []byte, n *node, p unsafe.Pointer, count int) []byte {
	switch {
	case len(n.steps) == 0:
		return b
	case n.op == opUint && n.size == 1:
		return append(b, typeinfo.Bytes(p, uintptr(count))...)
	}
	for i := range count {
		b = s.encode(b, n, typeinfo.Index(p, i, n.size))
	}
	return b
}

func (s *shared) encodeMap(b []byte, n *node, p unsafe.Pointer) []byte {
	t := n.load(n.mapAt(p))
	defer n.release(t)
	entries := make([][]byte, len(t.rows))
	for i, r := range t.rows {
		entries[i] = s.encode(s.encode(nil, n.key, r.key), n.elem, r.elem)
	}
	slices.SortFunc(entries, bytes.Compare)
	b = binary.AppendUvarint(b, uint64(len(entries))+1)
	for _, e := range entries {
		b = append(b, e...)
	}
	return b
}
