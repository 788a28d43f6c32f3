package check

import (
	"go/token"
	"go/types"
	"slices"
	"time"

	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/internal/model"
)

const notYet = "does not exist yet when this is evaluated, before the call; use the parameters"

// operations checks the directives of m, and adds those that are sound to its method.
func (u *unit) operations(t *target, m *member) {
	names := u.methodEnv(m)
	for _, d := range m.decl.directives {
		o := &opChecker{unit: u, member: m, d: d, failed: d.Broken, after: names}
		o.op = &model.Operation{Source: d.Text, Pos: d.Pos, Space: d.Options["space"].Text}
		o.op.Caches = u.cachesOf(d, m.decl.owner, t.named.Obj())
		if o.op.Caches == nil && !d.Broken {
			o.errorf(d.Pos, "%s names no cache; write %s%s users, or give the type a %sconfig name=users",
				d.Verb, directive.Prefix, d.Verb, directive.Prefix)
		}
		for _, name := range o.op.Caches {
			if _, ok := u.result.Caches[name]; !ok {
				u.result.Caches[name] = d.Pos
			}
		}
		var ops []*model.Operation
		switch d.Verb {
		case directive.Cacheable:
			ops = o.cacheable()
		case directive.Put:
			ops = o.put()
		case directive.Evict:
			ops = o.evict()
		}
		if !o.failed && u.fitsBeside(m.method.Operations, ops[0]) {
			m.method.Operations = append(m.method.Operations, ops...)
		}
	}
}

// opChecker checks one directive.
type opChecker struct {
	*unit
	*member
	d      *directive.Directive
	op     *model.Operation
	after  env // the names that exist after the call
	failed bool
}

func (o *opChecker) errorf(pos token.Position, format string, args ...any) {
	o.failed = true
	o.report.Errorf(pos, format, args...)
}

// at returns the position of an option's value, or else of the directive.
func (o *opChecker) at(option string) token.Position {
	if v, ok := o.d.Options[option]; ok {
		return v.Pos
	}
	return o.d.Pos
}

func (o *opChecker) before() env { return o.after.refusing(notYet, model.Result, model.Element) }

// list returns the expressions of an option: nil if it is absent or at fault.
func (o *opChecker) list(option string, names env) []*model.Expr {
	v, ok := o.d.Options[option]
	if !ok {
		return nil
	}
	x := exprChecker{unit: o.unit, option: option, value: v, file: o.decl.scope, env: names}
	exprs := x.list()
	o.failed = o.failed || exprs == nil
	return exprs
}

func (o *opChecker) single(option string, names env) *model.Expr {
	exprs := o.list(option, names)
	if len(exprs) > 1 {
		o.errorf(o.at(option), "%s has %d expressions; give one", option, len(exprs))
	}
	if len(exprs) != 1 {
		return nil
	}
	return exprs[0]
}

func (o *opChecker) boolean(option string, names env) *model.Expr {
	e := o.single(option, names)
	switch {
	case e == nil || types.Identical(e.Type, types.Typ[types.Bool]):
		return e
	case isBasic(e.Type, types.IsBoolean):
		return convert(e, types.Typ[types.Bool])
	}
	o.errorf(o.at(option), "%s is of type %s, not bool; compare it with something", option, o.show(e.Type))
	return nil
}

func (o *opChecker) cacheable() []*model.Operation {
	op, m := o.op, o.method
	op.Kind, op.NoSync = model.Cacheable, !o.d.Flag("sync", true)
	o.ttl()
	o.notFound()
	o.plainError()
	if !o.cacheableEach() {
		return nil
	}
	op.Condition = o.boolean("condition", o.before().refusing(
		"cannot decide for one item whether the cache is read; use unless= to keep an item out", model.Item))
	o.key(o.before())
	op.Unless = o.boolean("unless", o.after)
	o.tags(o.after)
	op.Value = resultTuple(m)
	if op.Each != nil {
		op.Value = tuple("R", []*model.Expr{model.Ref(model.Element, 0, op.Each.Element)})
		o.warnOfOtherParams()
	}
	o.shareable()
	op.Value.Exprs = nil
	return []*model.Operation{op}
}

// plainError refuses errors that would be cached as values, or that could not
// carry a waiter's cancellation.
func (o *opChecker) plainError() {
	for i, r := range o.method.Results {
		switch last := i == len(o.method.Results)-1; {
		case !last && types.Identical(r.Type, errorType):
			o.errorf(o.d.Pos, "%s returns an error that is not its last result, and would be cached; move it to the end", o.method.Name)
		case last && o.method.Fails && !types.Identical(r.Type, errorType):
			o.errorf(o.d.Pos, "%s fails with %s, which cannot report that a caller stopped waiting; return error instead", o.method.Name, o.show(r.Type))
		}
	}
}

func (o *opChecker) put() []*model.Operation {
	op, values := o.op, o.method.Values()
	op.Kind = model.Put
	o.ttl()
	if !o.putEach() {
		return nil
	}
	op.Condition = o.boolean("condition", o.after)
	op.Unless = o.boolean("unless", o.after)
	o.key(o.after)
	o.tags(o.after)
	exprs := o.list("value", o.after)
	switch {
	case o.d.Has("value"):
	case op.Each != nil && op.Each.Element != nil:
		exprs = append(exprs, model.Ref(model.Element, 0, op.Each.Element))
	case op.Each != nil:
		exprs = append(exprs, model.Ref(model.Item, 0, op.Each.Item))
	case len(values) > 0:
		exprs = append(exprs, model.Ref(model.Result, 0, values[0].Type))
		op.ImplicitValue = true
	case !o.d.Broken:
		o.errorf(o.d.Pos, "%s returns nothing to put; say what to store with value=", o.method.Name)
	}
	op.Value = tuple("R", exprs)
	o.shareable()
	return []*model.Operation{op}
}

func (o *opChecker) evict() []*model.Operation {
	op := o.op
	op.Early = o.d.Flag("beforeInvocation", false)
	if op.Early {
		o.after = o.before()
	}
	if o.d.Flag("allEntries", false) {
		op.Kind = model.Clear
		for _, option := range []string{"key", "tags", "each"} {
			if o.d.Has(option) {
				o.report.Warnf(o.d.Options[option].NamePos, "%s has no effect beside allEntries; remove one of them", option)
			}
		}
		op.Condition = o.boolean("condition", o.after)
		return []*model.Operation{op}
	}
	if !o.items(o.after) {
		return nil
	}
	op.Condition = o.boolean("condition", o.after)
	o.tags(o.after)
	op.Kind = model.EvictTags
	if o.d.Has("key") || !o.d.Has("tags") {
		op.Kind = model.Evict
		o.key(o.after)
	} else if op.Space != "" {
		o.report.Warnf(o.d.Options["space"].NamePos, "space has no effect here, as tags reach every space of a cache; remove it")
		op.Space = ""
	}
	if op.Kind == model.EvictTags || op.Tags == nil {
		return []*model.Operation{op}
	}
	byTag := *op
	byTag.Kind, byTag.Source, byTag.Space, byTag.Key = model.EvictTags, "", "", model.Tuple{}
	op.Tags = nil
	return []*model.Operation{op, &byTag}
}

func (o *opChecker) ttl() {
	v, ok := o.d.Options["ttl"]
	if !ok {
		return
	}
	ttl, err := time.ParseDuration(v.Text)
	if err != nil || ttl <= 0 {
		o.errorf(v.Pos, "ttl %q is not a positive duration; write it as 30s, 5m or 1h30m", v.Text)
	}
	o.op.TTL = ttl
}

func (o *opChecker) notFound() {
	o.op.NotFound = o.list("notFound", o.after.refusing(
		"does not exist when the decorator is constructed; name an error of a package", model.Param, model.Result, model.Receiver))
	for _, e := range o.op.NotFound {
		if !types.AssignableTo(e.Type, errorType) {
			o.errorf(o.at("notFound"), "notFound is of type %s, not error; name an error such as sql.ErrNoRows", o.show(e.Type))
		}
	}
	if o.d.Has("notFound") && !o.method.Fails {
		o.errorf(o.d.Options["notFound"].NamePos, "%s returns no error for notFound to match; remove the option", o.method.Name)
	}
}

func (o *opChecker) key(names env) {
	exprs := o.list("key", names)
	switch {
	case o.d.Has("key"):
	case o.d.Broken: // it may be the key that was misspelt
		return
	case o.op.Each != nil:
		exprs = append(exprs, model.Ref(model.Item, 0, o.op.Each.Item))
	case o.method.OwnContext:
		o.errorf(o.d.Pos, "the default key would include %s, which is a context; choose the key with key=",
			o.show(o.method.Params[o.method.Context].Type))
	default:
		for i, p := range o.method.Params {
			if !isContext(p.Type) {
				exprs = append(exprs, model.Ref(model.Param, i, p.Type))
			}
		}
	}
	for _, e := range exprs {
		if isContext(e.Type) {
			o.errorf(o.at("key"), "a context cannot be part of a key; use a value taken from it")
		} else if what := incomparable(e.Type); what != "" {
			o.errorf(o.at("key"), "a key of type %s cannot be compared by content, as it holds %s; choose other expressions with key=", o.show(e.Type), what)
		}
		o.nameable("key", e.Type)
	}
	o.op.Key = tuple("K", exprs)
}

func (o *opChecker) shareable() {
	for _, e := range o.op.Value.Exprs {
		if what := unshareable(e.Type); what != "" {
			o.errorf(o.at("value"), "%s cannot be shared between callers, as it holds %s, which the first would use up; cache the data that it yields", o.show(e.Type), what)
		}
		o.nameable("value", e.Type)
	}
}

func (o *opChecker) nameable(option string, t types.Type) {
	if hidden := o.hiddenIn(t); hidden != nil {
		o.errorf(o.at(option), "the type of %s needs %s, which package %s cannot name; convert it to a type that it can", option, qualified(hidden), o.pkg.Name)
	}
}

func (o *opChecker) tags(names env) {
	tags := o.list("tags", names)
	for i, e := range tags {
		switch {
		case types.Identical(e.Type, stringType):
		case isBasic(e.Type, types.IsString):
			tags[i] = convert(e, stringType)
		case len(tags) == 1 && types.AssignableTo(e.Type, types.NewSlice(stringType)):
		default:
			o.errorf(o.at("tags"), "a tag is of type %s; give strings, or one []string", o.show(e.Type))
		}
	}
	o.op.Tags = tags
}

// fitsBeside reports whether op can join the others on a method.
func (u *unit) fitsBeside(others []*model.Operation, op *model.Operation) bool {
	batch := func(op *model.Operation) bool { return op.Kind == model.Cacheable && op.Each != nil }
	for _, other := range others {
		pair := []*model.Operation{other, op}
		switch {
		case !slices.ContainsFunc(pair, batch):
		case op.Kind == model.Put || other.Kind == model.Put:
			u.report.Errorf(op.Pos, "a put needs the method's whole result, but a cacheable with each= loads only what is missing; remove one of them")
			return false
		case op.Kind == other.Kind && !sameBatch(op.Each, other.Each):
			u.report.Errorf(op.Pos, "this cacheable divides the call differently from the one at %s; give both the same each= and by=", u.report.Where(other.Pos))
			return false
		}
	}
	return true
}
