package check

import (
	"go/token"
	"go/types"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
)

// decorate builds the decorator of t, and the method of each of its members.
func (u *unit) decorate(t *target) {
	obj := t.named.Obj()
	pos := u.position(obj.Pos())
	iface, isInterface := t.named.Underlying().(*types.Interface)
	if isInterface && !iface.IsMethodSet() {
		u.report.Errorf(pos, "%s is a constraint, so no value can have it as its type; move the methods to a plain interface", obj.Name())
		return
	}
	u.checkEmbedded(obj)
	for p := range t.named.TypeParams().TypeParams() {
		if hasInvalid(p.Constraint()) {
			u.unresolved(pos, obj.Name())
			return
		}
	}
	d := u.name(t)
	t.decorator = d
	for _, m := range t.members {
		d.Members = append(d.Members, m.fn.Name())
		if m.decl == nil && !m.fn.Exported() && !isInterface {
			continue
		}
		u.member(t, m)
	}
}

// checkEmbedded reports an embedded type that does not compile, as its methods
// would silently be missing.
func (u *unit) checkEmbedded(obj types.Object) {
	for embedded := range load.Embedded(obj.Type()) {
		if isInvalid(embedded.Underlying()) {
			u.unresolved(u.position(obj.Pos()), "the method set of "+obj.Name())
			return
		}
	}
}

// checkHeirs keeps a failed import from passing for the loss of an interface's
// inherited directives, and so from taking its decorator away.
func (u *unit) checkHeirs() {
	scope := u.pkg.Types.Scope()
	for _, name := range scope.Names() {
		if obj, ok := scope.Lookup(name).(*types.TypeName); ok && !u.drafted(obj) && types.IsInterface(obj.Type()) {
			u.checkEmbedded(obj)
		}
	}
}

func (u *unit) member(t *target, m *member) {
	name := t.named.Obj().Name() + "." + m.fn.Name()
	pos := u.position(t.named.Obj().Pos())
	if m.fn.Pkg() == u.pkg.Types {
		pos = u.position(m.fn.Pos())
	}
	hidden := u.hiddenIn(m.fn.Signature())
	if !model.Visible(m.fn, u.pkg.Types) {
		hidden = m.fn
	}
	switch {
	case hasInvalid(m.fn.Signature()):
		u.unresolved(pos, "the signature of "+name)
	case m.rival != nil:
		u.report.Errorf(u.position(t.named.Obj().Pos()),
			"%s inherits different directives from %s and %s; declare the method again, with the ones that you want",
			name, u.report.Where(m.decl.directives[0].Pos), u.report.Where(m.rival.decl.directives[0].Pos))
	case hidden != nil && m.decl != nil:
		u.report.Errorf(pos, "%s needs %s, which this package cannot name; export it, or an alias of it", name, qualified(hidden))
	case hidden != nil:
		t.decorator.Embeds = true
	default:
		m.method = signature(m.fn)
		if m.decl != nil {
			u.operations(t, m)
		}
	}
}

func qualified(obj types.Object) string { return obj.Pkg().Path() + "." + obj.Name() }

// name chooses the top-level names of a decorator, which is exported if its
// type is.
func (u *unit) name(t *target) *model.Decorator {
	obj := t.named.Obj()
	d := &model.Decorator{Type: t.named, Name: prefixed("Cached", obj.Name())}
	pos := u.position(obj.Pos())
	if t.config != nil && t.config.Has("decorator") {
		v := t.config.Options["decorator"]
		if token.IsIdentifier(v.Text) && !slices.Contains([]string{"_", "init", "main"}, v.Text) && types.Universe.Lookup(v.Text) == nil {
			d.Name, pos = v.Text, v.Pos
		} else {
			u.report.Errorf(v.Pos, "%q cannot be the name of a type; use a Go identifier", v.Text)
		}
	}
	d.Constructor = prefixed("New", d.Name)
	switch {
	case u.wire && t.named.TypeParams().Len() > 0:
		u.report.Warnf(pos, "%s gets no provider set, as Wire rejects generic providers; write a provider for each instance", d.Name)
	case u.wire:
		d.Set = d.Name + "Set"
		if types.IsInterface(t.named) {
			d.Uncached = prefixed("Uncached", obj.Name())
		}
	}
	for _, name := range []string{d.Name, d.Constructor, d.Set, d.Uncached} {
		if name == "" {
			continue
		}
		if other, taken := u.declared(name); taken {
			u.report.Errorf(pos, "the decorator of %s needs the name %s, which is taken at %s; rename that, or use //cache:config decorator=Name",
				obj.Name(), name, u.report.Where(u.position(other)))
			break
		}
		u.generated[name], u.reserved[name] = obj.Pos(), true
	}
	return d
}

// declared finds a declaration with which a top-level name would clash.
func (u *unit) declared(name string) (token.Pos, bool) {
	if pos, ok := u.generated[name]; ok {
		return pos, true
	}
	scope := u.pkg.Types.Scope()
	for _, s := range slices.AppendSeq([]*types.Scope{scope}, scope.Children()) {
		if obj := s.Lookup(name); obj != nil && !u.drafted(obj) {
			return obj.Pos(), true
		}
	}
	return token.NoPos, false
}

// prefixed joins a capitalised prefix to name, exported only if name is.
func prefixed(prefix, name string) string {
	if token.IsExported(name) {
		return prefix + name
	}
	first, size := utf8.DecodeRuneInString(name)
	return string(unicode.ToLower(rune(prefix[0]))) + prefix[1:] + string(unicode.ToUpper(first)) + name[size:]
}

func signature(fn *types.Func) *model.Method {
	sig := fn.Signature()
	m := &model.Method{Name: fn.Name(), Variadic: sig.Variadic(), Params: vars(sig.Params()), Results: vars(sig.Results())}
	m.Context = slices.IndexFunc(m.Params, func(p model.Var) bool { return isContext(p.Type) })
	if m.Context < 0 {
		m.Context = slices.IndexFunc(m.Params, func(p model.Var) bool { return actsAsContext(p.Type) })
		m.OwnContext = m.Context >= 0
	}
	m.Fails = len(m.Results) > 0 && isFailure(m.Results[len(m.Results)-1].Type)
	return m
}

func vars(tuple *types.Tuple) []model.Var {
	var list []model.Var
	for v := range tuple.Variables() {
		name := v.Name()
		if name == "_" || !token.IsIdentifier(name) {
			name = ""
		}
		list = append(list, model.Var{Name: name, Type: v.Type()})
	}
	return list
}
