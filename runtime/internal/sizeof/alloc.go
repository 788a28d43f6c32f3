package sizeof

import (
	"math/bits"
	"reflect"
	"slices"
	"unsafe"
)

// The allocator's geometry, which the tests check against the running Go.
const (
	word     = int64(unsafe.Sizeof(uintptr(0)))
	page     = 8192
	maxSmall = 32768
	// A small object larger than this has a header if it holds pointers.
	maxBare = word * word * 8
	header  = 8
)

var classes = [...]int32{
	0, 8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256,
	288, 320, 352, 384, 416, 448, 480, 512, 576, 640, 704, 768, 896, 1024, 1152, 1280,
	1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096, 4864, 5376, 6144, 6528,
	6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384, 18432,
	19072, 20480, 21760, 24576, 27264, 28672, 32768,
}

// Class returns the bytes that the allocator sets aside for n.
func Class(n int64) int64 {
	switch {
	case n <= 0:
		return 0
	case n <= 32:
		return (n + 7) &^ 7
	case n <= 256:
		return (n + 15) &^ 15
	case n > maxSmall:
		return (n + page - 1) &^ (page - 1)
	}
	i, _ := slices.BinarySearch(classes[:], int32(n))
	return int64(classes[i])
}

// allocation is Class for an object that may hold pointers.
func allocation(n int64, pointers bool) int64 {
	if pointers && n > maxBare && n <= maxSmall-header {
		n += header
	}
	return Class(n)
}

// The geometry of Go's maps, which are Swiss tables, and of its channels.
const (
	groupSlots  = 8
	tableSlots  = 1024
	maxInSlot   = 128 // larger keys and elements are allocated apart
	mapHeader   = 24 + 3*word
	tableHeader = 8 + 3*word
	chanHeader  = 14 * word
	// A sync.Map's entry and its part of the trie, measured.
	syncMapEntry = 13 * word
)

// mapLayout gives the memory of a map from its length. Room that the map was
// made with, or has kept after deletions, is not visible.
type mapLayout struct {
	group    int64 // bytes of a group of slots
	apart    int64 // bytes of each entry outside its slot
	pointers bool
}

func layoutOf(t reflect.Type) mapLayout {
	var l mapLayout
	fields := []reflect.StructField{{Name: "Key", Type: t.Key()}, {Name: "Elem", Type: t.Elem()}}
	for i, f := range fields {
		if f.Type.Size() > maxInSlot {
			l.apart += allocation(int64(f.Type.Size()), hasPointers(f.Type))
			fields[i].Type = reflect.TypeFor[*byte]()
		}
	}
	slot := reflect.StructOf(fields)
	l.group, l.pointers = 8+groupSlots*int64(slot.Size()), hasPointers(slot)
	return l
}

func (l mapLayout) bytes(n int64) int64 {
	bytes := Class(mapHeader) + n*l.apart
	switch {
	case n == 0:
		return bytes
	case n <= groupSlots:
		return bytes + allocation(l.group, l.pointers)
	}
	slots := int64(1) << bits.Len64(uint64((n*8+6)/7-1)) // at most 7/8 full
	tables := max(slots/tableSlots, 1)
	table := Class(tableHeader) + allocation(slots/tables/groupSlots*l.group, l.pointers)
	return bytes + allocation(tables*word, true) + tables*table
}

func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if hasPointers(t.Field(i).Type) {
				return true
			}
		}
		return false
	case reflect.Pointer, reflect.UnsafePointer, reflect.String, reflect.Slice,
		reflect.Map, reflect.Chan, reflect.Func, reflect.Interface:
		return true
	}
	return false
}

// The linker puts constants after the program's code and before its variables,
// so the address of one of each brackets them.
var constantsFrom, constantsSize = func() (from, size uintptr) {
	from, to := reflect.ValueOf(Class).Pointer(), uintptr(unsafe.Pointer(&classes))
	if to < from || to-from > 1<<30 {
		return 0, 0 // not laid out like that here
	}
	return from, to - from
}()

// isConstant reports whether p points into the program itself, as a string
// literal does, and so costs nothing.
func isConstant(p unsafe.Pointer) bool { return uintptr(p)-constantsFrom < constantsSize }
