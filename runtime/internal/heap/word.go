package heap

import (
	"reflect"
	"sync/atomic"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// Word says whether a value type can be read and written in one atomic step, so
// that a node's value can change under its readers.
type Word uint8

// The kinds of Word.
const (
	NoWord Word = iota
	scalarWord
	pointerWord // the collector has to see it move
)

// WordOf returns the Word of V.
func WordOf[V any]() Word {
	t := reflect.TypeFor[V]()
	switch k := t.Kind(); {
	case t.Size() != unsafe.Sizeof(uintptr(0)):
	case k == reflect.Pointer || k == reflect.Map:
		return pointerWord
	case k >= reflect.Int && k <= reflect.Float64:
		return scalarWord
	}
	return NoWord
}

// Load returns the value of a node that others can reach. w must be WordOf[V].
func Load[K, V any](n *entry.Node, w Word) V {
	p := &(*plain[K, V])(unsafe.Pointer(n)).value
	if unsafe.Sizeof(*p) != unsafe.Sizeof(uintptr(0)) || w == NoWord {
		return *p
	}
	if w == pointerWord {
		x := atomic.LoadPointer((*unsafe.Pointer)(unsafe.Pointer(p)))
		return *(*V)(unsafe.Pointer(&x))
	}
	x := atomic.LoadUintptr((*uintptr)(unsafe.Pointer(p)))
	return *(*V)(unsafe.Pointer(&x))
}

// Overwrite gives a live node a new value and a deadline that is no earlier. w
// must be WordOf[V], and not NoWord. The value goes first, so that no reader
// sees the old one under the new deadline.
func Overwrite[K, V any](n *entry.Node, w Word, value V, deadline int64) {
	p := unsafe.Pointer(Value[K, V](n))
	if w == pointerWord {
		atomic.StorePointer((*unsafe.Pointer)(p), *(*unsafe.Pointer)(unsafe.Pointer(&value)))
	} else {
		atomic.StoreUintptr((*uintptr)(p), *(*uintptr)(unsafe.Pointer(&value)))
	}
	n.Deadline.Store(deadline)
}
