package sizeof

import (
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"
)

// shape is what a walk needs to know of a type.
type shape struct {
	size     int64
	pointers bool // by the allocator's reckoning, followed or not
	refs     []ref
}

func (s *shape) flat() bool { return len(s.refs) == 0 }

func (s *shape) statesSize() bool {
	return len(s.refs) == 1 && s.refs[0].kind == refSizer && s.refs[0].whole
}

// ref is a part of a value that leads to more memory.
type ref struct {
	kind   refKind
	offset uintptr
	typ    reflect.Type
	elem   *shape

	length int       // of an array
	key    *shape    // of a map
	layout mapLayout // of a map
	locks  []lock    // of a guarded struct
	whole  bool      // a sizer that is the whole shape, not one of its fields
}

type refKind uint8

const (
	refString refKind = iota
	refSlice
	refPointer
	refArray
	refMap
	refInterface
	refChan
	refSizer
	refGuarded // a struct with a mutex
	refAtomicPointer
	refAtomicValue
	refSyncMap
)

// lock is a mutex in a struct.
type lock struct {
	offset uintptr
	rw     bool
}

// boxed is the shape of a type behind an interface.
type boxed struct {
	*shape
	direct bool // the interface holds the value, not a pointer to a copy
}

// compiler turns types into shapes, and remembers them.
type compiler struct {
	mu     sync.Mutex // guards shapes
	shapes map[reflect.Type]*shape
	boxes  sync.Map // an interface's type word -> boxed
}

func (c *compiler) compile(t reflect.Type) *shape {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shapes == nil {
		c.shapes = map[reflect.Type]*shape{}
	}
	return c.shapeOf(t)
}

// unbox returns the shape of what is in the interface of type t at p.
func (c *compiler) unbox(t reflect.Type, p unsafe.Pointer) boxed {
	typeWord := (*iface)(p).typ
	if b, ok := c.boxes.Load(typeWord); ok {
		return b.(boxed)
	}
	t = reflect.NewAt(t, p).Elem().Elem().Type()
	zero := reflect.Zero(t).Interface()
	b := boxed{shape: c.compile(t), direct: (*iface)(unsafe.Pointer(&zero)).data == nil}
	c.boxes.Store(typeWord, b)
	return b
}

// shapeOf may return a shape that is still being filled in, for a type that
// refers to itself.
func (c *compiler) shapeOf(t reflect.Type) *shape {
	s := c.shapes[t]
	if s == nil {
		s = &shape{size: int64(t.Size()), pointers: hasPointers(t)}
		c.shapes[t] = s
		s.refs = c.refsOf(t)
	}
	return s
}

func (c *compiler) refsOf(t reflect.Type) []ref {
	r := ref{typ: t}
	switch kind := t.Kind(); {
	case isShared(t), kind == reflect.Pointer && isShared(t.Elem()):
		return nil
	case statesSize(t):
		r.kind, r.whole = refSizer, true
	case kind == reflect.String:
		r.kind = refString
	case kind == reflect.Slice:
		r.kind, r.elem = refSlice, c.shapeOf(t.Elem())
	case kind == reflect.Pointer:
		r.kind, r.elem = refPointer, c.shapeOf(t.Elem())
	case kind == reflect.Chan:
		r.kind = refChan
	case kind == reflect.Interface:
		r.kind = refInterface
	case kind == reflect.Map:
		r.kind, r.key, r.elem, r.layout = refMap, c.shapeOf(t.Key()), c.shapeOf(t.Elem()), layoutOf(t)
	case kind == reflect.Array:
		r.kind, r.length = refArray, t.Len()
		r.elem = &shape{size: int64(t.Elem().Size()), refs: c.refsOf(t.Elem())}
		if r.length == 0 || r.elem.flat() {
			return nil
		}
	case t == reflect.TypeFor[atomic.Value]():
		r.kind, r.typ = refAtomicValue, reflect.TypeFor[any]()
	case t == reflect.TypeFor[sync.Map]():
		r.kind, r.typ = refSyncMap, reflect.TypeFor[any]()
	case isAtomicPointer(t):
		r.kind, r.elem = refAtomicPointer, c.shapeOf(t.Field(0).Type.Elem().Elem())
	case kind == reflect.Struct:
		return c.fieldsOf(t)
	default: // numbers, and funcs and unsafe pointers, whose targets have no type
		return nil
	}
	return []ref{r}
}

func (c *compiler) fieldsOf(t reflect.Type) []ref {
	var refs []ref
	var locks []lock
	for i := range t.NumField() {
		f := t.Field(i)
		if rw := f.Type == reflect.TypeFor[sync.RWMutex](); rw || f.Type == reflect.TypeFor[sync.Mutex]() {
			locks = append(locks, lock{f.Offset, rw})
		}
		for _, r := range c.refsOf(f.Type) {
			r.offset += f.Offset
			r.whole = false
			refs = append(refs, r)
		}
	}
	if len(locks) > 0 && len(refs) > 0 {
		return []ref{{kind: refGuarded, locks: locks, elem: &shape{refs: refs}}}
	}
	return refs
}

// isAtomicPointer recognises atomic.Pointer[T], which names T in a first field
// of type [0]*T.
func isAtomicPointer(t reflect.Type) bool {
	return t.PkgPath() == "sync/atomic" && strings.HasPrefix(t.Name(), "Pointer[") &&
		int64(t.Size()) == word && t.Field(0).Type.Kind() == reflect.Array &&
		t.Field(0).Type.Elem().Kind() == reflect.Pointer
}

// isShared reports whether values of a type belong to the process at large, so
// that an entry which refers to one should not pay for it.
func isShared(t reflect.Type) bool {
	name, _, _ := strings.Cut(t.Name(), "[")
	switch t.PkgPath() + "." + name {
	case "time.Location", "time.Timer", "time.Ticker", "unique.Handle", "sync.Pool",
		"reflect.Type", "reflect.rtype", "internal/abi.Type", "runtime.Func",
		"context.Context", "os.File", "log.Logger", "log/slog.Logger",
		"database/sql.DB", "database/sql.Conn", "database/sql.Tx", "database/sql.Stmt",
		"net.netFD", "net/http.Client", "net/http.Transport", "net/http.Server",
		"google.golang.org/protobuf/internal/impl.MessageInfo":
		return true
	}
	return false
}

// statesSize reports whether t has a CacheSize method of its own. One that is
// promoted from an embedded field speaks only for that field.
func statesSize(t reflect.Type) bool {
	sizerType := reflect.TypeFor[sizer]()
	if !reflect.PointerTo(t).Implements(sizerType) {
		return false
	}
	if t.Kind() != reflect.Struct {
		return true
	}
	for i := range t.NumField() {
		f := t.Field(i)
		if f.Anonymous && (f.Type.Implements(sizerType) || reflect.PointerTo(f.Type).Implements(sizerType)) {
			return declaresSize(t) || declaresSize(reflect.PointerTo(t))
		}
	}
	return true
}

// declaresSize tells a method in the source from the compiler's forwarder.
func declaresSize(t reflect.Type) bool {
	m, ok := t.MethodByName("CacheSize")
	if !ok {
		return false
	}
	pc := m.Func.Pointer()
	file, _ := runtime.FuncForPC(pc).FileLine(pc)
	return file != "<autogenerated>"
}
