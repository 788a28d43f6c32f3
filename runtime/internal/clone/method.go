package clone

import (
	"reflect"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// method is a type's own Clone. One that is promoted from an embedded field
// returns the field's type, and so does not count.
type method struct {
	byAddress bool // it is a method of the pointer type
	indirect  bool // it returns a pointer to the copy
}

func findMethod(t reflect.Type) *method {
	for i, receiver := range []reflect.Type{t, reflect.PointerTo(t)} {
		m, ok := receiver.MethodByName("Clone")
		params := 1
		if receiver.Kind() == reflect.Interface {
			params = 0
		}
		if !ok || m.Type.NumIn() != params || m.Type.NumOut() != 1 {
			continue
		}
		if out := m.Type.Out(0); out == t || out == receiver {
			return &method{byAddress: i == 1, indirect: out != t}
		}
	}
	return nil
}

// call clones the t at src into dst. It reports false if the method does not apply.
func (m *method) call(t reflect.Type, dst, src unsafe.Pointer) bool {
	v := typeinfo.At(t, src)
	isInterface := t.Kind() == reflect.Interface
	if isNil(v) || isInterface && isNil(v.Elem()) {
		return false
	}
	receiver := v
	if m.byAddress {
		receiver = v.Addr()
	}
	// A constant name, unlike an index, lets the linker drop a program's unused methods.
	out := receiver.MethodByName("Clone").Call(nil)[0]
	if m.indirect {
		if out.IsNil() {
			return false
		}
		out = out.Elem()
	}
	if isInterface && (out.IsNil() || out.Elem().Type() != v.Elem().Type()) {
		return false // promoted, and so a copy of only a part
	}
	typeinfo.At(t, dst).Set(out)
	return true
}

func isNil(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface, reflect.Func, reflect.Chan:
		return v.IsNil()
	}
	return false
}
