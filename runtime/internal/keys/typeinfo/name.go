package typeinfo

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
)

// Name spells t with full package paths and without aliases. It holds no NUL.
// Types of one name that are declared in different functions of a package get
// the same spelling, since reflect does not tell where a type was declared.
func Name(t reflect.Type) string {
	if t.Name() != "" {
		return qualify(t.PkgPath(), t.Name())
	}
	var parts []string
	switch t.Kind() {
	case reflect.Pointer:
		return "*" + Name(t.Elem())
	case reflect.Slice:
		return "[]" + Name(t.Elem())
	case reflect.Array:
		return "[" + strconv.Itoa(t.Len()) + "]" + Name(t.Elem())
	case reflect.Map:
		return "map[" + Name(t.Key()) + "]" + Name(t.Elem())
	case reflect.Chan:
		return t.ChanDir().String() + "(" + Name(t.Elem()) + ")"
	case reflect.Struct:
		for f := range t.Fields() {
			parts = append(parts, label(f)+" "+Name(f.Type))
		}
		return "struct{" + strings.Join(parts, ";") + "}"
	case reflect.Interface:
		// To list its methods would make the linker keep every method of the program.
		return strings.ReplaceAll(t.String(), "interface {}", "interface{}")
	default:
		return funcName(t)
	}
}

func funcName(t reflect.Type) string {
	var in, out []string
	for p := range t.Ins() {
		in = append(in, Name(p))
	}
	if t.IsVariadic() {
		in[len(in)-1] += "..."
	}
	for r := range t.Outs() {
		out = append(out, Name(r))
	}
	return "func(" + strings.Join(in, ",") + ")(" + strings.Join(out, ",") + ")"
}

func qualify(pkg, name string) string {
	if pkg == "" {
		return name
	}
	return pkg + "." + name
}

func label(f reflect.StructField) string {
	s := qualify(f.PkgPath, f.Name)
	if f.Anonymous {
		s = "+" + s
	}
	if f.Tag != "" {
		s += strconv.Quote(string(f.Tag))
	}
	return s
}

// Shape fingerprints the names, kinds, fields and tags of t and of every type
// that it reaches, but not sizes or offsets, which vary between architectures.
// If note is not nil, what it says of each type is included.
func Shape(t reflect.Type, note func(reflect.Type) string) uint64 {
	h := sha256.New()
	d := describer{w: h, note: note, seen: map[reflect.Type]int{}}
	d.describe(t)
	return binary.BigEndian.Uint64(h.Sum(nil))
}

type describer struct {
	w    io.Writer
	note func(reflect.Type) string
	seen map[reflect.Type]int
}

func (d *describer) describe(t reflect.Type) {
	if i, ok := d.seen[t]; ok {
		fmt.Fprintf(d.w, "#%d;", i)
		return
	}
	d.seen[t] = len(d.seen)
	fmt.Fprintf(d.w, "%q %s(", Name(t), t.Kind())
	defer fmt.Fprint(d.w, ")")

	// The private fields of these may change with the Go release; their encodings do not.
	if c := Classify(t); c != Ordinary && c != Handle {
		fmt.Fprintf(d.w, "class %d", c)
		return
	}
	if d.note != nil {
		fmt.Fprintf(d.w, "%q", d.note(t))
	}
	switch t.Kind() {
	case reflect.Array:
		fmt.Fprintf(d.w, "%d ", t.Len())
		d.describe(t.Elem())
	case reflect.Pointer, reflect.Slice:
		d.describe(t.Elem())
	case reflect.Map:
		d.describe(t.Key())
		d.describe(t.Elem())
	case reflect.Struct:
		for _, f := range Fields(t) {
			fmt.Fprintf(d.w, "%q", label(f))
			d.describe(f.Type)
		}
	}
}
