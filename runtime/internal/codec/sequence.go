package codec

import (
	"errors"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/fxamacker/cbor/v2"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// An encoded value is a sequence of CBOR items, of which the first is the value
// itself. A pointer, slice or map whose type can contain itself is a link: the
// position of a later item that holds it, or 0 for nil. Items are numbered as
// they are first met, and written from a queue. So nesting is bounded by the
// type and not by the value, and cycles and sharing cost nothing extra.

// item is a value and the node that converts it.
type item struct {
	*node
	value unsafe.Pointer
}

// linkNode is for the recursive reference type t, whose items are converted by body.
func linkNode(t reflect.Type, body *node) *node {
	return &node{
		typ: t, wire: reflect.TypeFor[int](),
		lower: func(e *encoder, dst, src unsafe.Pointer) { *(*int)(dst) = e.link(item{body, src}) },
		raise: func(d *decoder, dst, src unsafe.Pointer) { d.link(item{body, dst}, *(*int)(src)) },
	}
}

// encoder is the state of one Encode.
type encoder struct {
	mode      cbor.EncMode
	queue     []item // item i+1
	positions map[target]int
	err       error

	// keysMayMerge says that a map has keys that differ now but might not once
	// decoded, such as times that differ only in their monotonic readings.
	keysMayMerge bool
}

// target identifies what a reference leads to.
type target struct {
	item
	len int
}

func (e *encoder) run(root *node, p unsafe.Pointer) ([]byte, error) {
	data := e.write(item{root, p})
	for i := 0; i < len(e.queue) && e.err == nil; i++ {
		data = append(data, e.write(e.queue[i])...)
	}
	return data, e.err
}

func (e *encoder) write(it item) []byte {
	p := it.value
	if !it.same {
		p = reflect.New(it.wire).UnsafePointer()
		it.lower(e, p, it.value)
	}
	data, err := e.mode.Marshal(reflect.NewAt(it.wire, p).Interface())
	e.fail(err)
	return data
}

func (e *encoder) link(ref item) int {
	to := target{item: item{ref.node, *(*unsafe.Pointer)(ref.value)}}
	if to.value == nil {
		return 0
	}
	if ref.typ.Kind() == reflect.Slice {
		to.len = (*typeinfo.Slice)(ref.value).Len
	}
	if e.positions[to] == 0 {
		if e.positions == nil {
			e.positions = map[target]int{}
		}
		e.queue = append(e.queue, ref)
		e.positions[to] = len(e.queue)
	}
	return e.positions[to]
}

func (e *encoder) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// decoder is the state of one Decode. Links are set once all items are read, and
// maps filled after that, since their entries may hold links.
type decoder struct {
	mode    cbor.DecMode
	rest    []byte
	queue   []item // item i+1, which is read into the first link to it
	repeats []repeat
	maps    []unfilled
	err     error
}

// repeat is a link to an item that another link came to first.
type repeat struct {
	slot  unsafe.Pointer
	first item
}

type unfilled struct{ m, keys, elems reflect.Value }

func (d *decoder) run(root *node, p unsafe.Pointer) error {
	d.read(item{root, p})
	for i := 0; i < len(d.queue) && d.err == nil; i++ {
		d.read(d.queue[i])
	}
	if len(d.rest) > 0 {
		d.fail(fmt.Errorf("%d bytes follow the value", len(d.rest)))
	}
	if d.err != nil {
		return d.err
	}
	for _, r := range d.repeats {
		typeinfo.At(r.first.typ, r.slot).Set(typeinfo.At(r.first.typ, r.first.value))
	}
	for _, u := range d.maps {
		for i := range u.keys.Len() {
			u.m.SetMapIndex(u.keys.Index(i), u.elems.Index(i))
		}
		if u.m.Len() != u.keys.Len() {
			return fmt.Errorf("two keys of a %s are the same once encoded", u.m.Type())
		}
	}
	return nil
}

func (d *decoder) read(it item) {
	p := it.value
	if !it.same {
		p = reflect.New(it.wire).UnsafePointer()
	}
	var err error
	d.rest, err = d.mode.UnmarshalFirst(d.rest, reflect.NewAt(it.wire, p).Interface())
	if d.fail(err); err == nil && !it.same {
		it.raise(d, it.value, p)
	}
}

func (d *decoder) link(slot item, position int) {
	switch {
	case position == 0:
	case position == len(d.queue)+1:
		d.queue = append(d.queue, slot)
	case position > 0 && position <= len(d.queue) && d.queue[position-1].node == slot.node:
		d.repeats = append(d.repeats, repeat{slot.value, d.queue[position-1]})
	default:
		d.fail(errors.New("a link leads to no item of its type"))
	}
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}
