package check

import (
	"go/types"
	"slices"
	"strings"
)

// These are the rules of runtime/internal/keys, over go/types in place of
// reflect. TestKeyCheckAgreesWithTheRuntime holds the two together.

// resources are the types whose pointers stand for something outside memory.
var resources = map[string][]string{
	"database/sql":  {"DB", "Conn", "Tx", "Stmt", "Rows"},
	"internal/abi":  {"Type"},
	"internal/poll": {"FD"},
	"log":           {"Logger"},
	"log/slog":      {"Logger"},
	"net":           {"netFD"},
	"net/http":      {"Client", "Transport", "Server"},
	"os":            {"File", "file", "Root", "Process"},
	"runtime":       {"Func"},
	"time":          {"Timer", "Ticker"},
}

// incomparable says what in t has no content to compare, or returns "".
func incomparable(t types.Type) string {
	return search{fault: withoutContent, opaque: isAtom, follow: isContent}.describe(t)
}

func withoutContent(t types.Type) string {
	switch u := t.Underlying().(type) {
	case *types.Signature:
		return "a func"
	case *types.Chan:
		return "a channel"
	case *types.Basic:
		if u.Kind() == types.UnsafePointer {
			return "an unsafe.Pointer"
		}
	case *types.Pointer:
		if named, ok := types.Unalias(u.Elem()).(*types.Named); ok && named.Obj().Pkg() != nil {
			pkg, name := named.Obj().Pkg(), named.Obj().Name()
			if slices.Contains(resources[pkg.Path()], name) || strings.HasPrefix(name, "_Ctype_struct_") {
				return "a *" + pkg.Name() + "." + name
			}
		}
	}
	if value := handled(t); value != nil && !isImmutable(value) {
		return "a unique.Handle of a value that can change"
	}
	return ""
}

// isAtom reports whether the runtime takes t whole: a lock, whose state does not
// count, or a time zone.
func isAtom(t types.Type) bool {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		return isNamed(p.Elem(), "time", "Location")
	}
	return isNamed(t, "sync", "Mutex", "RWMutex", "WaitGroup", "notifyList", "copyChecker")
}

// isContent leaves out blank fields and the caches of a protobuf message.
func isContent(s *types.Struct, f *types.Var) bool {
	message := isNamed(s.Field(0).Type(), "google.golang.org/protobuf/internal/impl", "MessageState")
	return f.Name() != "_" && (!message || f.Name() != "state" && f.Name() != "sizeCache")
}

// handled returns T if t is a unique.Handle[T], and otherwise nil.
func handled(t types.Type) types.Type {
	s, ok := t.Underlying().(*types.Struct)
	if !ok || s.NumFields() != 1 || s.Field(0).Pkg() == nil || s.Field(0).Pkg().Path() != "unique" {
		return nil
	}
	if p, ok := s.Field(0).Type().(*types.Pointer); ok {
		return p.Elem()
	}
	return nil
}

func isImmutable(t types.Type) bool {
	fault := func(t types.Type) string {
		_, generic := t.(*types.TypeParam)
		switch t.Underlying().(type) {
		case *types.Pointer, *types.Slice, *types.Map, *types.Interface:
			if !generic && !isAtom(t) {
				return "a reference"
			}
		}
		return ""
	}
	// The caller goes on to look inside a nested handle.
	opaque := func(t types.Type) bool { return isAtom(t) || handled(t) != nil }
	return search{fault: fault, opaque: opaque, follow: isContent}.describe(t) == ""
}
