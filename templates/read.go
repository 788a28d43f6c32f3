package templates

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// forcing says when a put beside a cacheable makes the method run despite a hit.
type forcing int

const (
	never forcing = iota
	sometimes
	always
)

// lookUp moves the reading into a helper, so that a hit can return early and
// the puts and evicts still follow. It returns the call of that helper.
func (e *method) lookUp() *jen.Statement {
	force := never
	var active *jen.Statement
	for _, op := range e.puts {
		switch {
		case op.active == "":
			force = always
		case active == nil:
			force, active = max(force, sometimes), jen.Id(op.active)
		default:
			active.Op("||").Id(op.active)
		}
	}
	name := e.members.claim("lookUp" + capitalised(e.m.Name))
	params, args := e.parameters(false), ids(e.params...)
	if e.m.Context < 0 {
		params, args = prepend(jen.Id(e.ctx).Add(e.from("context", "Context")), params...), prepend(jen.Id(e.ctx), args...)
	}
	if force == sometimes {
		params, args = append(params, jen.Id(e.local("force")).Id(e.builtin("bool"))), append(args, active)
	}
	helper := comment(fmt.Sprintf("%s is the cacheable part of %s.", name, e.m.Name)).
		Add(e.function(name, params...)).Add(e.resultTypes()).Block(e.read(force)...)
	e.helpers = slices.Insert(e.helpers, 0, helper)
	return e.field(name).Call(args...)
}

// readConditions returns the condition under which each cacheable is read,
// after the statements that must come first. A lone cacheable has none left:
// when its own is false, the call goes straight to the method.
func (e *method) readConditions() (body []jen.Code, conditions []*model.Expr) {
	if only := e.reads[0].Condition; len(e.reads) == 1 && only != nil {
		return when(e.not(only), e.forward(e.invoke(e.params), false)...), []*model.Expr{nil}
	}
	for _, op := range e.reads {
		condition := op.Condition
		// The loader also runs for the sake of the others, and must not then
		// evaluate expressions that this condition may be guarding.
		if condition != nil && (op.Unless != nil || op.Tags != nil) {
			op.active = e.scope.claim("active")
			body = append(body, jen.Id(op.active).Op(":=").Add(e.expr(condition)))
			condition = variable(op.active)
		}
		conditions = append(conditions, condition)
	}
	return body, conditions
}

// read returns the statements that answer a call from the caches, or load it.
func (e *method) read(force forcing) []jen.Code {
	if e.reads[0].Each != nil {
		return e.readEach()
	}
	body, conditions := e.readConditions()
	v, value := e.local("v"), e.reads[0].value
	values := len(e.m.Values())
	if values == 0 {
		v = "_"
	}
	var slots []jen.Code
	for i, op := range e.reads {
		var steps []jen.Code
		key := e.hoist(&steps, op.Key, op.key, "K", "key")
		if i == 0 && force != always {
			ok := e.local("ok")
			hit := jen.If(jen.List(ids(v, ok)...).Op(":=").Add(e.field(op.fields[0])).Dot("Hit").Call(jen.Id(e.ctx), key), jen.Id(ok))
			var unforced *jen.Statement
			if force == sometimes {
				unforced = jen.Op("!").Id(e.local("force"))
			}
			steps = append(steps, when(unforced, hit.Block(jen.Return(e.unpack(v, jen.Nil())...)))...)
		}
		for _, field := range op.fields {
			slots = append(slots, e.optional(&body, &steps, conditions[i], "slot", e.runtime("Slot").Index(jen.Id(value)), e.field(field).Dot("At").Call(key)))
		}
		body = append(body, when(e.guard(conditions[i], nil), steps...)...)
	}

	args := e.packArgs()
	load := e.runtime("Load")
	switch force {
	case always:
		load = e.runtime("Force")
	case sometimes:
		name, instance := e.local("load"), bracketed([]string{value, args.typ})
		body = append(body,
			jen.Id(name).Op(":=").Add(e.runtime("Load"+instance)),
			jen.If(jen.Id(e.local("force"))).Block(jen.Id(name).Op("=").Add(e.runtime("Force"+instance))))
		load = jen.Id(name)
	}
	load.Call(append([]jen.Code{jen.Id(e.ctx), args.value, e.field(e.loader(args))}, slots...)...)

	switch {
	case e.m.Fails && values == 1:
		return append(body, jen.Return(load))
	case len(e.m.Results) == 0:
		return append(body, jen.List(ids("_", "_")...).Op("=").Add(load))
	}
	return append(body, e.loaded(v, load), jen.Return(e.unpack(v, jen.Id(e.err))...))
}

// loaded keeps the results of load. Under Options.NoError, its error is always nil.
func (e *method) loaded(v string, load jen.Code) jen.Code {
	err := "_"
	if e.m.Fails {
		err = e.err
	}
	return jen.List(ids(v, err)...).Op(":=").Add(load)
}

// optional returns value. Under a condition, it returns instead a variable that
// is declared in outer and set to value in inner.
func (e *method) optional(outer, inner *[]jen.Code, condition *model.Expr, name string, typ, value *jen.Statement) jen.Code {
	if condition == nil {
		return value
	}
	name = e.scope.claim(name)
	*outer = append(*outer, jen.Var().Id(name).Add(typ))
	*inner = append(*inner, jen.Id(name).Op("=").Add(value))
	return jen.Id(name)
}

// hoist returns a key or a value in a form that can be used twice but is
// evaluated once, adding a variable to steps if that takes one.
func (e *method) hoist(steps *[]jen.Code, t model.Tuple, typ, prefix, name string) jen.Code {
	value := e.tuple(t, typ, prefix)
	if len(t.Exprs) == 0 || !t.Packed && (t.Exprs[0].Is(model.Param) || t.Exprs[0].Is(model.Result)) {
		return value
	}
	name = e.scope.claim(name)
	*steps = append(*steps, jen.Id(name).Op(":=").Add(value))
	return jen.Id(name)
}

// unpack returns the method's results from the cached value v.
func (e *method) unpack(v string, err jen.Code) []jen.Code {
	var list []jen.Code
	for i := range e.m.Values() {
		list = append(list, jen.Id(v).Dot("R"+strconv.Itoa(i+1)))
	}
	if len(list) == 1 {
		list = ids(v)
	}
	if e.m.Fails {
		list = append(list, err)
	}
	return list
}
