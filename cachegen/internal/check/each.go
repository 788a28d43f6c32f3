package check

import (
	"cmp"
	"go/types"
	"slices"

	"github.com/cachegen/cachegen/internal/model"
)

// items checks each=, if it is given, and binds item. It and its callers below
// report whether the other options can be checked.
func (o *opChecker) items(names env) bool {
	if !o.d.Has("each") {
		if o.d.Has("by") && !o.d.Broken {
			o.errorf(o.d.Options["by"].NamePos, "by has no meaning without each=; add each=, or remove it")
		}
		return true
	}
	items := o.single("each", names)
	if items == nil {
		return false
	}
	slice, ok := core(items.Type).(*types.Slice)
	if !ok {
		o.errorf(o.at("each"), "each is of type %s; give a slice", o.show(items.Type))
		return false
	}
	o.op.Each = &model.Each{Items: items, Item: slice.Elem()}
	o.after = o.after.with("item", model.Item, 0, slice.Elem())
	return true
}

func (o *opChecker) cacheableEach() bool {
	if ok := o.items(o.before()); !ok || o.op.Each == nil {
		return ok
	}
	switch {
	case !o.op.Each.Items.Is(model.Param):
		o.errorf(o.at("each"), "each on a cacheable must name a parameter, which is replaced by the missing items; pass the slice by itself")
	case len(o.method.Values()) != 1:
		o.errorf(o.at("each"), "%s has %d results besides an error; with each=, return one map or slice", o.method.Name, len(o.method.Values()))
	default:
		return o.divide()
	}
	return false
}

// warnOfOtherParams is for a batch whose key defaults to the item, although its
// result may well depend on another parameter, such as a tenant.
func (o *opChecker) warnOfOtherParams() {
	for i, p := range o.method.Params {
		if i != o.op.Each.Items.Parts[0].Index && !isContext(p.Type) && !o.d.Has("key") && !o.failed {
			name := cmp.Or(p.Name, "another parameter")
			o.report.Warnf(o.d.Pos, "the key is the item alone, so calls that differ in %s share entries; add it with key=, or confirm with key=item", name)
			return
		}
	}
}

// putEach decides what a put stores for an item: its part of the result if the
// result can be divided, and otherwise the item itself.
func (o *opChecker) putEach() bool {
	if ok := o.items(o.after); !ok || o.op.Each == nil {
		return ok
	}
	values := o.method.Values()
	switch {
	case o.d.Has("by") && len(values) == 0:
		o.errorf(o.at("by"), "%s has no result for by to divide; remove it", o.method.Name)
		return false
	case o.d.Has("by"):
		return o.divide()
	case o.d.Has("value") || len(values) == 0 || o.op.Each.Items.NeedsResult():
		return true
	}
	switch core(values[0].Type).(type) {
	case *types.Map:
		return o.divide()
	case *types.Slice:
		o.errorf(o.at("each"), "it is unclear what to store for an item; write value=item, or each=result, or match the result to the items with by=")
		return false
	}
	return true
}

// divide finds how the first result is divided among the items, and makes
// result stand for one item's part.
func (o *opChecker) divide() bool {
	each, result := o.op.Each, o.method.Values()[0].Type
	switch t := core(result).(type) {
	case *types.Map:
		each.Element = t.Elem()
		if o.d.Has("by") {
			o.errorf(o.d.Options["by"].NamePos, "by is for a slice, and %s returns a map; remove it", o.method.Name)
		} else if !types.Identical(t.Key(), each.Item) {
			o.errorf(o.at("each"), "the items are of type %s, but %s returns a map by %s; return a map by item", o.show(each.Item), o.method.Name, o.show(t.Key()))
		}
	case *types.Slice:
		each.Element = t.Elem()
		if !o.d.Has("by") && !o.d.Broken {
			o.errorf(o.at("each"), "%s returns a slice; say which item an element belongs to, as in by=result.ID", o.method.Name)
		}
	default:
		o.errorf(o.at("each"), "%s returns %s; with each=, return a map by item or a slice", o.method.Name, o.show(result))
		return false
	}
	o.after = o.after.with("result", model.Element, 0, each.Element)
	each.By = o.single("by", o.after.refusing("is what by has to find; use result, the element", model.Item))
	switch {
	case each.By == nil:
	case !types.Identical(each.By.Type, each.Item):
		o.errorf(o.at("by"), "by is of type %s, but the items are of type %s; convert it", o.show(each.By.Type), o.show(each.Item))
	case !types.Comparable(each.Item):
		o.errorf(o.at("by"), "items of type %s cannot be matched to elements with ==; use items of a comparable type", o.show(each.Item))
	}
	return true
}

func sameBatch(a, b *model.Each) bool {
	same := func(x, y *model.Expr) bool { return x == y || x != nil && y != nil && slices.Equal(x.Parts, y.Parts) }
	return a != nil && b != nil && same(a.Items, b.Items) && same(a.By, b.By)
}
