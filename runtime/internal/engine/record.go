package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"reflect"

	"github.com/cachegen/cachegen/runtime/internal/codec"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// encoding is how a view's values become bytes.
type encoding[V any] struct {
	codec codec.Codec[V]
	shape uint64
}

// chooseEncoding takes custom if it is given, and otherwise CBOR if s needs an
// encoding and the view has none.
func (v *View[K, V]) chooseEncoding(s *setup, custom codec.Codec[V]) error {
	if custom != nil {
		// One codec must not be handed another's bytes.
		name := fnv.New64a()
		name.Write([]byte(reflect.TypeOf(custom).String()))
		v.encoding.Store(&encoding[V]{custom, codec.Shape[V]() ^ name.Sum64()})
		return nil
	}
	if !s.encodes || v.encoding.Load() != nil {
		return nil
	}
	cbor, err := codec.CBOR[V]()
	if err != nil {
		return fmt.Errorf("cache %q keeps values outside the heap, where %v cannot go: %w", v.cache.name, v.valueType(), err)
	}
	v.encoding.Store(&encoding[V]{cbor, codec.Shape[V]()})
	return nil
}

// encode returns c as a record, or nil if its value cannot be encoded.
func (v *View[K, V]) encode(s *setup, n *entry.Node, c *content[V], miss *notFound) *tier.Record {
	enc, wall := v.encoding.Load(), v.clock.Wall()
	r := &tier.Record{
		Key: v.keys.tierKey(n), Shape: enc.shape, Tags: c.tags,
		Written: wall.Unix(wall.Now), Expires: wall.Unix(c.expires), Deadline: wall.Unix(c.deadline),
	}
	if miss != nil {
		r.NotFound, r.Value = true, miss.encode()
		return r
	}
	r.Grace = int64(s.StaleIfError)
	err := guard(func() (err error) {
		r.Value, err = enc.codec.Encode(c.value)
		return err
	})
	if err != nil {
		v.codecFailed("cache value kept out of the lower tiers: it cannot be encoded", err)
		return nil
	}
	return r
}

// decode returns the content of a record of the view's shape. It reports false
// for a damaged value, and for a notFound error that the reader does not cache.
func (v *View[K, V]) decode(s *setup, read *Read, r *tier.Record) (*content[V], bool) {
	wall := v.clock.Wall()
	written := wall.Local(r.Written)
	c := &content[V]{expires: wall.Local(r.Expires), refreshAt: after(written, s.RefreshAfter)}
	c.deadline = wall.Local(r.Deadline)
	for _, cut := range s.cuts {
		if written <= cut.at {
			c.expires, c.deadline = min(c.expires, cut.expires), min(c.deadline, cut.deadline)
		}
	}
	c.deadline = min(c.deadline, c.expires)
	if len(r.Tags) > 0 {
		c.tags = r.Tags
	}
	if r.NotFound {
		c.err = decodeNotFound(r.Value, read.NotFound)
		return c, c.err != nil
	}
	err := guard(func() (err error) {
		c.value, err = v.encoding.Load().codec.Decode(r.Value)
		return err
	})
	if err != nil {
		v.codecFailed("cache value from a lower tier ignored: it cannot be decoded", err)
	}
	return c, err == nil
}

func (v *View[K, V]) codecFailed(msg string, err error) {
	v.cache.counts.codecErrors.Add(1)
	v.cache.log.Warn(msg, "type", v.valueType().String(), "error", err)
}

// guard turns a codec's panic into an error: a tier never fails a call.
func guard(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return f()
}

// notFound is an error that is cached like a result, and the sentinel that it
// matched. Outside the heap both are kept as their text: the sentinel's length
// as a uvarint, the sentinel, then the error.
type notFound struct{ err, sentinel error }

// match returns err as a notFound, or nil if the read does not cache it.
func (r *Read) match(err error) *notFound {
	for _, sentinel := range r.NotFound {
		if errors.Is(err, sentinel) {
			return &notFound{err, sentinel}
		}
	}
	return nil
}

func (m *notFound) encode() []byte {
	sentinel := m.sentinel.Error()
	return append(append(binary.AppendUvarint(nil, uint64(len(sentinel))), sentinel...), m.err.Error()...)
}

func decodeNotFound(data []byte, sentinels []error) error {
	size, n := binary.Uvarint(data)
	if n <= 0 || size > uint64(len(data)-n) {
		return nil
	}
	name, text := string(data[n:n+int(size)]), string(data[n+int(size):])
	for _, sentinel := range sentinels {
		switch {
		case sentinel.Error() != name:
		case text == name:
			return sentinel
		default:
			return &restoredError{text, sentinel}
		}
	}
	return nil
}

// restoredError stands for an error that wrapped a sentinel.
type restoredError struct {
	text     string
	sentinel error
}

func (e *restoredError) Error() string { return e.text }
func (e *restoredError) Unwrap() error { return e.sentinel }
