package keys

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"sync"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// op says what a value is.
type op uint8

const (
	opInvalid op = iota
	opBool
	opInt
	opUint
	opFloat32
	opFloat64
	opString
	opTime
	opAddr
	opBigInt
	opZone
	opType
	opStruct // also a complex number
	opArray
	opPointer
	opHandle
	opSlice
	opMap
	opInterface

	// Only in steps: runs of booleans and integers.
	opMemory
	opWord     // 8 bytes of them
	opHalfWord // 4 bytes
	opByte
)

// node is the plan for one type. It does not change once compiled.
type node struct {
	typ    reflect.Type
	op     op
	size   uintptr
	fields []field
	len    int   // of an array
	elem   *node // of an array, pointer, handle, slice or map
	key    *node // of a map
	empty  bool  // an interface without methods

	steps  []step    // for hashing and comparing
	memory bool      // equal exactly when its bytes are
	zero   any       // of a map, for its type word
	tables sync.Pool // of *table, for a map
}

type field struct {
	name   string
	offset uintptr
	*node
}

// step is a part of a value once nested structs are flattened and neighbouring
// integers joined.
type step struct {
	op           op
	offset, size uintptr
	n            *node
}

// root is a type that is a key or is held in an interface.
type root struct {
	*node
	err      error
	id       string // name, NUL and shape
	direct   bool   // see typeinfo.Direct
	namesake bool   // an earlier type has the same id
}

// held returns the address of the value in the interface at p.
func (r *root) held(p unsafe.Pointer) unsafe.Pointer {
	i := (*typeinfo.Interface)(p)
	if r.direct {
		return unsafe.Pointer(&i.Data)
	}
	return i.Data
}

// compiler makes nodes, at first for a plan's type and later for the types that
// turn up in interfaces.
type compiler struct {
	byType sync.Map // reflect.Type to *root
	byID   sync.Map // root.id to *root

	mu      sync.Mutex // guards the fields below
	nodes   map[reflect.Type]*node
	pending []func() // links to referenced types, made later since they may be cyclic
}

func (c *compiler) nodeFor(t reflect.Type) *root {
	if r, ok := c.byType.Load(t); ok {
		return r.(*root)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if r, ok := c.byType.Load(t); ok {
		return r.(*root)
	}
	if c.nodes == nil {
		c.nodes = map[reflect.Type]*node{}
	}
	r := &root{node: c.compile(t), direct: typeinfo.Direct(t)}
	for i := 0; i < len(c.pending); i++ {
		c.pending[i]()
	}
	c.pending = nil
	r.id = string(binary.BigEndian.AppendUint64([]byte(typeinfo.Name(t)+"\x00"), typeinfo.Shape(t, nil)))
	r.err = r.check("key", map[*node]bool{})
	// Types declared in two functions can have one id. They would share entries
	// outside the heap, so the second is refused.
	if _, taken := c.byID.Load(r.id); taken {
		r.namesake, r.err = true, fmt.Errorf("two types are named %s", t)
	} else {
		c.byID.Store(r.id, r)
	}
	c.byType.Store(t, r)
	return r
}

// named returns the type with an id, if it is predeclared or has been seen.
func (c *compiler) named(id string) *root {
	if _, ok := c.byID.Load(id); !ok {
		for _, v := range []any{
			false, "", 0, int8(0), int16(0), int32(0), int64(0), uint(0), uint8(0), uint16(0), uint32(0), uint64(0),
			uintptr(0), float32(0), 0.0, complex64(0), 0i, []byte(nil), time.Time{},
		} {
			c.nodeFor(reflect.TypeOf(v))
		}
	}
	found, _ := c.byID.Load(id)
	r, _ := found.(*root)
	return r
}

func (c *compiler) link(to **node, t reflect.Type) {
	c.pending = append(c.pending, func() { *to = c.compile(t) })
}

func (c *compiler) compile(t reflect.Type) *node {
	if n := c.nodes[t]; n != nil {
		return n
	}
	n := &node{typ: t, size: t.Size()}
	c.nodes[t] = n
	switch typeinfo.Classify(t) {
	case typeinfo.Time:
		n.op = opTime
	case typeinfo.Addr:
		n.op = opAddr
	case typeinfo.BigInt:
		n.op = opBigInt
	case typeinfo.Zone:
		n.op = opZone
	case typeinfo.Type:
		if t == reflect.TypeOf(t) {
			n.op = opType
		}
	case typeinfo.Handle:
		// A handle cannot be copied, so it must not lead to anything that can change.
		if value := c.compile(t.Field(0).Type.Elem()); value.immutable() {
			n.op, n.elem = opHandle, value
		}
	case typeinfo.Ordinary:
		c.compileKind(n)
	}
	n.steps = flatten(nil, n, 0)
	n.memory = n.size == 0 || len(n.steps) == 1 && n.steps[0].raw() && n.steps[0].size == n.size
	return n
}

func (c *compiler) compileKind(n *node) {
	t := n.typ
	if n.size == 0 || typeinfo.IsLock(t) {
		n.op = opStruct
		return
	}
	switch t.Kind() {
	case reflect.Bool:
		n.op = opBool
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		n.op = opInt
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		n.op = opUint
	case reflect.Float32:
		n.op = opFloat32
	case reflect.Float64:
		n.op = opFloat64
	case reflect.Complex64, reflect.Complex128:
		half := c.compile(reflect.TypeFor[float64]())
		if n.size == 8 {
			half = c.compile(reflect.TypeFor[float32]())
		}
		n.op, n.fields = opStruct, []field{{"real", 0, half}, {"imag", half.size, half}}
	case reflect.String:
		n.op = opString
	case reflect.Struct:
		n.op = opStruct
		for _, f := range typeinfo.Fields(t) {
			n.fields = append(n.fields, field{f.Name, f.Offset, c.compile(f.Type)})
		}
	case reflect.Array:
		n.op, n.len, n.elem = opArray, t.Len(), c.compile(t.Elem())
	case reflect.Pointer:
		n.op = opPointer
		c.link(&n.elem, t.Elem())
	case reflect.Slice:
		n.op = opSlice
		c.link(&n.elem, t.Elem())
	case reflect.Map:
		n.op, n.zero = opMap, reflect.Zero(t).Interface()
		c.link(&n.key, t.Key())
		c.link(&n.elem, t.Elem())
	case reflect.Interface:
		n.op, n.empty = opInterface, t.NumMethod() == 0
	}
}

// flatten appends the steps for an n at offset.
func flatten(steps []step, n *node, offset uintptr) []step {
	switch {
	case n.op == opStruct:
		for _, f := range n.fields {
			steps = flatten(steps, f.node, offset+f.offset)
		}
		return steps
	case n.op == opBool, n.op == opInt, n.op == opUint, n.op == opArray && n.elem.memory:
		run := step{op: opMemory, offset: offset, size: n.size}
		if i := len(steps) - 1; i >= 0 && steps[i].raw() && steps[i].offset+steps[i].size == offset {
			run.offset, run.size = steps[i].offset, steps[i].size+n.size
			steps = steps[:i]
		}
		switch run.size {
		case 1:
			run.op = opByte
		case 4:
			run.op = opHalfWord
		case 8:
			run.op = opWord
		}
		return append(steps, run)
	}
	return append(steps, step{n.op, offset, n.size, n})
}

func (s *step) raw() bool { return s.op >= opMemory }

func (n *node) immutable() bool {
	switch n.op {
	case opInvalid, opBigInt, opPointer, opSlice, opMap, opInterface:
		return false
	case opArray:
		return n.elem.immutable()
	}
	for _, f := range n.fields {
		if !f.immutable() {
			return false
		}
	}
	return true
}

// check returns an error that gives the path to the first part of n without content.
func (n *node) check(path string, seen map[*node]bool) error {
	if seen[n] {
		return nil
	}
	seen[n] = true
	switch n.op {
	case opInvalid:
		return fmt.Errorf("%s is a %s", path, n.typ)
	case opPointer:
		return n.elem.check(path, seen)
	case opMap:
		if err := n.key.check(path+"[key]", seen); err != nil {
			return err
		}
		fallthrough
	case opArray, opSlice:
		return n.elem.check(path+"[]", seen)
	}
	for _, f := range n.fields {
		if err := f.check(path+"."+f.name, seen); err != nil {
			return err
		}
	}
	return nil
}
