// Package templates writes the Go source of decorators. It serves the cachegen
// command: a checked model goes in, source comes out, and no file is touched.
package templates

import (
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

const (
	managerPath  = "github.com/cachegen/cachegen/manager"
	decoratePath = "github.com/cachegen/cachegen/runtime/decorate"
	wirePath     = "github.com/google/wire"
)

// RedeclaredError says that a file needs builtins which its package hides. Go
// has no other way to spell them.
type RedeclaredError struct{ Names []string }

func (e *RedeclaredError) Error() string {
	return "the package redeclares " + strings.Join(e.Names, ", ")
}

// Render returns the formatted source of f, the same on every call. It is safe
// for concurrent use.
func Render(f *model.File) ([]byte, error) {
	out, press := newFile(f), startPress()
	pieces := press.add(comment(
		"If SupportsV1 is undefined, the cachegen module in go.mod is not the version",
		"that wrote this file: run go generate again, or update the module.",
	).Const().Id("_").Op("=").Add(out.runtime("SupportsV1")))
	for _, d := range f.Decorators {
		pieces = append(pieces, newDecorator(out, d).declarations(press)...)
	}
	press.finish()
	if len(out.missing) > 0 {
		return nil, &RedeclaredError{slices.Sorted(maps.Keys(out.missing))}
	}
	source := out.preamble()
	for _, p := range pieces {
		if p.err != nil {
			return nil, fmt.Errorf("%s: %w", f.Path, p.err)
		}
		source = fmt.Appendf(source, "\n%s\n", p.source)
	}
	return source, nil
}

// file names the imports of one generated file. It does so itself, and not
// through jennifer, as they must be known before any parameter is named.
type file struct {
	*model.File
	scope   *scope
	imports map[string]*imported // by path
	missing map[string]bool      // builtins that it needs and the package redeclares
}

type imported struct {
	name string
	own  string // the package's own name
	used bool
}

func newFile(m *model.File) *file {
	f := &file{File: m, scope: &scope{taken: maps.Clone(m.Reserved)}, imports: map[string]*imported{}, missing: map[string]bool{}}
	for _, d := range m.Decorators {
		for p := range d.Type.TypeParams().TypeParams() {
			f.scope.taken[p.Obj().Name()] = true
		}
	}
	for _, path := range []string{"context", "time", managerPath, decoratePath, wirePath} {
		f.qualify(path, lastElement(path), "")
	}
	rehearsal := &speller{file: f}
	for _, d := range m.Decorators {
		for p := range d.Type.TypeParams().TypeParams() {
			rehearsal.spell(p.Constraint())
		}
		for _, method := range d.Methods {
			rehearsal.rehearse(method)
		}
	}
	for _, imp := range f.imports {
		imp.used = false
	}
	clear(f.missing)
	return f
}

func lastElement(path string) string { return path[strings.LastIndex(path, "/")+1:] }

// qualify returns pkg.name, importing the package under a free name.
func (f *file) qualify(path, pkg, name string) string {
	if path == f.Package.Path() {
		return name
	}
	imp := f.imports[path]
	if imp == nil {
		// As in corev1, the directory above tells two packages of one name apart.
		above := identifier(lastElement(strings.TrimSuffix(path, "/"+lastElement(path))))
		if !strings.Contains(path, "/") {
			above = "std"
		}
		imp = &imported{own: pkg, name: f.scope.claim(pkg, above+pkg)}
		f.imports[path] = imp
	}
	imp.used = true
	return imp.name + "." + name
}

func (f *file) object(obj types.Object) string {
	if obj.Pkg() == nil {
		return f.builtin(obj.Name())
	}
	return f.qualify(obj.Pkg().Path(), obj.Pkg().Name(), obj.Name())
}

// builtin returns one of Go's own names, and notes that the output needs it.
// Every constructor does so for error and nil, so methods need not.
func (f *file) builtin(name string) string {
	if _, ok := f.Redeclared[name]; ok {
		f.missing[name] = true
	}
	return name
}

func (f *file) call(builtin string, args ...jen.Code) *jen.Statement {
	return jen.Id(f.builtin(builtin)).Call(args...)
}

func (f *file) from(path, name string) *jen.Statement {
	return jen.Id(f.qualify(path, lastElement(path), name))
}

func (f *file) runtime(name string) *jen.Statement { return f.from(decoratePath, name) }

func (f *file) preamble() []byte {
	source := []byte(model.Header + "\n\n")
	if f.Constraint != "" {
		source = fmt.Appendf(source, "//go:build %s\n\n", f.Constraint)
	}
	var std, others string
	ownRoot, _, _ := strings.Cut(f.Package.Path(), "/") // a module's path need not have a dot
	for _, path := range slices.Sorted(maps.Keys(f.imports)) {
		imp := f.imports[path]
		if !imp.used {
			continue
		}
		line := strconv.Quote(path) + "\n"
		if imp.name != imp.own || imp.name != lastElement(path) {
			line = imp.name + " " + line
		}
		if root, _, _ := strings.Cut(path, "/"); strings.Contains(root, ".") || root == ownRoot {
			others += "\t" + line
		} else {
			std += "\t" + line
		}
	}
	if std != "" {
		std += "\n"
	}
	return fmt.Appendf(source, "package %s\n\nimport (\n%s%s)\n", f.Package.Name(), std, others)
}

// comment starts a declaration with its doc comment.
func comment(lines ...string) *jen.Statement {
	s := &jen.Statement{}
	for _, line := range lines {
		if line != "" && line[0] != '\t' {
			line = " " + line
		}
		s.Comment("//" + line).Line()
	}
	return s
}
