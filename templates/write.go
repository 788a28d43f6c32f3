package templates

import (
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// begin opens the writes of a put ahead of the call, which is how the runtime
// sees that two overlap. Beside a cacheable, a condition that can be decided
// now is, so that a false one leaves the hit alone.
func (e *method) begin(op *operation) []jen.Code {
	var body, steps []jen.Code
	if len(e.reads) > 0 && op.Condition != nil && !op.Condition.Uses(model.Result, model.Element, model.Item) {
		op.active = e.scope.claim("putting")
		body = append(body, jen.Id(op.active).Op(":=").Add(e.expr(op.Condition)))
	}
	for _, field := range op.fields {
		write, assign := e.scope.claim("write"), ":="
		op.writes = append(op.writes, write)
		if op.active != "" {
			body = append(body, jen.Var().Id(write).Op("*").Add(e.runtime("Write"+bracketed([]string{op.key, op.value}))))
			assign = "="
		}
		steps = append(steps,
			jen.Id(write).Op(assign).Add(e.field(field)).Dot("Begin").Call(jen.Id(e.ctx)),
			jen.Defer().Id(write).Dot("End").Call())
	}
	if op.active != "" {
		steps = when(jen.Id(op.active), steps...)
	}
	return append(body, steps...)
}

// conditions divides the condition of op into one for the call and one for
// each item, either of which is nil.
func conditions(op *operation) (call, item *model.Expr) {
	switch {
	case op.active != "":
		return variable(op.active), nil
	case op.Condition.Uses(model.Item, model.Element):
		return nil, op.Condition
	}
	return op.Condition, nil
}

func (e *method) put(op *operation) []jen.Code {
	condition, perItem := conditions(op)
	if op.Each != nil {
		return when(e.guard(condition, nil), e.putEach(op, perItem)...)
	}
	var steps []jen.Code
	args := []jen.Code{e.tuple(op.Key, op.key, "K"), e.tuple(op.Value, op.value, "R")}
	if len(op.writes) > 1 {
		args = []jen.Code{e.hoist(&steps, op.Key, op.key, "K", "key"), e.hoist(&steps, op.Value, op.value, "R", "value")}
	}
	for _, write := range op.writes {
		steps = append(steps, jen.Id(write).Dot("Put").Call(slices.Concat(args, e.tags(op.Tags))...))
	}
	return when(e.guard(condition, op.Unless), steps...)
}

func (e *method) putEach(op *operation, condition *model.Expr) []jen.Code {
	entries := e.scope.claim("entries")
	entry := "Entry" + bracketed([]string{op.key, op.value})
	fields := []jen.Code{
		jen.Id("Key").Op(":").Add(e.tuple(op.Key, op.key, "K")),
		jen.Id("Value").Op(":").Add(e.tuple(op.Value, op.value, "R")),
	}
	if isTagSlice(op.Tags) {
		fields = append(fields, jen.Id("Tags").Op(":").Add(e.expr(op.Tags[0])))
	} else if op.Tags != nil {
		fields = append(fields, jen.Id("Tags").Op(":").Index().Id(e.builtin("string")).Values(e.list(op.Tags)...))
	}
	add := when(e.guard(condition, op.Unless), e.appendTo(entries, e.runtime(entry).Values(fields...)))

	var steps []jen.Code
	exprs := op.Exprs()
	if op.Each.Element != nil {
		element := "_"
		if anyUses(exprs, model.Element) {
			element = e.element
		}
		add = []jen.Code{e.ifElement(e.byItem(&steps, e.frame, op.Each), element, add...)}
		exprs = append(exprs, model.Ref(model.Item, 0, op.Each.Item))
	}
	steps = append(steps, jen.Var().Id(entries).Index().Add(e.runtime(entry)), e.forItems(op, exprs, add...))
	for _, write := range op.writes {
		steps = append(steps, jen.Id(write).Dot("PutAll").Call(jen.Id(entries)))
	}
	return steps
}

func (e *method) evict(op *operation) []jen.Code {
	condition, perItem := conditions(op)
	var steps, args []jen.Code
	verb := "Evict"
	switch {
	case op.Kind == model.Clear:
		verb = "Clear"
	case op.Kind == model.EvictTags && op.Each != nil:
		tags := e.scope.claim("tags")
		steps = append(steps, jen.Var().Id(tags).Index().Id(e.builtin("string")),
			e.forItems(op, op.Exprs(), when(e.guard(perItem, nil), e.appendTo(tags, e.tags(op.Tags)...))...))
		verb, args = "EvictTags", []jen.Code{jen.Id(tags).Op("...")}
	case op.Kind == model.EvictTags:
		verb, args = "EvictTags", e.tags(op.Tags)
	case op.Each != nil:
		args = []jen.Code{e.keys(&steps, op, perItem).Op("...")}
	case len(op.fields) > 1:
		args = []jen.Code{e.hoist(&steps, op.Key, op.key, "K", "key")}
	default:
		args = []jen.Code{e.tuple(op.Key, op.key, "K")}
	}
	args = prepend(jen.Id(e.ctx), args...)
	for _, field := range op.fields {
		if op.Early { // the deferred call evicts again
			steps = append(steps, jen.Defer().Add(e.field(field)).Dot(verb+"Early").Call(args...).Call())
		} else {
			steps = append(steps, e.field(field).Dot(verb).Call(args...))
		}
	}
	return when(e.guard(condition, nil), steps...)
}
