package check

import (
	"go/ast"
	"go/types"
)

// warnOfSelfCalls finds annotated methods that are reached through their own
// receiver, and so behind the decorator's back.
func (u *unit) warnOfSelfCalls(targets []*target) {
	if len(targets) == 0 {
		return
	}
	annotated := map[*types.TypeName]map[string]bool{}
	for _, file := range u.pkg.Syntax {
		for _, decl := range file.Decls {
			fn, ok := decl.(*ast.FuncDecl)
			if !ok || fn.Body == nil || isDraft(file) {
				continue
			}
			owner := receiverOf(u.pkg, fn)
			if owner == nil || len(fn.Recv.List[0].Names) == 0 {
				continue
			}
			if annotated[owner] == nil {
				annotated[owner] = annotatedMethods(owner, targets)
			}
			if len(annotated[owner]) > 0 {
				u.findSelfCalls(fn, annotated[owner])
			}
		}
	}
}

// annotatedMethods returns the methods of owner that have directives, on the
// type itself or on an interface that it implements.
func annotatedMethods(owner *types.TypeName, targets []*target) map[string]bool {
	names := map[string]bool{}
	for _, t := range targets {
		iface, _ := t.named.Underlying().(*types.Interface)
		plain := t.named.TypeParams().Len() == 0 && owner.Type().(*types.Named).TypeParams().Len() == 0
		if t.named.Obj() != owner && (iface == nil || !plain || !types.Implements(types.NewPointer(owner.Type()), iface)) {
			continue
		}
		for _, m := range t.members {
			if m.decl != nil {
				names[m.fn.Name()] = true
			}
		}
	}
	return names
}

func (u *unit) findSelfCalls(fn *ast.FuncDecl, annotated map[string]bool) {
	info := u.pkg.TypesInfo
	receiver := info.Defs[fn.Recv.List[0].Names[0]]
	for node := range ast.Preorder(fn.Body) {
		sel, ok := node.(*ast.SelectorExpr)
		if !ok || !annotated[sel.Sel.Name] {
			continue
		}
		if id, ok := ast.Unparen(sel.X).(*ast.Ident); ok && receiver != nil && info.Uses[id] == receiver {
			u.report.Warnf(u.position(sel.Pos()), "%s calls %s on its own receiver, which bypasses the cache; call it through the decorator, kept in a field",
				fn.Name.Name, sel.Sel.Name)
		}
	}
}
