package check

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/packages"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/cachegen/internal/load"
)

// index finds directives by the position of the name that they annotate, which
// a method keeps through embedding and instantiation.
type index struct {
	methods map[token.Pos]*declaration
	configs map[token.Pos]*directive.Directive
}

// declaration is an annotated method, where it was written.
type declaration struct {
	directives []*directive.Directive
	owner      *types.TypeName
	scope      *types.Scope // of its file
}

func newIndex(prog *load.Program, report *diag.List) *index {
	x := &index{methods: map[token.Pos]*declaration{}, configs: map[token.Pos]*directive.Directive{}}
	for _, pkg := range prog.Sources {
		for _, file := range pkg.Syntax {
			f := fileIndexer{index: x, pkg: pkg, file: file, report: report}
			f.run()
		}
	}
	return x
}

type fileIndexer struct {
	*index
	pkg     *packages.Package
	file    *ast.File
	report  *diag.List
	pending map[*ast.CommentGroup][]*directive.Directive // not yet attached
}

func (f *fileIndexer) run() {
	f.pending = map[*ast.CommentGroup][]*directive.Directive{}
	for _, group := range f.file.Comments {
		for _, c := range group.List {
			if d := directive.Parse(c.Text, f.pkg.Fset.Position(c.Pos()), f.report); d != nil {
				f.pending[group] = append(f.pending[group], d)
			}
		}
	}
	if len(f.pending) == 0 {
		return
	}
	for _, decl := range f.file.Decls {
		switch decl := decl.(type) {
		case *ast.FuncDecl:
			if owner := receiverOf(f.pkg, decl); owner != nil {
				f.method(decl.Doc, decl.Name, owner)
			}
		case *ast.GenDecl:
			for _, spec := range decl.Specs {
				if spec, ok := spec.(*ast.TypeSpec); ok && !spec.Assign.IsValid() {
					f.typeSpec(decl, spec)
				}
			}
		}
	}
	for _, directives := range f.pending {
		for _, d := range directives {
			f.misplaced(d)
		}
	}
}

// receiverOf returns the type of which decl is a method, or nil.
func receiverOf(pkg *packages.Package, decl *ast.FuncDecl) *types.TypeName {
	fn, _ := pkg.TypesInfo.Defs[decl.Name].(*types.Func)
	if fn == nil || fn.Signature().Recv() == nil {
		return nil
	}
	if named, ok := load.Deref(fn.Signature().Recv().Type()).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}

func (f *fileIndexer) take(doc *ast.CommentGroup) []*directive.Directive {
	defer delete(f.pending, doc)
	return f.pending[doc]
}

func (f *fileIndexer) misplaced(d *directive.Directive) {
	place := "a method of a named struct or interface"
	if d.Verb == directive.Config {
		place = "a named struct or interface"
	}
	f.report.Errorf(d.Pos, "%s%s is not on %s; put it in the comment directly above one", directive.Prefix, d.Verb, place)
}

func (f *fileIndexer) method(doc *ast.CommentGroup, name *ast.Ident, owner *types.TypeName) {
	decl := &declaration{owner: owner, scope: f.pkg.TypesInfo.Scopes[f.file]}
	for _, d := range f.take(doc) {
		if d.Verb == directive.Config || name.Name == "_" {
			f.misplaced(d)
			continue
		}
		decl.directives = append(decl.directives, d)
		f.methods[name.Pos()] = decl
	}
}

func (f *fileIndexer) typeSpec(decl *ast.GenDecl, spec *ast.TypeSpec) {
	owner, _ := f.pkg.TypesInfo.Defs[spec.Name].(*types.TypeName)
	if owner == nil || owner.Name() == "_" {
		return
	}
	doc := spec.Doc
	if doc == nil && len(decl.Specs) == 1 {
		doc = decl.Doc
	}
	for _, d := range f.take(doc) {
		switch first := f.configs[owner.Pos()]; {
		case d.Verb != directive.Config:
			f.misplaced(d)
		case first != nil:
			f.report.Errorf(d.Pos, "%s already has a config directive, at %s; merge them", owner.Name(), f.report.Where(first.Pos))
		default:
			f.configs[owner.Pos()] = d
		}
	}
	if iface, ok := ast.Unparen(spec.Type).(*ast.InterfaceType); ok {
		for _, field := range iface.Methods.List {
			if len(field.Names) == 1 {
				f.method(field.Doc, field.Names[0], owner)
			}
		}
	}
}
