package clone

import (
	"context"
	"reflect"
	"strings"
	"sync"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// op says how a value is copied.
type op uint8

const (
	opBytes  op = iota // holds no pointer
	opString           // immutable
	opShare            // one pointer, which is not followed
	opAssign           // immutable, with pointers in it
	opSkip             // left zero
	opStruct
	opArray
	opPointer
	opSlice
	opMap
	opInterface
	opAtomicPointer
	opAtomicValue
	opSyncMap
)

// node is the plan for one type. It does not change once compiled.
type node struct {
	typ         reflect.Type
	op          op
	size        uintptr
	fields      []field
	len         int          // of an array
	elem        *node        // of an array, pointer, slice or map; for wrappers, what they wrap
	key         *node        // of a map
	keys, elems reflect.Type // for a map, slices of its key and element types
	method      *method      // the type's own Clone

	// These describe the value's own memory, not what it points to.
	flat     bool // assignment is a deep copy
	pointers bool // the collector scans it
	live     bool // has no snapshot; for opShare, unless it is nil
	suspect  bool // is live, or has a part that is

	direct    bool // see typeinfo.Direct
	empty     bool // an interface without methods
	isError   bool
	isContext bool
}

type field struct {
	offset uintptr
	*node
}

// compiler makes nodes, at first for a plan's type and later for the types
// that turn up in interfaces.
type compiler struct {
	ready sync.Map // reflect.Type to *node

	mu      sync.Mutex // guards the fields below
	nodes   map[reflect.Type]*node
	pending []func() // links to referenced types, made later since they may be cyclic
}

func newCompiler() *compiler { return &compiler{nodes: map[reflect.Type]*node{}} }

func (c *compiler) nodeFor(t reflect.Type) *node {
	if n, ok := c.ready.Load(t); ok {
		return n.(*node)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	n := c.compile(t)
	for i := 0; i < len(c.pending); i++ {
		c.pending[i]()
	}
	c.pending = nil
	c.ready.Store(t, n)
	return n
}

func (c *compiler) link(to **node, t reflect.Type) {
	c.pending = append(c.pending, func() { *to = c.compile(t) })
}

func (c *compiler) compile(t reflect.Type) *node {
	if n := c.nodes[t]; n != nil {
		return n
	}
	n := &node{
		typ: t, size: t.Size(), pointers: true, direct: typeinfo.Direct(t),
		isError:   t.Implements(reflect.TypeFor[error]()),
		isContext: t.Implements(reflect.TypeFor[context.Context]()),
	}
	c.nodes[t] = n
	switch typeinfo.Classify(t) {
	case typeinfo.Time, typeinfo.Addr, typeinfo.Handle:
		n.op, n.flat = opAssign, true
	case typeinfo.Zone, typeinfo.Type:
		n.op, n.flat = opShare, true
	case typeinfo.Resource:
		n.op, n.flat, n.live = opShare, true, true
	default:
		if !c.compileSync(n) {
			c.compileKind(n)
		}
		if n.method = findMethod(t); n.method != nil {
			n.flat = false
		}
	}
	if pkg := t.PkgPath(); t.Kind() == reflect.Struct && (pkg == "sync" || pkg == "sync/atomic") {
		n.live = true
	}
	n.suspect = n.suspect || n.live
	return n
}

// compileSync handles the types of sync and sync/atomic whose fields hide what they hold.
func (c *compiler) compileSync(n *node) bool {
	t := n.typ
	switch name := t.PkgPath() + "." + t.Name(); {
	case typeinfo.IsLock(t):
		n.op, n.pointers = opSkip, false
	case name == "sync.Pool":
		f, _ := t.FieldByName("New")
		n.op, n.fields = opStruct, []field{{f.Offset, c.compile(f.Type)}}
	case name == "sync.Map":
		n.op = opSyncMap
		c.link(&n.elem, reflect.TypeFor[any]())
	case name == "sync/atomic.Value":
		n.op = opAtomicValue
		c.link(&n.elem, reflect.TypeFor[any]())
	case strings.HasPrefix(name, "sync/atomic.Pointer["):
		n.op = opAtomicPointer
		c.link(&n.elem, t.Field(0).Type.Elem()) // the field is _ [0]*T
	default:
		return false
	}
	return true
}

func (c *compiler) compileKind(n *node) {
	switch t := n.typ; t.Kind() {
	case reflect.String:
		n.op, n.flat = opString, true
	case reflect.Chan, reflect.Func, reflect.UnsafePointer:
		n.op, n.flat, n.live = opShare, true, true
	case reflect.Pointer:
		n.op = opPointer
		c.link(&n.elem, t.Elem())
	case reflect.Slice:
		n.op = opSlice
		c.link(&n.elem, t.Elem())
	case reflect.Map:
		n.op, n.keys, n.elems = opMap, reflect.SliceOf(t.Key()), reflect.SliceOf(t.Elem())
		c.link(&n.key, t.Key())
		c.link(&n.elem, t.Elem())
	case reflect.Interface:
		n.op, n.empty = opInterface, t.NumMethod() == 0
	case reflect.Array:
		n.op, n.len, n.elem = opArray, t.Len(), c.compile(t.Elem())
		n.flat, n.pointers, n.suspect = n.elem.flat, n.elem.pointers, n.elem.suspect
	case reflect.Struct:
		c.compileStruct(n)
	default:
		n.op, n.flat, n.pointers = opBytes, true, false
	}
}

func (c *compiler) compileStruct(n *node) {
	n.op, n.flat, n.pointers = opStruct, !typeinfo.IsMessage(n.typ), false
	for _, f := range typeinfo.Fields(n.typ) {
		part := c.compile(f.Type)
		n.fields = append(n.fields, field{f.Offset, part})
		n.flat = n.flat && part.flat
		n.pointers = n.pointers || part.pointers
		n.suspect = n.suspect || part.suspect
	}
	for f := range n.typ.Fields() {
		if typeinfo.IsLock(f.Type) {
			n.flat, n.live = false, true
		}
	}
}
