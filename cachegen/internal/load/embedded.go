package load

import (
	"go/types"
	"iter"
	"maps"
	"slices"

	"golang.org/x/tools/go/packages"
)

// ancestors returns the paths of the packages that have a type which a root embeds.
func ancestors(roots []*packages.Package) map[string]bool {
	embedded := map[string]bool{}
	for _, p := range roots {
		if p.Types == nil {
			continue
		}
		scope := p.Types.Scope()
		for _, name := range scope.Names() {
			obj, ok := scope.Lookup(name).(*types.TypeName)
			if !ok || obj.IsAlias() {
				continue
			}
			for t := range Embedded(obj.Type()) {
				if named, ok := t.(*types.Named); ok && named.Obj().Pkg() != nil {
					embedded[named.Obj().Pkg().Path()] = true
				}
			}
		}
	}
	return embedded
}

// annotatedAncestors lists the ancestors, other than roots, that have directives.
func annotatedAncestors(roots []*packages.Package) []string {
	embedded := ancestors(roots)
	for _, p := range roots {
		delete(embedded, p.PkgPath)
	}
	annotated := map[string]bool{}
	for p := range packages.Postorder(roots) {
		if embedded[p.PkgPath] && p.Module != nil && slices.ContainsFunc(p.GoFiles, mentionsDirective) {
			annotated[p.PkgPath] = true
		}
	}
	return slices.Sorted(maps.Keys(annotated))
}

// Embedded yields the types that t embeds at any depth, without their pointers.
func Embedded(t types.Type) iter.Seq[types.Type] {
	return func(yield func(types.Type) bool) {
		seen := map[types.Type]bool{}
		for queue := []types.Type{t}; len(queue) > 0; queue = queue[1:] {
			var direct []types.Type
			switch u := queue[0].Underlying().(type) {
			case *types.Interface:
				direct = slices.Collect(u.EmbeddedTypes())
			case *types.Struct:
				for f := range u.Fields() {
					if f.Embedded() {
						direct = append(direct, f.Type())
					}
				}
			}
			for _, e := range direct {
				e = Deref(e)
				id := e
				if named, ok := e.(*types.Named); ok {
					id = named.Origin()
				}
				if seen[id] {
					continue
				}
				seen[id] = true
				if !yield(e) {
					return
				}
				queue = append(queue, e)
			}
		}
	}
}

// Deref strips aliases and one pointer from t.
func Deref(t types.Type) types.Type {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	return types.Unalias(t)
}
