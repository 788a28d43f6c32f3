package check

import (
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/cachegen/internal/load"
)

// excluded is what the files outside this build mean for its output, which
// has to compile beside them and leave room for theirs.
type excluded struct {
	annotated bool                        // one of them, other than a test, has a directive
	methods   map[string][]excludedMethod // by the name of the receiver's type
}

type excludedMethod struct {
	name      string
	file      *ast.File
	annotated bool
}

// readExcluded reads the excluded files and reserves their names. If the run
// would do nothing else for the folder, it says which directives it left out.
func (u *unit) readExcluded(folder *load.Folder, idle bool) *excluded {
	x := &excluded{methods: map[string][]excludedMethod{}}
	for _, file := range folder.Excluded(u.prog.Fset) {
		isTest := strings.HasSuffix(u.position(file.FileStart).Filename, "_test.go")
		switch first := firstDirective(file.Comments...); {
		case !first.IsValid():
		case isTest:
			u.report.Warnf(u.position(first), "directives in test files are not read; move the type to an ordinary file")
		default:
			x.annotated = true
			if idle {
				u.report.Warnf(u.position(first), "build constraints exclude this file; pass -tags, or set GOOS and GOARCH, to generate for it")
			}
		}
		if u.pkg == nil || file.Name.Name != u.pkg.Name {
			continue
		}
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Recv.NumFields() == 1 && !isTest {
				owner := receiverName(fn.Recv.List[0].Type)
				x.methods[owner] = append(x.methods[owner], excludedMethod{fn.Name.Name, file, firstDirective(fn.Doc).IsValid()})
			}
			for _, id := range topLevelNames(decl) {
				u.reserve(id.Name, id.Pos())
			}
		}
	}
	return x
}

func firstDirective(groups ...*ast.CommentGroup) token.Pos {
	for _, group := range groups {
		if group == nil {
			continue
		}
		if i := slices.IndexFunc(group.List, func(c *ast.Comment) bool { return strings.HasPrefix(c.Text, directive.Prefix) }); i >= 0 {
			return group.List[i].Pos()
		}
	}
	return token.NoPos
}

func receiverName(e ast.Expr) string {
	for node := range ast.Preorder(e) {
		if id, ok := node.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}

func topLevelNames(decl ast.Decl) (names []*ast.Ident) {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		if decl.Recv == nil {
			names = append(names, decl.Name)
		}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				names = append(names, spec.Name)
			case *ast.ValueSpec:
				names = append(names, spec.Names...)
			}
		}
	}
	return names
}
