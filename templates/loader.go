package templates

import (
	"go/types"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// arguments are the parameters as the one value that a loader receives. The
// runtime may run a loader later with a copy of it, so a loader captures nothing.
type arguments struct {
	typ    string
	value  jen.Code
	params []jen.Code // the loader's first two
	frame  frame      // inside the loader
	prefix string     // of a packed variable's name, inside the loader
}

func (e *method) packArgs() arguments {
	a := arguments{typ: "struct{}", value: jen.Struct().Values(), frame: e.frame}
	a.frame.params = slices.Clone(e.params)
	ctx, name := "_", "_"
	var names, typs []string
	for i, p := range e.m.Params {
		if i == e.m.Context && !e.m.OwnContext {
			ctx = e.ctx
		} else {
			names, typs = append(names, e.params[i]), append(typs, e.spell(p.Type))
		}
	}
	for _, op := range e.reads {
		if op.active != "" {
			names, typs = append(names, op.active), append(typs, e.builtin("bool"))
		}
	}
	switch {
	case len(names) == 1:
		name, a.typ, a.value = names[0], typs[0], jen.Id(names[0])
	case len(names) > 1:
		name = e.local("args")
		a.prefix = name + "."
		var fields []jen.Code
		for i := range names {
			fields = append(fields, jen.Id(names[i]).Id(typs[i]))
		}
		typ := e.topLevel("Args")
		e.types = append(e.types, jen.Type().Add(e.declare(typ)).Struct(fields...))
		a.typ = e.generic(typ)
		a.value = jen.Id(a.typ).Values(ids(names...)...)
	}
	for i, param := range e.params {
		if param != ctx {
			a.frame.params[i] = a.prefix + param
		}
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
	before, after := e.verdicts(args, call)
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
func (e *method) verdicts(args arguments, to string, item ...jen.Code) (before, after []jen.Code) {
	f, slot := args.frame, 0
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
		var active *jen.Statement
		if op.active != "" {
			active = jen.Id(args.prefix + op.active)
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
