package clone

import (
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// copier is the state of one copy, which is made in three steps.
//
//  1. Each reference gets new memory at once, and a task to fill it. Only the
//     nesting of types recurses, so a long list does not grow the stack.
//  2. References into the middle of other memory are redirected: see blocks.
//  3. Maps are filled. Until then their keys and elements wait in arrays, since
//     a key must be final to be hashed, and step 2 cannot write inside a map.
type copier struct {
	types *compiler
	roots unsafe.Pointer // to a [2]T: the original and the copy

	mode    mode
	refused bool // a snapshot met something live
	tasks   []task
	blocks  blocks
	finish  []func()
}

// task is an array to fill.
type task struct {
	n        *node
	dst, src unsafe.Pointer
	len      int
}

func (c *copier) run(m mode, root *node, dst, src unsafe.Pointer) bool {
	c.mode = m
	c.schedule(task{root, dst, src, 1})
	for i := 0; i < len(c.tasks) && !c.refused; i++ {
		t := c.tasks[i]
		c.copyArray(t.n, t.dst, t.src, t.len)
	}
	if c.refused {
		return false
	}
	c.blocks.redirect()
	for _, f := range c.finish {
		f()
	}
	return true
}

// reset forgets the value, and reports whether c is small enough to keep.
func (c *copier) reset() bool {
	if len(c.tasks)+len(c.blocks.refs) > 1<<14 {
		return false
	}
	clear(c.tasks)
	clear(c.finish)
	c.tasks, c.finish, c.refused = c.tasks[:0], c.finish[:0], false
	c.blocks.reset()
	return true
}

// schedule queues t. A snapshot looks for live parts first, because another
// goroutine may be writing the fields next to them.
func (c *copier) schedule(t task) {
	if c.mode == forRefresh && anyLive(t.n, t.src, t.len) {
		c.refused = true
	}
	c.tasks = append(c.tasks, t)
}

func anyLive(n *node, array unsafe.Pointer, count int) bool {
	if !n.suspect || n.size == 0 {
		return false
	}
	for i := range count {
		if isLive(n, typeinfo.Index(array, i, n.size)) {
			return true
		}
	}
	return false
}

func isLive(n *node, p unsafe.Pointer) bool {
	switch {
	case n.op == opShare:
		return *(*unsafe.Pointer)(p) != nil
	case n.live:
		return true
	case n.op == opArray:
		return anyLive(n.elem, p, n.len)
	}
	// Parts that are live by their type alone come first: they need no read.
	for _, f := range n.fields {
		if f.live && f.op != opShare {
			return true
		}
	}
	for _, f := range n.fields {
		if anyLive(f.node, unsafe.Add(p, f.offset), 1) {
			return true
		}
	}
	return false
}

func (c *copier) copyArray(n *node, dst, src unsafe.Pointer, count int) {
	if n.size == 0 {
		return
	}
	if n.flat && !n.pointers {
		size := n.size * uintptr(count)
		copy(typeinfo.Bytes(dst, size), typeinfo.Bytes(src, size))
		return
	}
	for i := 0; i < count && !c.refused; i++ {
		c.copy(n, typeinfo.Index(dst, i, n.size), typeinfo.Index(src, i, n.size))
	}
}

// copy fills the zero value at dst from src.
func (c *copier) copy(n *node, dst, src unsafe.Pointer) {
	if n.method != nil && c.mode == forCaller && c.callMethod(n, dst, src) {
		return
	}
	switch n.op {
	case opBytes:
		copy(typeinfo.Bytes(dst, n.size), typeinfo.Bytes(src, n.size))
	case opString:
		*(*string)(dst) = *(*string)(src)
	case opShare:
		*(*unsafe.Pointer)(dst) = *(*unsafe.Pointer)(src)
	case opAssign:
		typeinfo.At(n.typ, dst).Set(typeinfo.At(n.typ, src))
	case opStruct:
		for _, f := range n.fields {
			c.copy(f.node, unsafe.Add(dst, f.offset), unsafe.Add(src, f.offset))
		}
	case opArray:
		c.copyArray(n.elem, dst, src, n.len)
	case opPointer:
		c.copyReference(n, (*unsafe.Pointer)(dst), *(*unsafe.Pointer)(src), 1)
	case opSlice:
		to, from := (*typeinfo.Slice)(dst), (*typeinfo.Slice)(src)
		c.copyReference(n, &to.Data, from.Data, from.Len)
		to.Len, to.Cap = from.Len, from.Len
	case opMap:
		c.copyMap(n, dst, src)
	case opInterface:
		c.copyInterface(n, dst, src)
	case opAtomicPointer:
		target := atomic.LoadPointer((*unsafe.Pointer)(src))
		c.copy(n.elem, dst, unsafe.Pointer(&target))
	case opAtomicValue:
		held := (*atomic.Value)(src).Load()
		c.copy(n.elem, dst, unsafe.Pointer(&held))
	case opSyncMap:
		c.copySyncMap(n, (*sync.Map)(dst), (*sync.Map)(src))
	}
}

// callMethod uses n's Clone, once for each pointer or map however often it is met.
func (c *copier) callMethod(n *node, dst, src unsafe.Pointer) bool {
	if n.op != opPointer && n.op != opMap {
		return n.method.call(n.typ, dst, src)
	}
	slot, from := (*unsafe.Pointer)(dst), origin{*(*unsafe.Pointer)(src), n, 1}
	if c.blocks.reuse(from, slot) {
		return true
	}
	if !n.method.call(n.typ, dst, src) {
		return false
	}
	c.blocks.add(from, slot, 0)
	return true
}

// copyReference points slot at a copy of the count elements at src.
func (c *copier) copyReference(n *node, slot *unsafe.Pointer, src unsafe.Pointer, count int) {
	if src == nil || n.elem.size == 0 {
		*slot = src
		return
	}
	from := origin{src, n, count}
	if c.blocks.reuse(from, slot) {
		return
	}
	if n.op == opPointer {
		*slot = reflect.New(n.elem.typ).UnsafePointer()
	} else {
		*slot = typeinfo.NewArray(n.typ, count)
	}
	if count > 0 {
		c.blocks.add(from, slot, n.elem.size*uintptr(count))
		c.schedule(task{n.elem, *slot, src, count})
	}
}

func (c *copier) copyInterface(n *node, dst, src unsafe.Pointer) {
	held := typeinfo.Held(src, n.empty)
	if held == nil {
		return
	}
	dyn := c.types.nodeFor(reflect.TypeOf(held))
	to, from := (*typeinfo.Interface)(dst), (*typeinfo.Interface)(src)
	*to = *from
	switch {
	case dyn.isContext && c.mode == forRefresh:
		c.refused = true
	case dyn.isContext && c.mode == forCaller, dyn.isError && c.mode != forKey:
	case dyn.flat && !dyn.suspect: // what an interface holds cannot be assigned to
	case dyn.direct:
		c.schedule(task{dyn, unsafe.Pointer(&to.Data), unsafe.Pointer(&from.Data), 1})
	default:
		box := origin{from.Data, dyn, boxed}
		if !c.blocks.reuse(box, &to.Data) {
			to.Data = reflect.New(dyn.typ).UnsafePointer()
			c.blocks.add(box, &to.Data, 0)
			c.schedule(task{dyn, to.Data, from.Data, 1})
		}
	}
}

func (c *copier) copyMap(n *node, dst, src unsafe.Pointer) {
	slot, from := (*unsafe.Pointer)(dst), origin{*(*unsafe.Pointer)(src), n, 1}
	if from.address == nil || c.blocks.reuse(from, slot) {
		return
	}
	old := typeinfo.At(n.typ, src)
	size := old.Len()
	made := reflect.MakeMapWithSize(n.typ, size)
	*slot = made.UnsafePointer()
	c.blocks.add(from, slot, 0)
	if size == 0 {
		return
	}
	keys, elems := reflect.MakeSlice(n.keys, size, size), reflect.MakeSlice(n.elems, size, size)
	for i, it := 0, old.MapRange(); i < size && it.Next(); i++ {
		keys.Index(i).SetIterKey(it)
		elems.Index(i).SetIterValue(it)
	}
	newKeys, newElems := c.copyColumn(n.key, keys), c.copyColumn(n.elem, elems)
	c.finish = append(c.finish, func() {
		for i := range size {
			made.SetMapIndex(newKeys.Index(i), newElems.Index(i))
		}
	})
}

// copyColumn returns a slice that will hold copies of the elements of column.
func (c *copier) copyColumn(n *node, column reflect.Value) reflect.Value {
	if n.flat && !n.suspect {
		return column
	}
	out := reflect.MakeSlice(column.Type(), column.Len(), column.Len())
	c.schedule(task{n, out.UnsafePointer(), column.UnsafePointer(), column.Len()})
	return out
}

// copySyncMap shares the keys, which callers may look up by address.
func (c *copier) copySyncMap(n *node, dst, src *sync.Map) {
	for key, elem := range src.Range {
		pair := &[2]any{elem}
		c.schedule(task{n.elem, unsafe.Pointer(&pair[1]), unsafe.Pointer(&pair[0]), 1})
		c.finish = append(c.finish, func() { dst.Store(key, pair[1]) })
	}
}
