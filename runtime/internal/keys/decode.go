package keys

import (
	"encoding/binary"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"time"
	"unique"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// decoder reverses encode. It only has to be safe on damaged input, within the
// budget of a key: Decode checks the result by encoding it again.
type decoder struct {
	budget
	types *compiler
	rest  []byte
}

func (d *decoder) take(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.failed = true
		return nil
	}
	b := d.rest[:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) fixed(size uint64) (x uint64) {
	for _, b := range d.take(size) {
		x = x<<8 | uint64(b)
	}
	return x
}

func (d *decoder) uvarint() uint64 {
	x, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.failed = true
		return 0
	}
	d.rest = d.rest[n:]
	return x
}

func (d *decoder) varint() int64 {
	x := d.uvarint()
	return int64(x>>1) ^ -int64(x&1)
}

func (d *decoder) sized() []byte { return d.take(d.uvarint()) }

// open reads the length of a reference and enters it, unless it is nil or too long.
func (d *decoder) open(size uintptr, hasContent bool) (count int, ok bool) {
	x := d.uvarint()
	if x == 0 {
		return 0, false
	}
	if x--; x > math.MaxInt32 || hasContent && x > uint64(len(d.rest)) {
		d.failed = true
		return 0, false
	}
	return int(x), d.enter(int(x), size)
}

// decode fills the zero n at p.
func (d *decoder) decode(n *node, p unsafe.Pointer) {
	switch n.op {
	case opBool:
		*(*bool)(p) = d.fixed(1) != 0
	case opInt, opUint:
		switch {
		case n.size == 1:
			*(*byte)(p) = byte(d.fixed(1))
		case n.op == opInt:
			typeinfo.SetUint(p, n.size, uint64(d.varint()))
		default:
			typeinfo.SetUint(p, n.size, d.uvarint())
		}
	case opFloat32:
		*(*float32)(p) = float32(math.Float64frombits(d.fixed(8)))
	case opFloat64:
		*(*float64)(p) = math.Float64frombits(d.fixed(8))
	case opString:
		*(*string)(p) = string(d.sized())
	case opStruct:
		for _, f := range n.fields {
			d.decode(f.node, unsafe.Add(p, f.offset))
		}
	case opArray:
		d.array(n.elem, p, n.len)
	case opPointer:
		if d.fixed(1) != 0 && d.enter(1, n.elem.size) {
			*(*unsafe.Pointer)(p) = d.fresh(n.elem).Addr().UnsafePointer()
			d.leave()
		}
	case opSlice:
		if count, ok := d.open(n.elem.size, len(n.elem.steps) > 0); ok {
			data := typeinfo.NewArray(n.typ, count)
			*(*typeinfo.Slice)(p) = typeinfo.Slice{Data: data, Len: count, Cap: count}
			d.array(n.elem, data, count)
			d.leave()
		}
	case opMap:
		d.entries(n, p)
	case opInterface:
		d.held(n, p)
	default:
		d.library(n, p)
	}
}

func (d *decoder) fresh(n *node) reflect.Value {
	v := reflect.New(n.typ)
	d.decode(n, v.UnsafePointer())
	return v.Elem()
}

func (d *decoder) array(n *node, p unsafe.Pointer, count int) {
	for i := 0; i < count && len(n.steps) > 0 && !d.failed; i++ {
		d.decode(n, typeinfo.Index(p, i, n.size))
	}
}

func (d *decoder) entries(n *node, p unsafe.Pointer) {
	count, ok := d.open(max(n.key.size+n.elem.size, 1), len(n.key.steps)+len(n.elem.steps) > 0)
	if !ok {
		return
	}
	m := reflect.MakeMap(n.typ)
	for i := 0; i < count && !d.failed; i++ {
		key, elem := d.fresh(n.key), d.fresh(n.elem)
		if d.failed = d.failed || m.Len() != i || !hashable(key); !d.failed {
			m.SetMapIndex(key, elem)
		}
	}
	*(*unsafe.Pointer)(p) = m.UnsafePointer()
	d.leave()
}

// hashable reports whether v can be a key of a Go map.
func hashable(v reflect.Value) (ok bool) {
	defer func() { ok = recover() == nil }()
	_ = map[any]bool{}[v.Interface()]
	return true
}

func (d *decoder) held(n *node, p unsafe.Pointer) {
	id := d.sized()
	if len(id) == 0 {
		return
	}
	r := d.types.named(string(id))
	if r == nil || r.err != nil || !r.typ.Implements(n.typ) {
		d.failed = true
	} else if d.enter(1, r.size) {
		typeinfo.At(n.typ, p).Set(d.fresh(r.node))
		d.leave()
	}
}

func (d *decoder) library(n *node, p unsafe.Pointer) {
	switch n.op {
	case opTime:
		*(*time.Time)(p) = time.Unix(d.varint(), int64(d.uvarint())).UTC()
	case opAddr:
		if (*netip.Addr)(p).UnmarshalBinary(d.sized()) != nil {
			d.failed = true
		}
	case opBigInt:
		negative := d.fixed(1) != 0
		if x := (*big.Int)(p).SetBytes(d.sized()); negative {
			x.Neg(x)
		}
	default:
		switch {
		case d.fixed(1) == 0: // nil
		case n.op == opZone:
			*(**time.Location)(p) = findZone(zone{true, string(d.sized()), int(d.varint()), int(d.varint())})
		case n.op == opHandle && n.elem.typ == reflect.TypeFor[string]():
			*(*unique.Handle[string])(p) = unique.Make(string(d.sized()))
		default:
			d.failed = true
		}
	}
}

func findZone(z zone) *time.Location {
	if loc, err := time.LoadLocation(z.name); err == nil && zoneAt(unsafe.Pointer(&loc)) == z {
		return loc
	}
	return time.FixedZone(z.name, z.january)
}
