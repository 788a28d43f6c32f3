package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"
	"unsafe"
)

// A value that is one string or []byte is a CBOR byte string, as it would be
// inside another value. Framing it here saves the library's copies.
const (
	byteString = 0x40 // the major type
	longLength = 24   // lengths from here follow the first byte, in 1, 2, 4 or 8 bytes
	null       = 0xf6
)

var errNotBytes = errors.New("decoding: the data is not one CBOR byte string")

func frame(content []byte) []byte {
	n := uint64(len(content))
	head := append(make([]byte, 0, 9), byteString|byte(n))
	if n >= longLength {
		class := bits.Len(uint(bits.Len64(n)-1) / 8)
		var length [8]byte
		binary.BigEndian.PutUint64(length[:], n)
		head = append(append(head[:0], byteString|byte(longLength+class)), length[8-1<<class:]...)
	}
	return bytes.Join([][]byte{head, content}, nil)
}

func unframe(data []byte) ([]byte, error) {
	if len(data) == 0 || data[0] < byteString || data[0] > byteString|(longLength+3) {
		return nil, errNotBytes
	}
	n, content := uint64(data[0]-byteString), data[1:]
	if n >= longLength {
		width := 1 << (n - longLength)
		if len(content) < width {
			return nil, errNotBytes
		}
		n = 0
		for _, b := range content[:width] {
			n = n<<8 | uint64(b)
		}
		content = content[width:]
	}
	if n != uint64(len(content)) {
		return nil, errNotBytes
	}
	return content[:n:n], nil
}

// bytesCodec is for a V that is laid out as a []byte.
type bytesCodec[V any] struct{}

func (bytesCodec[V]) Encode(v V) ([]byte, error) {
	b := *(*[]byte)(unsafe.Pointer(&v))
	if b == nil {
		return []byte{null}, nil
	}
	return frame(b), nil
}

func (bytesCodec[V]) Decode(data []byte) (v V, err error) {
	if len(data) != 1 || data[0] != null {
		*(*[]byte)(unsafe.Pointer(&v)), err = unframe(data)
	}
	return v, err
}

// stringCodec is for a V of string kind.
type stringCodec[V any] struct{}

func (stringCodec[V]) Encode(v V) ([]byte, error) {
	s := *(*string)(unsafe.Pointer(&v))
	return frame(unsafe.Slice(unsafe.StringData(s), len(s))), nil
}

func (stringCodec[V]) Decode(data []byte) (v V, err error) {
	b, err := unframe(data)
	*(*string)(unsafe.Pointer(&v)) = unsafe.String(unsafe.SliceData(b), len(b))
	return v, err
}
