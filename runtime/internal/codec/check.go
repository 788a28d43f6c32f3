package codec

import (
	"fmt"
	"reflect"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// checkType returns an error that gives the path to the first part of t that cannot be encoded.
func checkType(t reflect.Type, path string, seen map[reflect.Type]bool) error {
	if seen[t] || ownMarshaller(t) != nil {
		return nil
	}
	seen[t] = true
	return checkParts(t, path, seen)
}

// checkParts is checkType without the help of t's own marshaller.
func checkParts(t reflect.Type, path string, seen map[reflect.Type]bool) error {
	switch typeinfo.Classify(t) {
	case typeinfo.Time, typeinfo.Zone, typeinfo.Addr, typeinfo.BigInt:
		return nil
	case typeinfo.Handle, typeinfo.Type, typeinfo.Resource:
		return fmt.Errorf("%s is a %s", path, t)
	}
	switch t.Kind() {
	case reflect.Interface:
		return fmt.Errorf("%s is an interface (%s)", path, t)
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
		return fmt.Errorf("%s is a %s", path, t)
	case reflect.Pointer:
		return checkType(t.Elem(), path, seen)
	case reflect.Map:
		if err := checkType(t.Key(), path+"[key]", seen); err != nil {
			return err
		}
		fallthrough
	case reflect.Slice, reflect.Array:
		return checkType(t.Elem(), path+"[]", seen)
	case reflect.Struct:
		for _, f := range typeinfo.Fields(t) {
			if isPrivate(t, f) {
				return fmt.Errorf("%s.%s is unexported", path, f.Name)
			}
			if err := checkType(f.Type, path+"."+f.Name, seen); err != nil {
				return err
			}
		}
	}
	return nil
}

// isPrivate reports whether only t's package can know what a field means. An
// embedded struct is judged by its own fields.
func isPrivate(t reflect.Type, f reflect.StructField) bool {
	inner := f.Type
	if inner.Kind() == reflect.Pointer {
		inner = inner.Elem()
	}
	return !f.IsExported() &&
		(!f.Anonymous || inner.Kind() != reflect.Struct) &&
		(f.Name != "unknownFields" || !typeinfo.IsMessage(t))
}

// chosenMarshaller returns the marshaller that encodes t, or nil if t is encoded
// by its parts. Parts come first, as they lose nothing whatever a marshaller omits.
func chosenMarshaller(t reflect.Type) *marshaller {
	m := ownMarshaller(t)
	if m == nil || checkParts(t, "", map[reflect.Type]bool{}) == nil {
		return nil
	}
	return m
}

// reaches reports whether a part of from, at any depth, is encoded as a target.
func reaches(from, target reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[from] || typeinfo.Classify(from) != typeinfo.Ordinary || chosenMarshaller(from) != nil {
		return false
	}
	seen[from] = true
	via := func(part reflect.Type) bool { return part == target || reaches(part, target, seen) }
	switch from.Kind() {
	case reflect.Map:
		return via(from.Key()) || via(from.Elem())
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return via(from.Elem())
	case reflect.Struct:
		for _, f := range typeinfo.Fields(from) {
			if via(f.Type) {
				return true
			}
		}
	}
	return false
}
