// Package clone makes deep copies, by a plan worked out once for each type.
package clone

import (
	"reflect"
	"sync"
	"unsafe"
)

// Plan copies values of one type. It is safe for concurrent use. The zero Plan
// is not usable.
type Plan[T any] struct {
	root    *node
	types   *compiler
	copiers sync.Pool // of *copier
}

// For returns the plan for T.
func For[T any]() *Plan[T] {
	types := newCompiler()
	return &Plan[T]{root: types.nodeFor(reflect.TypeFor[T]()), types: types}
}

// mode is the purpose of a copy.
type mode uint8

const (
	forCaller mode = iota
	forRefresh
	forKey
)

// Copy returns a deep copy of v, with its unexported fields, its cycles and the
// sharing within it. A type's own Clone method is used at any depth. Time zones,
// unique handles, reflect types, funcs, channels, resources such as files, and
// errors and contexts held in interfaces are shared. Locks come out unlocked.
func (p *Plan[T]) Copy(v T) T {
	if p.root.flat {
		return v
	}
	v, _ = p.run(v, forCaller)
	return v
}

// Snapshot is Copy for arguments that are used after their call has returned.
// It calls no Clone method. It reports false, without reading any further, if v
// reaches something live: a channel, func or unsafe.Pointer that is not nil, a
// type from sync or sync/atomic, a context, or a resource such as a file.
func (p *Plan[T]) Snapshot(v T) (T, bool) {
	if p.root.flat && !p.root.suspect {
		return v, true
	}
	return p.run(v, forRefresh)
}

// Content is Copy for keys: it runs no user code, and copies errors too.
func (p *Plan[T]) Content(v T) T {
	if p.root.flat {
		return v
	}
	v, _ = p.run(v, forKey)
	return v
}

// run is apart from its callers so that only here does the value move to the heap.
func (p *Plan[T]) run(v T, m mode) (T, bool) {
	c, _ := p.copiers.Get().(*copier)
	if c == nil {
		c = &copier{types: p.types, roots: unsafe.Pointer(new([2]T))}
	}
	roots := (*[2]T)(c.roots)
	roots[0] = v
	ok := c.run(m, p.root, unsafe.Pointer(&roots[1]), unsafe.Pointer(&roots[0]))
	var out T
	if ok {
		out = roots[1]
	}
	clear(roots[:])
	if c.reset() {
		p.copiers.Put(c)
	}
	return out, ok
}
