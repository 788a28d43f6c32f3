package clone

import (
	"cmp"
	"slices"
	"unsafe"
)

// blocks records which memory has been copied where, to keep cycles and sharing.
//
// Equal references are found by look-up. A reference into a larger block (to a
// field, an element or a subslice) may be met before that block, so it first
// gets a copy of its own; at the end redirect finds the nested blocks by their
// addresses and moves their references. Slices that overlap only in part stay apart.
type blocks struct {
	all   []block
	refs  []ref
	index map[origin]int // of all, once it is too long to scan
	order []int          // scratch for redirect
}

// origin identifies a reference in the original.
type origin struct {
	address unsafe.Pointer
	n       *node
	len     int
}

// boxed is the len of the memory behind an interface.
const boxed = -1

// scanned is the most blocks that are searched without an index.
const scanned = 16

type block struct {
	origin
	dst  unsafe.Pointer
	size uintptr // zero if nothing can point into it
}

// ref is a pointer in the copy.
type ref struct {
	slot  *unsafe.Pointer
	block int
}

// reuse points slot at the copy of from, if there is one.
func (b *blocks) reuse(from origin, slot *unsafe.Pointer) bool {
	i, ok := b.find(from)
	if ok {
		*slot = b.all[i].dst
		b.refs = append(b.refs, ref{slot, i})
	}
	return ok
}

func (b *blocks) find(from origin) (int, bool) {
	if len(b.all) > scanned {
		i, ok := b.index[from]
		return i, ok
	}
	for i := range b.all {
		if b.all[i].origin == from {
			return i, true
		}
	}
	return 0, false
}

// add records that slot points at the copy of from.
func (b *blocks) add(from origin, slot *unsafe.Pointer, size uintptr) {
	b.refs = append(b.refs, ref{slot, len(b.all)})
	b.all = append(b.all, block{from, *slot, size})
	if len(b.all) <= scanned {
		return
	}
	if b.index == nil {
		b.index = map[origin]int{}
	}
	for i := len(b.index); i < len(b.all); i++ {
		b.index[b.all[i].origin] = i
	}
}

func (b *blocks) redirect() {
	for i := range b.all {
		if b.all[i].size > 0 {
			b.order = append(b.order, i)
		}
	}
	slices.SortFunc(b.order, func(i, j int) int {
		x, y := &b.all[i], &b.all[j]
		return cmp.Or(cmp.Compare(x.start(), y.start()), cmp.Compare(y.size, x.size))
	})
	var outer *block
	moved := false
	for _, i := range b.order {
		inner := &b.all[i]
		switch {
		case outer == nil || inner.start()+inner.size > outer.start()+outer.size:
			outer = inner
		case outer.n.elem.pointers || !inner.n.elem.pointers: // else outer is an unsafe view as bytes
			inner.dst = unsafe.Add(outer.dst, inner.start()-outer.start())
			moved = true
		}
	}
	if moved {
		for _, r := range b.refs {
			*r.slot = b.all[r.block].dst
		}
	}
}

func (b *block) start() uintptr { return uintptr(b.address) }

func (b *blocks) reset() {
	clear(b.all)
	clear(b.refs)
	clear(b.index)
	b.all, b.refs, b.order = b.all[:0], b.refs[:0], b.order[:0]
}
