package templates

import (
	"fmt"
	"go/types"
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
		params, args = append(params, jen.Id(e.local("force")).Bool()), append(args, active)
	}
	helper := comment(fmt.Sprintf("%s is the cacheable part of %s.", name, e.m.Name)).
		Add(e.function(name, params...)).Add(e.resultTypes()).Block(e.read(force)...)
	e.helpers = slices.Insert(e.helpers, 0, helper)
	return e.field(name).Call(args...)
}

// bypass returns the statement that skips the cache when the condition of a
// lone cacheable is false, and the conditions that are still to be tested.
func (e *method) bypass() (body []jen.Code, conditions []*model.Expr) {
	for _, op := range e.reads {
		conditions = append(conditions, op.Condition)
	}
	if len(conditions) > 1 || conditions[0] == nil {
		return nil, conditions
	}
	return when(e.not(conditions[0]), e.forward(e.invoke(e.params), false)...), []*model.Expr{nil}
}

// read returns the statements that answer a call from the caches, or load it.
func (e *method) read(force forcing) []jen.Code {
	if e.reads[0].Each != nil {
		return e.readEach()
	}
	body, conditions := e.bypass()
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

	if e.m.Fails && values == 1 {
		return append(body, jen.Return(load))
	}
	body = append(body, jen.List(ids(v, e.err)...).Op(":=").Add(load))
	if !e.m.Fails {
		body = append(body, e.fallBack(values == 0))
	}
	if len(e.m.Results) == 0 {
		return body
	}
	return append(body, jen.Return(e.unpack(v, jen.Id(e.err))...))
}

// fallBack serves a method that has no error with which to say that its caller
// stopped waiting for a shared load.
func (e *method) fallBack(last bool) jen.Code {
	why := jen.Comment("The wait was cut short, which " + e.m.Name + " has no way to report.")
	return e.ifFailed(prepend(why, e.forward(e.invoke(e.params), last)...)...)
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

// arguments are the parameters as the one value that a loader receives. The
// runtime may run a loader later with a copy of it, so a loader captures nothing.
type arguments struct {
	typ    string
	value  jen.Code
	params []jen.Code // the loader's first two
	frame  frame      // inside the loader
}

func (e *method) packArgs() arguments {
	a := arguments{typ: "struct{}", value: jen.Struct().Values(), frame: e.frame}
	a.frame.params = slices.Clone(e.params)
	ctx, name := "_", "_"
	var packed []int
	for i := range e.params {
		if i == e.m.Context && !e.m.OwnContext {
			ctx = e.ctx
		} else {
			packed = append(packed, i)
		}
	}
	switch {
	case len(packed) == 1:
		name = e.params[packed[0]]
		a.typ, a.value = e.spell(e.m.Params[packed[0]].Type), jen.Id(name)
	case len(packed) > 1:
		name = e.local("args")
		var fields, values []jen.Code
		for _, i := range packed {
			fields = append(fields, jen.Id(e.params[i]).Add(e.typ(e.m.Params[i].Type)))
			values = append(values, jen.Id(e.params[i]))
			a.frame.params[i] = name + "." + e.params[i]
		}
		typ := e.topLevel("Args")
		e.types = append(e.types, jen.Type().Add(e.declare(typ)).Struct(fields...))
		a.typ = e.generic(typ)
		a.value = jen.Id(a.typ).Values(values...)
	}
	a.params = []jen.Code{jen.Id(ctx).Add(e.from("context", "Context")), jen.Id(name).Id(a.typ)}
	return a
}

// addLoader declares the helper that runs on a miss, and returns its name.
func (e *method) addLoader(args arguments, last, results jen.Code, body []jen.Code) string {
	name := e.members.claim("load" + capitalised(e.m.Name))
	e.helpers = append(e.helpers, jen.Add(e.function(name, append(args.params, last)...)).Add(results).Block(body...))
	return name
}

func (e *method) loader(args arguments) string {
	f, call, value := args.frame, e.local("call"), e.reads[0].value
	before, after := e.verdicts(f, call)
	if len(before)+len(after) == 0 {
		call = "_"
	}
	body := before
	if e.m.Fails && len(e.results) == 2 && len(after) == 0 {
		body = append(body, jen.Return(e.invoke(f.params)))
	} else {
		stored := model.Tuple{Packed: len(e.m.Values()) != 1}
		for i, v := range e.m.Values() {
			stored.Exprs = append(stored.Exprs, model.Ref(model.Result, i, v.Type))
		}
		v, err := f.tuple(stored, value, "R"), jen.Nil()
		body = append(body, e.capture(e.invoke(f.params)))
		switch {
		case e.m.Fails && len(after) > 0:
			body = append(body, e.ifFailed(jen.Return(v, jen.Id(e.err))))
		case e.m.Fails:
			err = jen.Id(e.err)
		}
		body = append(append(body, after...), jen.Return(v, err))
	}
	return e.addLoader(args, jen.Id(call).Op("*").Add(e.runtime("Call")), jen.Params(jen.Id(value), jen.Error()), body)
}

// verdicts returns what a loader tells the runtime through the variable to,
// before and after the call: the tags, and what not to store. Tags come as
// early as they can, so that an entry for "not found" bears them too.
func (e *method) verdicts(f frame, to string, item ...jen.Code) (before, after []jen.Code) {
	slot := 0
	for _, op := range e.reads {
		early := slices.DeleteFunc(slices.Clone(op.Tags), (*model.Expr).NeedsResult)
		late := slices.DeleteFunc(slices.Clone(op.Tags), func(t *model.Expr) bool { return !t.NeedsResult() })
		var tagEarly, skip, tagLate []jen.Code
		for range op.fields {
			tell := func(what string, rest ...jen.Code) jen.Code {
				return jen.Id(to).Dot(what).Call(slices.Concat([]jen.Code{jen.Lit(slot)}, item, rest)...)
			}
			if len(early) > 0 {
				tagEarly = append(tagEarly, tell("Tag", f.tags(early)...))
			}
			if len(late) > 0 {
				tagLate = append(tagLate, tell("Tag", f.tags(late)...))
			}
			skip = append(skip, tell("Skip"))
			slot++
		}
		steps := tagLate
		if op.Unless != nil {
			test := jen.If(f.expr(op.Unless)).Block(skip...)
			if len(tagLate) > 0 {
				test.Else().Block(tagLate...)
			}
			steps = []jen.Code{test}
		}
		// A condition may guard these expressions, and the loader also runs for
		// the sake of other cacheables.
		var active *jen.Statement
		if op.Condition != nil && len(e.reads) > 1 {
			active = jen.Id(to).Dot("Active").Call(jen.Lit(slot - 1))
		}
		before, after = append(before, when(active, tagEarly...)...), append(after, when(active, steps...)...)
	}
	return before, after
}

func isTagSlice(tags []*model.Expr) bool {
	if len(tags) != 1 {
		return false
	}
	_, isString := tags[0].Type.Underlying().(*types.Basic)
	return !isString
}
