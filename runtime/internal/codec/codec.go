// Package codec turns cached values into bytes for the tiers below the heap.
//
// The CBOR library loses data on ordinary Go types: it obeys json tags, hides
// shadowed fields, calls promoted marshallers and rounds times. So it never sees
// the user's types. Each gets a wire type, made with reflect, that has no
// methods, tags or recursion. A value is lowered to its wire type, which the
// library encodes, and raised again after decoding. Most wire types have the
// memory layout of the original, and then both steps are free.
package codec

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/fxamacker/cbor/v2"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// Codec encodes and decodes values. It must be safe for concurrent use. Decode
// may keep data.
type Codec[V any] interface {
	Encode(v V) ([]byte, error)
	Decode(data []byte) (V, error)
}

// format changes the shape of every type when the encoding changes.
const format = "1"

// Shape returns a fingerprint of V that is the same in every process. It changes
// with the name, kind, fields or tags of any type that V reaches, and with the
// marshaller that encodes one.
func Shape[V any]() uint64 {
	return typeinfo.Shape(reflect.TypeFor[V](), func(t reflect.Type) string {
		if m := chosenMarshaller(t); m != nil {
			return format + m.encodeName
		}
		return format
	})
}

// CBOR returns the default codec, with which a value comes back equal or Encode
// fails. The error names the part of V that would lose data.
func CBOR[V any]() (Codec[V], error) {
	t := reflect.TypeFor[V]()
	if err := checkType(t, "value", map[reflect.Type]bool{}); err != nil {
		return nil, fmt.Errorf("%s cannot be encoded without loss: %w; change the type, give it a marshaller or set a codec", t, err)
	}
	root := compile(t)
	switch {
	case t.Kind() == reflect.String:
		return stringCodec[V]{}, nil
	case root.same && root.wire == reflect.TypeFor[[]byte]():
		return bytesCodec[V]{}, nil
	}
	enc, err := cbor.EncOptions{
		String:     cbor.StringToByteString, // text strings must be UTF-8, and Go's need not be
		NaNConvert: cbor.NaNConvertNone,
		InfConvert: cbor.InfConvertNone,
	}.EncMode()
	if err != nil {
		return nil, err
	}
	// The limits are the highest allowed. The library checks lengths against its input before it allocates.
	dec, err := cbor.DecOptions{
		ByteStringToString: cbor.ByteStringToStringAllowed,
		MaxNestedLevels:    1<<16 - 1,
		MaxArrayElements:   1<<31 - 1,
		MaxMapPairs:        1<<31 - 1,
	}.DecMode()
	if err != nil {
		return nil, err
	}
	return &cborCodec[V]{root, enc, dec}, nil
}

type cborCodec[V any] struct {
	root *node
	enc  cbor.EncMode
	dec  cbor.DecMode
}

func (c *cborCodec[V]) Encode(v V) ([]byte, error) {
	e := encoder{mode: c.enc}
	data, err := e.run(c.root, unsafe.Pointer(&v))
	if err == nil && e.keysMayMerge {
		_, err = c.Decode(data)
	}
	if err != nil {
		return nil, fmt.Errorf("encoding %s: %w", c.root.typ, err)
	}
	return data, nil
}

func (c *cborCodec[V]) Decode(data []byte) (V, error) {
	var v, zero V
	d := decoder{mode: c.dec, rest: data}
	if err := d.run(c.root, unsafe.Pointer(&v)); err != nil {
		return zero, fmt.Errorf("decoding %s: %w", c.root.typ, err)
	}
	return v, nil
}
