package templates

import (
	"go/types"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// readEach returns the statements that answer a batch item by item.
func (e *method) readEach() []jen.Code {
	body, conditions := e.readConditions()
	each, value := e.reads[0].Each, e.reads[0].value
	items := e.params[each.Items.Parts[0].Index]
	var columns []jen.Code
	for i, op := range e.reads {
		var steps []jen.Code
		keys := e.keys(&steps, op, nil)
		for _, field := range op.fields {
			columns = append(columns, e.optional(&body, &steps, conditions[i], "column", e.runtime("Column").Index(jen.Id(value)), e.field(field).Dot("Each").Call(keys)))
		}
		body = append(body, when(e.guard(conditions[i], nil), steps...)...)
	}

	args := e.packArgs()
	entries, entry, result, i := e.local("entries"), e.local("entry"), e.results[0], e.local("i")
	body = append(body, e.loaded(entries, e.runtime("LoadEach").Call(
		append([]jen.Code{jen.Id(e.ctx), e.call("len", jen.Id(items)), args.value, e.field(e.batchLoader(args))}, columns...)...)))
	done := jen.Return(jen.Id(result))
	if e.m.Fails {
		body = append(body, e.ifFailed(jen.Return(jen.Nil(), jen.Id(e.err))))
		done = jen.Return(jen.Id(result), jen.Nil())
	}

	size := []jen.Code{e.typ(e.m.Results[0].Type), e.call("len", jen.Id(entries))}
	wanted := jen.Id(entry).Dot("Found")
	keep := jen.Id(result).Index(jen.Id(items).Index(jen.Id(i))).Op("=").Id(entry).Dot("Value")
	if each.By != nil {
		i, size = "_", slices.Insert(size, 1, jen.Code(jen.Lit(0)))
		wanted.Op("&&").Op("!").Id(entry).Dot("Repeat")
		keep = e.appendTo(result, jen.Id(entry).Dot("Value"))
	}
	return append(body,
		jen.Id(result).Op(":=").Add(e.call("make", size...)),
		loop(i, entry, jen.Id(entries), when(wanted, keep)...),
		done)
}

func (e *method) batchLoader(args arguments) string {
	f, each := args.frame, e.reads[0].Each
	index := each.Items.Parts[0].Index
	batch, missing, i := e.local("batch"), e.local("missing"), e.local("i")
	indexes := func() *jen.Statement { return jen.Id(batch).Dot("Missing").Call() }
	nextItem := jen.Id(e.item).Op(":=").Id(f.params[index]).Index(jen.Id(i))
	before, after := e.verdicts(args, batch, jen.Id(i))

	call := slices.Clone(f.params)
	call[index] = missing
	body := []jen.Code{
		jen.Id(missing).Op(":=").Add(e.call("make", e.typ(e.m.Params[index].Type), jen.Lit(0), e.call("len", indexes()))),
		loop("_", i, indexes(), append([]jen.Code{nextItem, e.appendTo(missing, jen.Id(e.item))}, before...)...),
		e.capture(e.invoke(call)),
	}
	if e.m.Fails {
		body = append(body, e.ifFailed(jen.Return(jen.Id(e.err))))
	}
	byItem := e.byItem(&body, f, each)
	set := jen.Id(batch).Dot("Set").Call(jen.Id(i), jen.Id(e.element))
	body = append(body,
		loop("_", i, indexes(), nextItem, e.ifElement(byItem, e.element, prepend(set, after...)...)),
		jen.Return(jen.Nil()))
	return e.addLoader(args, jen.Id(batch).Op("*").Add(e.runtime("Batch")).Index(jen.Id(e.reads[0].value)), jen.Error(), body)
}

// byItem returns the name of a map from each item to its part of the result,
// adding to steps what it takes to make one from a slice.
func (e *method) byItem(steps *[]jen.Code, f frame, each *model.Each) string {
	if each.By == nil {
		return e.results[0]
	}
	name := e.scope.claim("byItem")
	var present *jen.Statement
	switch each.Element.Underlying().(type) {
	case *types.Pointer, *types.Interface:
		if types.AssignableTo(types.Typ[types.UntypedNil], each.Element) { // not so a type parameter
			present = jen.Id(e.element).Op("!=").Nil()
		}
	}
	*steps = append(*steps,
		jen.Id(name).Op(":=").Add(e.call("make", jen.Map(e.typ(each.Item)).Add(e.typ(each.Element)), e.call("len", jen.Id(e.results[0])))),
		loop("_", e.element, jen.Id(e.results[0]), when(present, jen.Id(name).Index(f.expr(each.By)).Op("=").Id(e.element))...))
	return name
}

// ifElement runs body if the map has an element for the current item.
func (e *method) ifElement(byItem, element string, body ...jen.Code) jen.Code {
	ok := e.local("ok")
	return jen.If(jen.List(ids(element, ok)...).Op(":=").Id(byItem).Index(jen.Id(e.item)), jen.Id(ok)).Block(body...)
}

// keys returns the slice of the keys of the items for which condition holds,
// adding to steps what it takes to make it.
func (e *method) keys(steps *[]jen.Code, op *operation, condition *model.Expr) *jen.Statement {
	if condition == nil && !op.Key.Packed && op.Key.Exprs[0].Is(model.Item) {
		return e.expr(op.Each.Items)
	}
	name := e.scope.claim("keys")
	declaration := jen.Var().Id(name).Index().Id(op.key)
	if op.Each.Items.Is(model.Param) {
		declaration = jen.Id(name).Op(":=").Add(e.call("make", jen.Index().Id(op.key), jen.Lit(0), e.call("len", e.expr(op.Each.Items))))
	}
	*steps = append(*steps, declaration, e.forItems(op, append(slices.Clone(op.Key.Exprs), condition),
		when(e.guard(condition, nil), e.appendTo(name, e.tuple(op.Key, op.key, "K")))...))
	return jen.Id(name)
}

// forItems runs body, which evaluates exprs, for every item.
func (e *method) forItems(op *operation, exprs []*model.Expr, body ...jen.Code) jen.Code {
	if !anyUses(exprs, model.Item) {
		return jen.For(jen.Range().Add(e.expr(op.Each.Items))).Block(body...)
	}
	return loop("_", e.item, e.expr(op.Each.Items), body...)
}

func anyUses(exprs []*model.Expr, kind model.PartKind) bool {
	return slices.ContainsFunc(exprs, func(e *model.Expr) bool { return e.Uses(kind) })
}

func loop(index, value string, over jen.Code, body ...jen.Code) jen.Code {
	return jen.For(jen.List(ids(index, value)...).Op(":=").Range().Add(over)).Block(body...)
}

func (e *method) appendTo(slice string, values ...jen.Code) *jen.Statement {
	return jen.Id(slice).Op("=").Add(e.call("append", prepend(jen.Id(slice), values...)...))
}
