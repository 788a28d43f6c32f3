package codec

import (
	"math"
	"reflect"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// comparison judges whether a value survived its marshaller. It differs from
// reflect.DeepEqual in that a type's Equal or Cmp method decides for it, times
// compare by instant and offset, NaN equals NaN, and locks do not count.
type comparison struct {
	assumed map[visit]bool // references under comparison, or found equal
}

type visit struct {
	a, b unsafe.Pointer
	typ  reflect.Type
	len  int
}

// equal takes addressable values of one type.
func (c *comparison) equal(a, b reflect.Value) bool {
	t := a.Type()
	p, q := unsafe.Pointer(a.UnsafeAddr()), unsafe.Pointer(b.UnsafeAddr())
	a, b = typeinfo.At(t, p), typeinfo.At(t, q)
	switch typeinfo.Classify(t) {
	case typeinfo.Time:
		x, y := (*time.Time)(p).Round(0), (*time.Time)(q).Round(0)
		_, xOffset := x.Zone()
		_, yOffset := y.Zone()
		return x.Equal(y) && xOffset == yOffset
	case typeinfo.Zone:
		return a.IsNil() == b.IsNil() && (*(**time.Location)(p)).String() == (*(**time.Location)(q)).String()
	case typeinfo.Addr, typeinfo.Handle, typeinfo.Type, typeinfo.Resource:
		return a.Equal(b)
	}
	if equal, ok := ownVerdict(a, b); ok {
		return equal
	}
	switch t.Kind() {
	case reflect.Float32, reflect.Float64:
		return a.Float() == b.Float() || math.IsNaN(a.Float()) && math.IsNaN(b.Float())
	case reflect.Func:
		return a.IsNil() && b.IsNil()
	case reflect.Struct:
		for _, f := range typeinfo.Fields(t) {
			if !c.equal(a.Field(f.Index[0]), b.Field(f.Index[0])) {
				return false
			}
		}
		return true
	case reflect.Array:
		return c.equalElements(a, b)
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return c.equalTargets(a, b)
	}
	return a.Equal(b)
}

func (c *comparison) equalTargets(a, b reflect.Value) bool {
	kind := a.Kind()
	if kind == reflect.Interface {
		return a.Elem().Type() == b.Elem().Type() && c.equal(addressable(a.Elem()), addressable(b.Elem()))
	}
	refs := visit{a: a.UnsafePointer(), b: b.UnsafePointer(), typ: a.Type()}
	if kind != reflect.Pointer {
		if refs.len = a.Len(); refs.len != b.Len() {
			return false
		}
	}
	if c.assumed[refs] {
		return true
	}
	if c.assumed == nil {
		c.assumed = map[visit]bool{}
	}
	c.assumed[refs] = true
	switch kind {
	case reflect.Pointer:
		return c.equal(a.Elem(), b.Elem())
	case reflect.Slice:
		return c.equalElements(a, b)
	}
	for key, elem := range a.Seq2() {
		other := b.MapIndex(key)
		if !other.IsValid() || !c.equal(addressable(elem), addressable(other)) {
			return false
		}
	}
	return true
}

func (c *comparison) equalElements(a, b reflect.Value) bool {
	if a.Type().Elem().Kind() == reflect.Uint8 {
		return string(a.Bytes()) == string(b.Bytes())
	}
	for i := range a.Len() {
		if !c.equal(a.Index(i), b.Index(i)) {
			return false
		}
	}
	return true
}

// ownVerdict asks the type's Equal(T) bool or Cmp(T) int, where T may be a pointer.
func ownVerdict(a, b reflect.Value) (equal, ok bool) {
	for _, m := range []reflect.Value{a.Addr().MethodByName("Equal"), a.Addr().MethodByName("Cmp")} {
		if !m.IsValid() || m.Type().NumIn() != 1 || m.Type().NumOut() != 1 {
			continue
		}
		for _, other := range []reflect.Value{b, b.Addr()} {
			if m.Type().In(0) != other.Type() {
				continue
			}
			switch out := m.Call([]reflect.Value{other})[0]; out.Kind() {
			case reflect.Bool:
				return out.Bool(), true
			case reflect.Int:
				return out.Int() == 0, true
			}
		}
	}
	return false, false
}

func addressable(v reflect.Value) reflect.Value {
	out := reflect.New(v.Type()).Elem()
	out.Set(v)
	return out
}
