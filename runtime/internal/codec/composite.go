package codec

import (
	"reflect"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

type field struct {
	*node
	offset, wireOffset uintptr
}

// structNode encodes a struct as an array of its fields. Shape stands in for their names.
func structNode(t reflect.Type, fields []field) *node {
	parts := make([]reflect.Type, len(fields))
	for i, f := range fields {
		parts[i] = f.wire
	}
	wire := tuple(parts...)
	same := wire.Size() == t.Size() && len(fields) == t.NumField()
	for i := range fields {
		f := &fields[i]
		f.wireOffset = wire.Field(i + 1).Offset
		same = same && f.same && f.offset == f.wireOffset
	}
	if same {
		return sameNode(t, wire)
	}
	return &node{
		typ: t, wire: wire,
		lower: func(e *encoder, dst, src unsafe.Pointer) {
			for _, f := range fields {
				f.lower(e, unsafe.Add(dst, f.wireOffset), unsafe.Add(src, f.offset))
			}
		},
		raise: func(d *decoder, dst, src unsafe.Pointer) {
			for _, f := range fields {
				f.raise(d, unsafe.Add(dst, f.offset), unsafe.Add(src, f.wireOffset))
			}
		},
	}
}

func (n *node) lowerAll(e *encoder, dst, src unsafe.Pointer, count int) {
	for i := range count {
		n.lower(e, typeinfo.Index(dst, i, n.wire.Size()), typeinfo.Index(src, i, n.typ.Size()))
	}
}

func (n *node) raiseAll(d *decoder, dst, src unsafe.Pointer, count int) {
	for i := range count {
		n.raise(d, typeinfo.Index(dst, i, n.typ.Size()), typeinfo.Index(src, i, n.wire.Size()))
	}
}

func arrayNode(t reflect.Type, elem *node) *node {
	wire := reflect.ArrayOf(t.Len(), elem.wire)
	if elem.same {
		return sameNode(t, wire)
	}
	return &node{
		typ: t, wire: wire,
		lower: func(e *encoder, dst, src unsafe.Pointer) { elem.lowerAll(e, dst, src, t.Len()) },
		raise: func(d *decoder, dst, src unsafe.Pointer) { elem.raiseAll(d, dst, src, t.Len()) },
	}
}

func sliceNode(t reflect.Type, elem *node) *node {
	wire := reflect.SliceOf(elem.wire)
	if elem.same {
		return sameNode(t, wire)
	}
	return &node{
		typ: t, wire: wire,
		lower: func(e *encoder, dst, src unsafe.Pointer) {
			if s := (*typeinfo.Slice)(src); s.Data != nil {
				elem.lowerAll(e, makeSlice(wire, dst, s.Len), s.Data, s.Len)
			}
		},
		raise: func(d *decoder, dst, src unsafe.Pointer) {
			if s := (*typeinfo.Slice)(src); s.Data != nil {
				elem.raiseAll(d, makeSlice(t, dst, s.Len), s.Data, s.Len)
			}
		},
	}
}

// makeSlice puts a new slice at p and returns its array.
func makeSlice(t reflect.Type, p unsafe.Pointer, count int) unsafe.Pointer {
	data := typeinfo.NewArray(t, count)
	*(*typeinfo.Slice)(p) = typeinfo.Slice{Data: data, Len: count, Cap: count}
	return data
}

func pointerNode(t reflect.Type, elem *node) *node {
	target := elem.wire
	switch target.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		target = tuple(target) // the same layout, but a pointer to nil is no longer null
	}
	wire := reflect.PointerTo(target)
	if elem.same {
		return sameNode(t, wire)
	}
	return &node{
		typ: t, wire: wire,
		lower: func(e *encoder, dst, src unsafe.Pointer) {
			if p := *(*unsafe.Pointer)(src); p != nil {
				elem.lower(e, makeTarget(target, dst), p)
			}
		},
		raise: func(d *decoder, dst, src unsafe.Pointer) {
			if p := *(*unsafe.Pointer)(src); p != nil {
				elem.raise(d, makeTarget(elem.typ, dst), p)
			}
		},
	}
}

// makeTarget points the pointer at p to a new t, and returns that.
func makeTarget(t reflect.Type, p unsafe.Pointer) unsafe.Pointer {
	target := reflect.New(t).UnsafePointer()
	*(*unsafe.Pointer)(p) = target
	return target
}

// mapNode encodes a map as an array of pairs, which allows keys of any type,
// unless the library can take it as it is.
func mapNode(t reflect.Type, key, elem *node) *node {
	if k := key.typ.Kind(); key.typ == key.wire && elem.typ == elem.wire && (k == reflect.String || k <= reflect.Uint64) {
		return sameNode(t, reflect.MapOf(key.wire, elem.wire))
	}
	pair := tuple(key.wire, elem.wire)
	wire, keyAt, elemAt := reflect.SliceOf(pair), pair.Field(1).Offset, pair.Field(2).Offset
	keys, elems := reflect.SliceOf(key.typ), reflect.SliceOf(elem.typ)
	address := func(column reflect.Value, i int) unsafe.Pointer { return column.Index(i).Addr().UnsafePointer() }

	lower := func(e *encoder, dst, src unsafe.Pointer) {
		m := typeinfo.At(t, src)
		if m.IsNil() {
			return
		}
		count := m.Len()
		pairs := makeSlice(wire, dst, count)
		ks, es := reflect.MakeSlice(keys, count, count), reflect.MakeSlice(elems, count, count)
		for i, it := 0, m.MapRange(); i < count && it.Next(); i++ {
			ks.Index(i).SetIterKey(it)
			es.Index(i).SetIterValue(it)
			p := typeinfo.Index(pairs, i, pair.Size())
			key.lower(e, unsafe.Add(p, keyAt), address(ks, i))
			elem.lower(e, unsafe.Add(p, elemAt), address(es, i))
		}
		if (!key.same || key.typ.Kind() == reflect.Pointer) && count > 1 {
			e.keysMayMerge = true
		}
	}
	raise := func(d *decoder, dst, src unsafe.Pointer) {
		pairs := *(*typeinfo.Slice)(src)
		if pairs.Data == nil {
			return
		}
		m := reflect.MakeMapWithSize(t, pairs.Len)
		*(*unsafe.Pointer)(dst) = m.UnsafePointer()
		ks, es := reflect.MakeSlice(keys, pairs.Len, pairs.Len), reflect.MakeSlice(elems, pairs.Len, pairs.Len)
		for i := range pairs.Len {
			p := typeinfo.Index(pairs.Data, i, pair.Size())
			key.raise(d, address(ks, i), unsafe.Add(p, keyAt))
			elem.raise(d, address(es, i), unsafe.Add(p, elemAt))
		}
		d.maps = append(d.maps, unfilled{m, ks, es})
	}
	return &node{typ: t, wire: wire, lower: lower, raise: raise}
}
