package codec

import (
	"math/big"
	"net/netip"
	"reflect"
	"strconv"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// node converts between a type and its wire type. Both functions fill a zero
// value at dst, and may leave it sharing memory with src.
type node struct {
	typ, wire reflect.Type
	same      bool // a typ can be read and written as a wire
	lower     func(e *encoder, dst, src unsafe.Pointer)
	raise     func(d *decoder, dst, src unsafe.Pointer)
}

type compiler struct {
	nodes   map[reflect.Type]*node
	pending []func() // the bodies of recursive references
	zones   *zones
}

// compile returns the node for a type that has passed checkType.
func compile(t reflect.Type) *node {
	c := compiler{nodes: map[reflect.Type]*node{}, zones: new(zones)}
	n := c.node(t)
	for i := 0; i < len(c.pending); i++ {
		c.pending[i]()
	}
	return n
}

func (c *compiler) node(t reflect.Type) *node {
	if c.nodes[t] == nil {
		c.nodes[t] = c.build(t)
	}
	return c.nodes[t]
}

func (c *compiler) build(t reflect.Type) *node {
	switch typeinfo.Classify(t) {
	case typeinfo.Time:
		return c.zones.timeNode(t)
	case typeinfo.Zone:
		return c.zones.zoneNode(t)
	case typeinfo.Addr:
		return marshalledAs[netip.Addr](t)
	case typeinfo.BigInt:
		return marshalledAs[big.Int](t)
	}
	if m := chosenMarshaller(t); m != nil {
		return m.node(t)
	}
	switch t.Kind() {
	case reflect.Struct:
		var fields []field
		for _, f := range typeinfo.Fields(t) {
			fields = append(fields, field{node: c.node(f.Type), offset: f.Offset})
		}
		return structNode(t, fields)
	case reflect.Array:
		return arrayNode(t, c.node(t.Elem()))
	case reflect.Pointer, reflect.Slice, reflect.Map:
		if !reaches(t, t, map[reflect.Type]bool{}) {
			return c.reference(t)
		}
		body := new(node)
		c.pending = append(c.pending, func() { *body = *c.reference(t) })
		return linkNode(t, body)
	}
	return sameNode(t, scalarWire(t))
}

func (c *compiler) reference(t reflect.Type) *node {
	switch t.Kind() {
	case reflect.Pointer:
		return pointerNode(t, c.node(t.Elem()))
	case reflect.Slice:
		return sliceNode(t, c.node(t.Elem()))
	}
	return mapNode(t, c.node(t.Key()), c.node(t.Elem()))
}

func scalarWire(t reflect.Type) reflect.Type {
	return reflect.TypeOf(map[reflect.Kind]any{
		reflect.Bool: false, reflect.String: "", reflect.Float32: float32(0), reflect.Float64: 0.0,
		reflect.Int: 0, reflect.Int8: int8(0), reflect.Int16: int16(0), reflect.Int32: int32(0), reflect.Int64: int64(0),
		reflect.Uint: uint(0), reflect.Uint8: uint8(0), reflect.Uint16: uint16(0), reflect.Uint32: uint32(0),
		reflect.Uint64: uint64(0), reflect.Uintptr: uint(0),
		reflect.Complex64: [2]float32{}, reflect.Complex128: [2]float64{},
	}[t.Kind()])
}

// sameNode is for a type that is laid out as its wire type.
func sameNode(t, wire reflect.Type) *node {
	assign := func(dst, src unsafe.Pointer) { typeinfo.At(wire, dst).Set(typeinfo.At(wire, src)) }
	switch size := t.Size(); t.Kind() {
	case reflect.String:
		assign = func(dst, src unsafe.Pointer) { *(*string)(dst) = *(*string)(src) }
	case reflect.Slice:
		assign = func(dst, src unsafe.Pointer) { *(*typeinfo.Slice)(dst) = *(*typeinfo.Slice)(src) }
	case reflect.Pointer, reflect.Map, reflect.Struct, reflect.Array:
	default:
		assign = func(dst, src unsafe.Pointer) { copy(typeinfo.Bytes(dst, size), typeinfo.Bytes(src, size)) }
	}
	return &node{
		typ: t, wire: wire, same: true,
		lower: func(_ *encoder, dst, src unsafe.Pointer) { assign(dst, src) },
		raise: func(_ *decoder, dst, src unsafe.Pointer) { assign(dst, src) },
	}
}

// tuple returns a struct type that is encoded as an array of its parts, which are fields 1 and up.
func tuple(parts ...reflect.Type) reflect.Type {
	fields := []reflect.StructField{{Name: "_", PkgPath: "codec", Type: reflect.TypeFor[struct{}](), Tag: `cbor:",toarray"`}}
	for i, t := range parts {
		fields = append(fields, reflect.StructField{Name: "F" + strconv.Itoa(i), Type: t})
	}
	return reflect.StructOf(fields)
}
