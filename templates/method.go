package templates

import (
	"fmt"
	"go/types"
	"slices"
	"strconv"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// method emits one method and its helpers, which all use the same names.
type method struct {
	frame
	m      *model.Method
	scope  *scope
	locals map[string]string
	ctx    string // the variable that holds the context
	err    string

	reads, puts, early, late []*operation

	types   []*jen.Statement // declared ahead of the method
	aliases map[string]string
	helpers []*jen.Statement // declared after it
}

// operation is a model.Operation with the names of its types and fields.
type operation struct {
	*model.Operation
	key, value string
	fields     []string // one for each cache
	writes     []string // the variables that hold a put's open writes
	active     string   // the variable that holds its condition, if that is needed twice
}

func newMethod(d *decorator, m *model.Method) *method {
	e := &method{frame: frame{decorator: d}, m: m, scope: d.scope.inner(), locals: map[string]string{}, aliases: map[string]string{}}
	if len(m.Operations) == 0 { // its body mentions nothing that a parameter could hide
		e.scope = &scope{taken: map[string]bool{}}
		for _, name := range d.typeParams {
			e.scope.taken[name] = true
		}
	}
	e.params = make([]string, len(m.Params))
	for i, p := range m.Params {
		if p.Name != "" && (e.scope.free(p.Name) || len(m.Operations) == 0 && !e.scope.taken[p.Name]) {
			e.params[i], e.scope.taken[p.Name] = p.Name, true
		}
	}
	for i, p := range m.Params {
		switch {
		case e.params[i] != "":
		case p.Name != "":
			e.params[i] = e.scope.claim(p.Name + "Arg")
		case i == m.Context:
			e.params[i] = e.scope.claim("ctx")
		default:
			e.params[i] = e.scope.claim("arg" + strconv.Itoa(i+1))
		}
	}
	e.self = e.scope.claim("d", "dec")
	if len(m.Operations) > 0 {
		e.nameVariables()
	}
	for _, op := range m.Operations {
		e.add(op)
	}
	return e
}

func (e *method) nameVariables() {
	if e.m.Context >= 0 {
		e.ctx = e.params[e.m.Context]
	} else {
		e.ctx = e.scope.claim("ctx", "background")
	}
	e.err = e.scope.claim("err")
	for _, v := range e.m.Values() {
		e.results = append(e.results, e.scope.claim(v.Name, "result"))
	}
	if e.m.Fails {
		e.results = append(e.results, e.err)
	}
	e.item, e.element = e.scope.claim("item"), e.scope.claim("element")
}

// local returns the name of the one variable that has some role.
func (e *method) local(role string) string {
	if e.locals[role] == "" {
		e.locals[role] = e.scope.claim(role)
	}
	return e.locals[role]
}

func (e *method) add(m *model.Operation) {
	op := &operation{Operation: m}
	h, suffix := handle{kind: "Clearer", op: m, fails: e.m.Fails}, "Clear"
	if m.Key.Type != nil {
		op.key = e.tupleType(m.Key, "Key")
		h.kind, h.typeArgs, suffix = "Evictor", []string{op.key}, "Evict"
	}
	if m.Value.Type != nil {
		op.value = e.tupleType(m.Value, "Value")
		h.typeArgs = append(h.typeArgs, op.value)
	}
	switch {
	case m.Kind == model.Cacheable:
		h.kind, suffix, e.reads = "Reader", "Cache", append(e.reads, op)
	case m.Kind == model.Put:
		h.kind, suffix, e.puts = "Writer", "Put", append(e.puts, op)
	case m.Early:
		e.early = append(e.early, op)
	default:
		e.late = append(e.late, op)
	}
	for _, h.cache = range m.Caches {
		h.field = e.members.claim(unexported(e.m.Name) + suffix)
		op.fields = append(op.fields, h.field)
		e.handles = append(e.handles, h)
	}
}

// tupleType spells the type of a key or a value, through an alias if it has fields.
func (e *method) tupleType(t model.Tuple, role string) string {
	spelt := e.spell(t.Type)
	if !t.Packed || t.Type.(*types.Struct).NumFields() == 0 {
		return spelt
	}
	if e.aliases[spelt] == "" {
		name := e.topLevel(role)
		e.types = append(e.types, jen.Type().Add(e.declare(name)).Op("=").Id(spelt))
		e.aliases[spelt] = e.generic(name)
	}
	return e.aliases[spelt]
}

// topLevel names a type that serves this method alone.
func (e *method) topLevel(role string) string {
	name := e.scope.claim(unexported(e.Name) + capitalised(e.m.Name) + role)
	e.file.scope.taken[name] = true
	return name
}

func (e *method) declarations() []*jen.Statement {
	doc := []string{e.m.Name + " is not cached."}
	if len(e.m.Operations) > 0 {
		doc = []string{fmt.Sprintf("%s wraps %s.%s with:", e.m.Name, e.Type.Obj().Name(), e.m.Name), ""}
	}
	for _, op := range e.m.Operations {
		if op.Source != "" {
			doc = append(doc, "\t"+op.Source)
		}
	}
	decl := comment(doc...).Add(e.function(e.m.Name, e.parameters(e.m.Variadic)...)).Add(e.resultTypes()).Block(e.body()...)
	return slices.Concat(e.types, []*jen.Statement{decl}, e.helpers)
}

func (e *method) function(name string, params ...jen.Code) *jen.Statement {
	return jen.Func().Params(jen.Id(e.self).Op("*").Id(e.generic(e.Name))).Id(name).Params(params...)
}

func (e *method) parameters(variadic bool) []jen.Code {
	var list []jen.Code
	for i, p := range e.m.Params {
		list = append(list, jen.Id(e.params[i]).Id(e.param(p.Type, variadic && i == len(e.params)-1)))
	}
	return list
}

func (e *method) resultTypes() *jen.Statement {
	var list []jen.Code
	for _, r := range e.m.Results {
		list = append(list, e.typ(r.Type))
	}
	return jen.Params(list...)
}

func (e *method) field(name string) *jen.Statement { return jen.Id(e.self).Dot(name) }

// invoke calls the wrapped method.
func (e *method) invoke(args []string) *jen.Statement {
	list := ids(args...)
	if e.m.Variadic {
		list[len(list)-1] = jen.Id(args[len(args)-1]).Op("...")
	}
	return e.field(e.next).Dot(e.m.Name).Call(list...)
}

// forward returns the results of call. Unless it is last in its function, a
// call that has none needs a return of its own.
func (e *method) forward(call *jen.Statement, last bool) []jen.Code {
	switch {
	case len(e.m.Results) > 0:
		return []jen.Code{jen.Return(call)}
	case last:
		return []jen.Code{call}
	}
	return []jen.Code{call, jen.Return()}
}

// capture keeps the results of call.
func (e *method) capture(call *jen.Statement) jen.Code {
	if len(e.results) == 0 {
		return call
	}
	return jen.List(ids(e.results...)...).Op(":=").Add(call)
}

func (e *method) ifFailed(body ...jen.Code) jen.Code {
	return jen.If(jen.Id(e.err).Op("!=").Nil()).Block(body...)
}

// background declares the context of a method that is given none.
func (e *method) background() []jen.Code {
	if e.m.Context >= 0 {
		return nil
	}
	return []jen.Code{jen.Id(e.ctx).Op(":=").Add(e.from("context", "Background")).Call()}
}

// body keeps Spring's order: early evicts, the lookup or the call, puts, late evicts.
func (e *method) body() []jen.Code {
	if len(e.m.Operations) == 0 {
		return e.forward(e.invoke(e.params), true)
	}
	body := e.background()
	for _, op := range e.early {
		body = append(body, e.evict(op)...)
	}
	if len(e.puts)+len(e.late) == 0 {
		if len(e.reads) > 0 {
			return append(body, e.read(never)...)
		}
		return append(body, e.forward(e.invoke(e.params), true)...)
	}
	for _, op := range e.puts {
		body = append(body, e.begin(op)...)
	}
	call := e.invoke(e.params)
	if len(e.reads) > 0 {
		call = e.lookUp()
	}
	body = append(body, e.capture(call))
	results := ids(e.results...)
	if e.m.Fails {
		body = append(body, e.ifFailed(jen.Return(results...)))
		results = append(ids(e.results[:len(results)-1]...), jen.Nil())
	}
	for _, op := range e.puts {
		body = append(body, e.put(op)...)
	}
	for _, op := range e.late {
		body = append(body, e.evict(op)...)
	}
	if len(results) > 0 {
		body = append(body, jen.Return(results...))
	}
	return body
}
