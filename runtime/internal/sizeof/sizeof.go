// Package sizeof estimates the heap memory that a value keeps alive.
//
// A type is compiled once into a shape: the offsets of the words in it that
// lead elsewhere. A walk follows shapes with unsafe pointers, which is what
// lets it read unexported fields, and uses reflection only for maps and for
// the first sight of a type behind an interface.
package sizeof

import (
	"reflect"
	"sync"
	"unsafe"
)

// Defaults of Limits.
const (
	DefaultMaxDepth   = 10_000
	DefaultMaxObjects = 100_000
	// deepest keeps the walk, which recurses, well within a goroutine's stack.
	deepest = 200_000
)

// Limits bounds the work of measuring one value. Zero is the default.
type Limits struct {
	MaxDepth   int // references followed in a row
	MaxObjects int // allocations visited; past it, the rest is sampled
}

// sizer is a type that states all the bytes it holds, and so is not walked.
type sizer interface{ CacheSize() int64 }

// Plan measures values of one type. It is safe for concurrent use.
type Plan[T any] struct {
	root    *shape
	shapes  compiler
	walkers sync.Pool
}

// For works out the plan for a type.
func For[T any]() *Plan[T] {
	p := &Plan[T]{}
	p.root = p.shapes.compile(reflect.TypeFor[T]())
	p.walkers.New = func() any { return &walker{shapes: &p.shapes} }
	return p
}

// Flat reports whether T reaches nothing, so that Of is always zero.
func (p *Plan[T]) Flat() bool { return p.root.flat() }

// Of returns the heap bytes reachable from *v, not counting *v itself. If it
// passes a limit, or meets a struct whose mutex is held, it returns its best
// estimate and false. Nothing may write to the value meanwhile, except under
// the mutex of a struct that holds what is written.
func (p *Plan[T]) Of(v *T, l Limits) (bytes int64, complete bool) {
	if p.root.flat() {
		return 0, true
	}
	at := unsafe.Pointer(v)
	if len(p.root.refs) == 1 {
		if r := &p.root.refs[0]; r.kind == refString {
			return stringSpan(unsafe.Add(at, r.offset)).bytes(), true
		} else if r.kind == refSlice && r.elem.flat() {
			return sliceSpan(unsafe.Add(at, r.offset), r.elem).bytes(), true
		}
	}
	w := p.walkers.Get().(*walker)
	bytes, complete = w.measure(at, p.root, l)
	if w.reset() {
		p.walkers.Put(w)
	}
	return bytes, complete
}
