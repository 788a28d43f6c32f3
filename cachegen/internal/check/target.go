package check

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"

	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
)

// target is a type that gets a decorator.
type target struct {
	named     *types.Named
	config    *directive.Directive // or nil
	members   []*member
	decorator *model.Decorator
}

// member is a method in a target's method set.
type member struct {
	fn     *types.Func
	decl   *declaration // nil if it has no directives
	holder types.Type   // the type that declares it, instantiated as it is embedded
	path   []*types.Var // the embedded fields that lead to holder
	rival  *member      // an overlapping declaration with other directives
	method *model.Method
}

// targets finds the types to decorate, in source order.
func (u *unit) targets() []*target {
	if len(u.index.methods)+len(u.index.configs) == 0 {
		return nil
	}
	var targets []*target
	scope := u.pkg.Types.Scope()
	for _, name := range scope.Names() {
		obj, ok := scope.Lookup(name).(*types.TypeName)
		if !ok || obj.IsAlias() || u.drafted(obj) {
			continue
		}
		named, ok := obj.Type().(*types.Named)
		if !ok {
			continue
		}
		t := &target{named: named, config: u.index.configs[obj.Pos()], members: u.members(named)}
		if t.config != nil || slices.ContainsFunc(t.members, t.calledForBy) {
			slices.SortStableFunc(t.members, func(a, b *member) int { return u.sourceOrder(a.fn, b.fn) })
			targets = append(targets, t)
		}
	}
	slices.SortFunc(targets, func(a, b *target) int { return u.sourceOrder(a.named.Obj(), b.named.Obj()) })
	return targets
}

// calledForBy reports whether m is reason enough to decorate t. A struct that
// merely embeds an annotated interface, or another package's type, is more
// often a mock or a consumer than a service.
func (t *target) calledForBy(m *member) bool {
	if m.decl == nil {
		return false
	}
	if iface, ok := t.named.Underlying().(*types.Interface); ok {
		return iface.IsMethodSet() || m.decl.owner == t.named.Obj()
	}
	return m.decl.owner.Pkg() == t.named.Obj().Pkg() && !types.IsInterface(m.holder)
}

// sourceOrder puts this package's objects first. Those of others go by name,
// since their positions depend on how they were loaded.
func (u *unit) sourceOrder(a, b types.Object) int {
	switch ownA, ownB := a.Pkg() == u.pkg.Types, b.Pkg() == u.pkg.Types; {
	case ownA && ownB:
		pa, pb := u.position(a.Pos()), u.position(b.Pos())
		return cmp.Or(cmp.Compare(pa.Filename, pb.Filename), cmp.Compare(pa.Offset, pb.Offset))
	case ownA:
		return -1
	case ownB:
		return 1
	}
	return cmp.Compare(a.Id(), b.Id())
}

// members returns the method set of *named, or of named if it is an interface.
func (u *unit) members(named *types.Named) []*member {
	self := selfInstance(named)
	set := self
	if !types.IsInterface(self) {
		set = types.NewPointer(self)
	}
	var members []*member
	inherited := map[types.Type]map[string]*member{}
	for sel := range types.NewMethodSet(set).Methods() {
		m := &member{fn: sel.Obj().(*types.Func), holder: self}
		var path []*types.Var
		for _, i := range sel.Index()[:len(sel.Index())-1] {
			field := m.holder.Underlying().(*types.Struct).Field(i)
			path, m.holder = append(path, field), load.Deref(field.Type())
		}
		if types.IsInterface(m.holder) {
			if inherited[m.holder] == nil {
				inherited[m.holder] = u.annotatedIn(m.holder)
			}
			m = cmp.Or(inherited[m.holder][m.fn.Id()], m)
		} else {
			m.decl = u.index.methods[m.fn.Pos()]
		}
		m.path = path
		members = append(members, m)
	}
	return members
}

// selfInstance instantiates a generic type with its own parameters, so that
// every method speaks of them, whatever its receiver calls them.
func selfInstance(named *types.Named) types.Type {
	var args []types.Type
	for p := range named.TypeParams().TypeParams() {
		args = append(args, p)
	}
	if args == nil {
		return named
	}
	instance, _ := types.Instantiate(nil, named, args, false) // fails only if asked to validate
	return instance
}

// annotatedIn returns the annotated methods of an interface by their Id. The
// method set will not do, as it keeps just one of overlapping declarations.
func (u *unit) annotatedIn(t types.Type) map[string]*member {
	found := map[string]*member{}
	iface, ok := t.Underlying().(*types.Interface)
	if !ok {
		return found
	}
	for embedded := range iface.EmbeddedTypes() {
		for id, m := range u.annotatedIn(types.Unalias(embedded)) {
			if first := found[id]; first == nil {
				found[id] = m
			} else if first.rival == nil {
				first.rival = m.rival
				if !u.sameDirectives(first.decl, m.decl) {
					first.rival = m
				}
			}
		}
	}
	for fn := range iface.ExplicitMethods() {
		if decl := u.index.methods[fn.Pos()]; decl != nil {
			found[fn.Id()] = &member{fn: fn, decl: decl, holder: t}
		}
	}
	return found
}

func (u *unit) sameDirectives(a, b *declaration) bool {
	return slices.EqualFunc(a.directives, b.directives, func(da, db *directive.Directive) bool {
		return da.Text == db.Text && slices.Equal(u.cachesOf(da, a.owner), u.cachesOf(db, b.owner))
	})
}

// cachesOf returns the caches that d names, or else the default of the nearest
// type: one of owners, or one that they embed.
func (u *unit) cachesOf(d *directive.Directive, owners ...*types.TypeName) []string {
	if d.Has("name") {
		return d.Caches
	}
	defaults := func(pos token.Pos) []string {
		if config := u.index.configs[pos]; config != nil {
			return config.Caches
		}
		return nil
	}
	for _, owner := range owners {
		if caches := defaults(owner.Pos()); caches != nil {
			return caches
		}
		for t := range load.Embedded(owner.Type()) {
			if named, ok := t.(*types.Named); ok && defaults(named.Obj().Pos()) != nil {
				return defaults(named.Obj().Pos())
			}
		}
	}
	return nil
}
