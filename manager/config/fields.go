package config

import (
	"reflect"
	"slices"
	"strings"
)

// field is a struct field that has a key in the file. Reading, merging and
// printing all go by these tags, so a new key needs no more than its field.
//
// After the key, a tag may say:
//
//	word       the value's case does not matter
//	none       "none" and "false" mean the empty string
//	never      "never" and its like mean zero
//	unlimited  "unlimited" is allowed
type field struct {
	key   string
	flags []string
	index int
}

func (f field) is(flag string) bool { return slices.Contains(f.flags, flag) }

// in returns the field of the struct that ptr points to.
func (f field) in(ptr any) reflect.Value { return reflect.ValueOf(ptr).Elem().Field(f.index) }

func fieldsOf[T any]() []field { return fields(reflect.TypeFor[T]()) }

func fields(t reflect.Type) []field {
	var fs []field
	for i := range t.NumField() {
		if tag, ok := t.Field(i).Tag.Lookup("config"); ok {
			words := strings.Split(tag, ",")
			fs = append(fs, field{words[0], words[1:], i})
		}
	}
	return fs
}

// isInherited reports whether a field of Cache is a setting, as opposed to
// one of the two that say what it inherits from.
func (f field) isInherited() bool { return f.key != "template" && f.key != "noDefaults" }

func inheritedFields() []field {
	return slices.DeleteFunc(fieldsOf[Cache](), func(f field) bool { return !f.isInherited() })
}

func keysOf(fs []field) []string {
	keys := make([]string, len(fs))
	for i, f := range fs {
		keys[i] = f.key
	}
	return keys
}

// path leads from the top of a Config to a value, by keys and names.
type path []string

func (p path) to(steps ...string) path { return slices.Concat(p, steps) }

// key returns p as a map key. Names may hold dots, so String will not do.
func (p path) key() string { return strings.Join(p, "\x00") }

func (p path) String() string { return strings.Join(p, ".") }
