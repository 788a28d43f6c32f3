package templates

import (
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// speller writes types as they were written, aliases included. Unlike
// types.TypeString, it sees through an alias that cannot be imported, and can
// name a blank type parameter.
type speller struct {
	*file
	typeParams []string
}

func (s *speller) typ(t types.Type) *jen.Statement { return jen.Id(s.spell(t)) }

// rehearse imports whatever the code of m may mention.
func (s *speller) rehearse(m *model.Method) {
	for _, v := range slices.Concat(m.Params, m.Results) {
		s.spell(v.Type)
	}
	for _, op := range m.Operations {
		exprs := slices.Concat(op.Exprs(), op.NotFound)
		if op.Each != nil {
			exprs = append(exprs, op.Each.Items, op.Each.By)
			s.spell(op.Each.Item)
		}
		for _, t := range []types.Type{op.Key.Type, op.Value.Type} {
			s.spell(t)
		}
		for _, e := range exprs {
			if e == nil {
				continue
			}
			for _, p := range e.Parts {
				s.constant(p)
			}
		}
	}
}

// constant spells a part of an expression that does not depend on the call.
func (s *speller) constant(p model.Part) string {
	switch p.Kind {
	case model.Global:
		return s.object(p.Object)
	case model.TypeArg:
		switch p.Type.(type) {
		case *types.Pointer, *types.Signature, *types.Chan: // these would swallow a conversion
			return "(" + s.spell(p.Type) + ")"
		}
		return s.spell(p.Type)
	}
	return p.Text
}

func (s *speller) spell(t types.Type) string {
	switch t := t.(type) {
	case *types.Basic:
		if t.Kind() == types.UnsafePointer {
			return s.qualify("unsafe", "unsafe", "Pointer")
		}
		return s.builtin(t.Name())
	case *types.Alias:
		_, redeclared := s.Redeclared[t.Obj().Name()]
		if !model.Visible(t.Obj(), s.Package) || redeclared && t.Obj().Pkg() == nil {
			return s.spell(t.Rhs())
		}
		return s.instance(t.Obj(), t.TypeArgs())
	case *types.Named:
		return s.instance(t.Obj(), t.TypeArgs())
	case *types.TypeParam:
		if t.Index() < len(s.typeParams) {
			return s.typeParams[t.Index()]
		}
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return "[" + strconv.FormatInt(t.Len(), 10) + "]" + s.spell(t.Elem())
	case *types.Map:
		return "map[" + s.spell(t.Key()) + "]" + s.spell(t.Elem())
	case *types.Chan:
		return s.channel(t)
	case *types.Signature:
		return "func" + s.signature(t)
	case *types.Struct:
		return s.structure(t)
	case *types.Interface:
		return s.iface(t)
	case *types.Union:
		var terms []string
		for term := range t.Terms() {
			tilde := ""
			if term.Tilde() {
				tilde = "~"
			}
			terms = append(terms, tilde+s.spell(term.Type()))
		}
		return strings.Join(terms, " | ")
	}
	return "" // only in a rehearsal: no type at all, or a type parameter not yet named
}

func (s *speller) instance(obj *types.TypeName, args *types.TypeList) string {
	var spelt []string
	for arg := range args.Types() {
		spelt = append(spelt, s.spell(arg))
	}
	return s.object(obj) + bracketed(spelt)
}

func bracketed(list []string) string {
	if len(list) == 0 {
		return ""
	}
	return "[" + strings.Join(list, ", ") + "]"
}

func (s *speller) channel(t *types.Chan) string {
	elem := s.spell(t.Elem())
	switch {
	case t.Dir() == types.SendOnly:
		return "chan<- " + elem
	case t.Dir() == types.RecvOnly:
		return "<-chan " + elem
	case strings.HasPrefix(elem, "<-"):
		return "chan (" + elem + ")"
	}
	return "chan " + elem
}

// param spells the type of a parameter, which is a slice if it is variadic.
func (s *speller) param(t types.Type, variadic bool) string {
	if variadic {
		return "..." + s.spell(t.Underlying().(*types.Slice).Elem())
	}
	return s.spell(t)
}

func (s *speller) signature(t *types.Signature) string {
	list := func(tuple *types.Tuple, variadic bool) string {
		var vars []string
		for i := range tuple.Len() {
			v := tuple.At(i)
			spelt := s.param(v.Type(), variadic && i == tuple.Len()-1)
			if token.IsIdentifier(v.Name()) {
				spelt = v.Name() + " " + spelt
			}
			vars = append(vars, spelt)
		}
		return "(" + strings.Join(vars, ", ") + ")"
	}
	return list(t.Params(), t.Variadic()) + list(t.Results(), false) // gofmt drops needless brackets
}

func (s *speller) structure(t *types.Struct) string {
	var fields []string
	for i := range t.NumFields() {
		field := s.spell(t.Field(i).Type())
		if !t.Field(i).Embedded() {
			field = t.Field(i).Name() + " " + field
		}
		switch tag := t.Tag(i); {
		case tag == "":
		case strconv.CanBackquote(tag):
			field += " `" + tag + "`"
		default:
			field += " " + strconv.Quote(tag)
		}
		fields = append(fields, field)
	}
	return "struct" + braced(fields)
}

func (s *speller) iface(t *types.Interface) string {
	var elements []string
	for e := range t.EmbeddedTypes() {
		elements = append(elements, s.spell(e))
	}
	if t.IsImplicit() && !strings.HasPrefix(elements[0], "*") { // [T *int] would read as an array's length
		return elements[0]
	}
	for m := range t.ExplicitMethods() {
		elements = append(elements, m.Name()+s.signature(m.Signature()))
	}
	return "interface" + braced(elements)
}

func braced(lines []string) string {
	if len(lines) < 2 {
		return "{" + strings.Join(lines, "") + "}"
	}
	return "{\n" + strings.Join(lines, "\n") + "\n}"
}
