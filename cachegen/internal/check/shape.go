package check

import (
	"go/types"
	"slices"
	"strconv"

	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
)

var (
	errorType  = types.Universe.Lookup("error").Type()
	stringType = types.Typ[types.String]
)

func isNamed(t types.Type, pkg string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == pkg && slices.Contains(names, named.Obj().Name())
}

func isContext(t types.Type) bool { return isNamed(t, "context", "Context") }

// actsAsContext reports whether t implements context.Context, which the
// package need not import.
func actsAsContext(t types.Type) bool {
	has := func(name string, params, results int) bool {
		obj, _, _ := types.LookupFieldOrMethod(t, false, nil, name)
		fn, ok := obj.(*types.Func)
		return ok && fn.Signature().Params().Len() == params && fn.Signature().Results().Len() == results
	}
	return has("Deadline", 0, 2) && has("Done", 0, 1) && has("Err", 0, 1) && has("Value", 1, 1)
}

// isFailure reports whether a result of type t tells, by not being nil, that a call failed.
func isFailure(t types.Type) bool {
	return types.AssignableTo(types.Typ[types.UntypedNil], t) && types.AssignableTo(t, errorType)
}

func isInvalid(t types.Type) bool { return types.Unalias(t) == types.Typ[types.Invalid] }

func isBasic(t types.Type, info types.BasicInfo) bool {
	basic, ok := core(t).(*types.Basic)
	return ok && basic.Info()&info != 0
}

// core returns the underlying type of t or, for a type parameter such as
// S ~[]E, the one that all its arguments have.
func core(t types.Type) types.Type {
	if union, ok := t.(*types.Union); ok && union.Len() == 1 {
		return core(union.Term(0).Type())
	}
	if iface, ok := t.Underlying().(*types.Interface); ok {
		for embedded := range iface.EmbeddedTypes() {
			switch c := core(embedded).(type) {
			case *types.Interface, *types.Union:
			default:
				return c
			}
		}
	}
	return t.Underlying()
}

// spelt returns the types and the names that are written out when t is.
func spelt(t types.Type) (parts []types.Type, names []types.Object) {
	switch t := t.(type) {
	case interface {
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}:
		return slices.Collect(t.TypeArgs().Types()), []types.Object{t.Obj()}
	case *types.Map:
		return []types.Type{t.Key(), t.Elem()}, nil
	case interface{ Elem() types.Type }:
		return []types.Type{t.Elem()}, nil
	case *types.Signature:
		for _, v := range slices.Concat(vars(t.Params()), vars(t.Results())) {
			parts = append(parts, v.Type)
		}
	case *types.Struct:
		for f := range t.Fields() {
			parts, names = append(parts, f.Type()), append(names, f)
		}
	case *types.Interface:
		parts = slices.Collect(t.EmbeddedTypes())
		for m := range t.ExplicitMethods() {
			parts, names = append(parts, m.Type()), append(names, m)
		}
	}
	return parts, names
}

// mentions reports whether t, or a type written out in it, satisfies is.
func mentions(t types.Type, is func(types.Type) bool) bool {
	parts, _ := spelt(t)
	return is(t) || slices.ContainsFunc(parts, func(p types.Type) bool { return mentions(p, is) })
}

func hasInvalid(t types.Type) bool { return mentions(t, isInvalid) }

func isGeneric(t types.Type) bool {
	return mentions(t, func(t types.Type) bool {
		_, ok := t.(*types.TypeParam)
		return ok
	})
}

// hiddenIn returns a name that spelling t needs and this package cannot use.
func (u *unit) hiddenIn(t types.Type) types.Object {
	if alias, ok := t.(*types.Alias); ok && !model.Visible(alias.Obj(), u.pkg.Types) {
		return u.hiddenIn(alias.Rhs())
	}
	parts, names := spelt(t)
	for _, name := range names {
		if !model.Visible(name, u.pkg.Types) {
			return name
		}
	}
	for _, part := range parts {
		if hidden := u.hiddenIn(part); hidden != nil {
			return hidden
		}
	}
	return nil
}

// search walks what a value of some type holds.
type search struct {
	fault  func(types.Type) string              // what is wrong with a type, or ""
	opaque func(types.Type) bool                // whether its parts are of no concern
	follow func(*types.Struct, *types.Var) bool // whether to look in a field
	seen   map[types.Type]bool
}

// find returns the first fault, and the fields that lead to it.
func (s *search) find(t types.Type) (fault, path string) {
	t = types.Unalias(t)
	if s.seen[t] {
		return "", ""
	}
	s.seen[t] = true
	if fault := s.fault(t); fault != "" || s.opaque != nil && s.opaque(t) {
		return fault, ""
	}
	switch t := t.Underlying().(type) {
	case *types.Struct:
		for f := range t.Fields() {
			if !s.follow(t, f) {
				continue
			}
			if fault, path := s.find(f.Type()); fault != "" {
				return fault, "." + f.Name() + path
			}
		}
	case *types.Map:
		if fault, path := s.find(t.Key()); fault != "" {
			return fault, path
		}
		return s.find(t.Elem())
	case *types.Array:
		if t.Len() > 0 {
			return s.find(t.Elem())
		}
	case interface{ Elem() types.Type }:
		return s.find(t.Elem())
	}
	return "", ""
}

func (s search) describe(t types.Type) string {
	s.seen = map[types.Type]bool{}
	what, path := s.find(t)
	if path != "" {
		return what + " in its field " + path[1:]
	}
	return what
}

// unshareable says what in t the first caller would use up, or returns "".
// Unexported fields are the type's own affair: a client may well be shared
// although it has a channel inside.
func unshareable(t types.Type) string {
	fault := func(t types.Type) string {
		method := func(name string) *types.Signature {
			obj, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
			if fn, ok := obj.(*types.Func); ok {
				return fn.Signature()
			}
			return nil
		}
		_, isChan := t.Underlying().(*types.Chan)
		switch {
		case isChan:
			return "a channel"
		case isIterator(t):
			return "an iterator"
		case isNamed(load.Deref(t), "database/sql", "Rows", "Row"),
			method("Next") != nil && (method("Close") != nil || method("Err") != nil):
			return "a cursor"
		case isNamed(load.Deref(t), "database/sql", "Tx", "Conn"):
			return "a database connection"
		case isStream(method("Read")):
			return "a reader"
		case isStream(method("Write")):
			return "a writer"
		}
		return ""
	}
	return search{fault: fault, follow: func(_ *types.Struct, f *types.Var) bool { return f.Exported() }}.describe(t)
}

func isIterator(t types.Type) bool {
	sig, ok := t.Underlying().(*types.Signature)
	if !ok || sig.Params().Len() != 1 || sig.Results().Len() != 0 {
		return false
	}
	yield, ok := sig.Params().At(0).Type().Underlying().(*types.Signature)
	return ok && yield.Results().Len() == 1 && isBasic(yield.Results().At(0).Type(), types.IsBoolean)
}

func isStream(sig *types.Signature) bool {
	return sig != nil && sig.Params().Len() == 1 && sig.Results().Len() == 2 &&
		types.Identical(sig.Params().At(0).Type(), types.NewSlice(types.Typ[types.Byte]))
}

// tuple makes a key or a value of exprs. The fields of several are prefix1, prefix2...
func tuple(prefix string, exprs []*model.Expr) model.Tuple {
	if len(exprs) == 1 {
		return model.Tuple{Exprs: exprs, Type: exprs[0].Type}
	}
	fields := make([]*types.Var, len(exprs))
	for i, e := range exprs {
		fields[i] = types.NewField(0, nil, prefix+strconv.Itoa(i+1), e.Type, false)
	}
	return model.Tuple{Exprs: exprs, Type: types.NewStruct(fields, nil), Packed: true}
}

// resultTuple is all of a method's results but the error.
func resultTuple(m *model.Method) model.Tuple {
	var exprs []*model.Expr
	for i, v := range m.Values() {
		exprs = append(exprs, model.Ref(model.Result, i, v.Type))
	}
	return tuple("R", exprs)
}
