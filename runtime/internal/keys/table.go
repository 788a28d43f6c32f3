package keys

import (
	"reflect"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// table holds the entries of a map where they have addresses. Tables are pooled,
// so that a map key costs no allocation.
type table struct {
	keys, elems reflect.Value // slices
	rows        []row
}

type row struct {
	key, elem unsafe.Pointer
	hash      uint64
}

// pooledRows is the size of the largest table that is kept.
const pooledRows = 1024

// mapAt returns the map at p. Unlike reflect.NewAt it needs no pointer type.
func (n *node) mapAt(p unsafe.Pointer) reflect.Value {
	m := n.zero
	(*typeinfo.Interface)(unsafe.Pointer(&m)).Data = *(*unsafe.Pointer)(p)
	return reflect.ValueOf(m)
}

// load returns the entries of m in no order. The table should be released.
func (n *node) load(m reflect.Value) *table {
	size := m.Len()
	t, _ := n.tables.Get().(*table)
	if t == nil || cap(t.rows) < size {
		room := max(size, 8)
		t = &table{
			keys:  reflect.MakeSlice(reflect.SliceOf(n.key.typ), room, room),
			elems: reflect.MakeSlice(reflect.SliceOf(n.elem.typ), room, room),
			rows:  make([]row, 0, room),
		}
	}
	// m may be on a stack, so the iterator must be too: not MapRange.
	var it reflect.MapIter
	it.Reset(m)
	keys, elems := t.keys.UnsafePointer(), t.elems.UnsafePointer()
	for i := 0; i < size && it.Next(); i++ {
		t.keys.Index(i).SetIterKey(&it)
		t.elems.Index(i).SetIterValue(&it)
		t.rows = append(t.rows, row{key: typeinfo.Index(keys, i, n.key.size), elem: typeinfo.Index(elems, i, n.elem.size)})
	}
	return t
}

func (n *node) release(t *table) {
	if cap(t.rows) > pooledRows {
		return
	}
	t.keys.Clear()
	t.elems.Clear()
	t.rows = t.rows[:0]
	n.tables.Put(t)
}
