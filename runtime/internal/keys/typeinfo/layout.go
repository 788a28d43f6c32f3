package typeinfo

import (
	"reflect"
	"unsafe"
)

// Slice is the layout of every slice.
type Slice struct {
	Data     unsafe.Pointer
	Len, Cap int
}

// Interface is the layout of every interface.
type Interface struct {
	Type, Data unsafe.Pointer
}

// Held returns what the interface at p holds. empty says whether its type has
// no methods.
func Held(p unsafe.Pointer, empty bool) any {
	if empty {
		return *(*any)(p)
	}
	return *(*interface{ m() })(p)
}

// Direct reports whether an interface holds a t in its data word, rather than
// a pointer to one.
func Direct(t reflect.Type) bool {
	zero := reflect.Zero(t).Interface()
	return zero != nil && (*Interface)(unsafe.Pointer(&zero)).Data == nil
}

// At returns the t at p as a value that can be set, even if p was reached
// through unexported fields.
func At(t reflect.Type, p unsafe.Pointer) reflect.Value {
	return reflect.NewAt(t, p).Elem()
}

// NewArray allocates n zero values of a slice type's elements.
func NewArray(slice reflect.Type, n int) unsafe.Pointer {
	return reflect.MakeSlice(slice, n, n).UnsafePointer()
}

// Index returns the address of element i of an array.
func Index(array unsafe.Pointer, i int, size uintptr) unsafe.Pointer {
	return unsafe.Add(array, uintptr(i)*size)
}

// Bytes returns the n bytes at p, without copying them.
func Bytes(p unsafe.Pointer, n uintptr) []byte {
	return unsafe.Slice((*byte)(p), n)
}

// Uint reads the unsigned integer of a size at p.
func Uint(p unsafe.Pointer, size uintptr) uint64 {
	switch size {
	case 1:
		return uint64(*(*uint8)(p))
	case 2:
		return uint64(*(*uint16)(p))
	case 4:
		return uint64(*(*uint32)(p))
	}
	return *(*uint64)(p)
}

// Int reads the signed integer of a size at p.
func Int(p unsafe.Pointer, size uintptr) int64 {
	spare := 64 - 8*size
	return int64(Uint(p, size)<<spare) >> spare
}

// SetUint writes the low bytes of x to the integer of a size at p.
func SetUint(p unsafe.Pointer, size uintptr, x uint64) {
	switch size {
	case 1:
		*(*uint8)(p) = uint8(x)
	case 2:
		*(*uint16)(p) = uint16(x)
	case 4:
		*(*uint32)(p) = uint32(x)
	default:
		*(*uint64)(p) = x
	}
}
