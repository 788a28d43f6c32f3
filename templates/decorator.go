package templates

import (
	"fmt"
	"go/types"
	"time"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// decorator emits one decorator: its type, its constructor and its methods.
type decorator struct {
	speller
	*model.Decorator
	scope   *scope // of the type parameters
	members *scope // of the fields and methods
	next    string // the field that holds the wrapped value
	handles []handle
}

// handle is a field through which one operation reaches one cache.
type handle struct {
	field    string
	kind     string // Reader, Writer, Evictor or Clearer
	typeArgs []string
	cache    string
	op       *model.Operation
	fails    bool // the method returns an error
}

func newDecorator(f *file, m *model.Decorator) *decorator {
	d := &decorator{speller: speller{file: f}, Decorator: m, scope: f.scope.inner(), members: &scope{taken: map[string]bool{}}}
	for p := range m.Type.TypeParams().TypeParams() {
		name := p.Obj().Name()
		if name == "_" || f.Reserved[name] || types.Universe.Lookup(name) != nil { // it would hide what some method mentions
			name = d.scope.claim("T")
		}
		d.typeParams = append(d.typeParams, name)
	}
	for _, name := range m.Members {
		d.members.taken[name] = true
	}
	if m.Embeds {
		d.next = unexported(m.Name) + "Next"
		f.scope.taken[d.next] = true
	} else {
		d.next = d.members.claim("next")
	}
	return d
}

// generic returns a name with the decorator's type parameters as its arguments.
func (d *decorator) generic(name string) string { return name + bracketed(d.typeParams) }

// declare returns a name with the decorator's type parameters and their constraints.
func (d *decorator) declare(name string) *jen.Statement {
	var params []string
	for i, p := range d.typeParams {
		params = append(params, p+" "+d.spell(d.Type.TypeParams().At(i).Constraint()))
	}
	return jen.Id(name + bracketed(params))
}

// indirect returns the type of a wrapped value whose type is called name.
func (d *decorator) indirect(name string) *jen.Statement {
	if types.IsInterface(d.Type) {
		return jen.Id(d.generic(name))
	}
	return jen.Op("*").Id(d.generic(name))
}

func (d *decorator) declarations(press *press) []*piece {
	var methods []*piece
	for _, m := range d.Methods { // first, as they add the handles
		methods = append(methods, press.add(newMethod(d, m).declarations()...)...)
	}
	if d.Continued {
		return methods
	}
	decls := d.structure()
	decls = append(decls, d.constructor())
	decls = append(decls, d.providers()...)
	return append(press.add(decls...), methods...)
}

func (d *decorator) structure() []*jen.Statement {
	name := d.Type.Obj().Name()
	fields := []jen.Code{jen.Id(d.next).Add(d.indirect(name))}
	if d.Embeds {
		fields[0] = d.indirect(d.next)
	}
	for i, h := range d.handles {
		if i == 0 {
			fields = append(fields, jen.Empty())
		}
		fields = append(fields, jen.Id(h.field).Op("*").Add(d.runtime(h.kind+bracketed(h.typeArgs))))
	}
	decls := []*jen.Statement{
		comment(
			fmt.Sprintf("%s adds caching to %s.", d.Name, name),
			"It is safe for concurrent use if the value that it wraps is.",
		).Type().Add(d.declare(d.Name)).Struct(fields...),
	}
	if d.Embeds {
		decls = append(decls, comment(d.next+" is embedded for the methods that this package cannot spell.").
			Type().Add(d.declare(d.next)).Op("=").Id(d.generic(name)))
	}
	if types.IsInterface(d.Type) && d.typeParams == nil {
		decls = append(decls, jen.Var().Id("_").Id(name).Op("=").Parens(jen.Op("*").Id(d.Name)).Call(jen.Nil()))
	}
	return decls
}

func (d *decorator) constructor() *jen.Statement {
	names := d.scope.inner()
	next, m, b, self, err := names.claim("next"), names.claim("m"), names.claim("b"), names.claim("d"), names.claim("err")
	wrapped := d.indirect(d.Type.Obj().Name())
	if d.Uncached != "" {
		wrapped = jen.Id(d.Uncached)
	}
	fields := []jen.Code{jen.Id(d.next).Op(":").Id(next)}
	for _, h := range d.handles {
		fields = append(fields, jen.Id(h.field).Op(":").Add(d.runtime("New"+h.kind+bracketed(h.typeArgs))).Call(jen.Id(b), d.options(h)))
	}
	return comment(
		fmt.Sprintf("%s puts the caches of %s in front of %s.", d.Constructor, m, next),
		"It fails if a cache is not defined, or holds another type under the same keys.",
	).Func().Add(d.declare(d.Constructor)).
		Params(jen.Id(next).Add(wrapped), jen.Id(m).Op("*").Add(d.from(managerPath, "Manager"))).
		Params(jen.Op("*").Id(d.generic(d.Name)), jen.Id(d.builtin("error"))).
		Block(
			jen.Id(b).Op(":=").Add(d.runtime("NewBinder")).Call(jen.Id(m), jen.Lit(d.Name)),
			jen.Id(self).Op(":=").Op("&").Id(d.generic(d.Name)).Custom(jen.Options{Open: "{", Close: "}", Separator: ",", Multi: true}, fields...),
			jen.If(jen.Id(err).Op(":=").Id(b).Dot("Err").Call(), jen.Id(err).Op("!=").Nil()).Block(jen.Return(jen.Nil(), jen.Id(err))),
			jen.Return(jen.Id(self), jen.Id(d.builtin("nil"))),
		)
}

func (d *decorator) options(h handle) *jen.Statement {
	var fields []jen.Code
	set := func(name string, value jen.Code) { fields = append(fields, jen.Id(name).Op(":").Add(value)) }
	set("Cache", jen.Lit(h.cache))
	if h.op.Space != "" {
		set("Space", jen.Lit(h.op.Space))
	}
	if h.op.TTL != 0 {
		set("TTL", d.duration(h.op.TTL))
	}
	if h.op.NoSync {
		set("NoSync", jen.Id(d.builtin("true")))
	}
	if h.op.NotFound != nil {
		set("NotFound", jen.Index().Error().Values(frame{decorator: d}.list(h.op.NotFound)...))
	}
	if h.op.Kind == model.Cacheable && h.op.Tags != nil {
		set("Tagged", jen.Id(d.builtin("true")))
	}
	if h.op.Kind == model.Cacheable && !h.fails {
		set("NoError", jen.Id(d.builtin("true")))
	}
	return d.runtime("Options").Values(fields...)
}

// duration writes a positive duration in the largest unit that divides it.
func (d *decorator) duration(ttl time.Duration) *jen.Statement {
	units := []time.Duration{time.Hour, time.Minute, time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
	names := []string{"Hour", "Minute", "Second", "Millisecond", "Microsecond", "Nanosecond"}
	i := 0
	for ttl%units[i] != 0 {
		i++
	}
	if ttl == units[i] {
		return d.from("time", names[i])
	}
	return jen.Id(fmt.Sprint(int64(ttl / units[i]))).Op("*").Add(d.from("time", names[i]))
}

func (d *decorator) providers() []*jen.Statement {
	if d.Set == "" {
		return nil
	}
	name := d.Type.Obj().Name()
	set := jen.Var().Id(d.Set).Op("=").Add(d.from(wirePath, "NewSet"))
	if d.Uncached == "" {
		return []*jen.Statement{
			comment(fmt.Sprintf("%s has Wire make a *%s from a *%s.", d.Set, d.Name, name)).Add(set.Call(jen.Id(d.Constructor))),
		}
	}
	bind := d.from(wirePath, "Bind").Call(d.pointerTo(name), d.pointerTo("*"+d.Name))
	return []*jen.Statement{
		comment(fmt.Sprintf("%s is the %s that %s wraps. Bind your implementation to it.", d.Uncached, name, d.Name)).Type().Id(d.Uncached).Id(name),
		comment(fmt.Sprintf("%s has Wire provide %s by decorating %s.", d.Set, name, d.Uncached)).Add(set.Call(jen.Id(d.Constructor), bind)),
	}
}

// pointerTo returns an expression by whose type Wire knows the type called name.
func (d *decorator) pointerTo(name string) *jen.Statement {
	if _, hidden := d.Redeclared["new"]; hidden {
		return jen.Parens(jen.Op("*").Id(name)).Call(jen.Nil())
	}
	return jen.New(jen.Id(name))
}
