// Package check turns loaded packages into the model, and reports every
// mistake that can be seen before the program runs.
package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
)

// Result is what a run should leave on disk. If errors were reported, Files
// lacks the methods at fault and is good only as a draft.
type Result struct {
	Files   []*model.File
	Orphans []string // output that has lost its directives
	// Caches has the first mention of each cache's name.
	Caches map[string]token.Position
	// Unresolved counts the errors that are due to a type that does not compile.
	Unresolved int
	// AwaitsOutput says that the source uses a type that Files declare.
	AwaitsOutput bool
}

// checker holds what the packages of one run share.
type checker struct {
	prog   *load.Program
	report *diag.List
	wire   bool
	index  *index
	result Result
}

// Check checks the program. With wire, the decorators get provider sets.
func Check(prog *load.Program, wire bool, report *diag.List) *Result {
	c := checkFolders(prog, wire, report)
	var neighbours []*model.File
	if prog.Neighbours != nil { // their mistakes are for their own runs to report
		neighbours = checkFolders(prog.Neighbours, false, &diag.List{}).result.Files
	}
	checkIdentity(c.result.Files, neighbours, prog.Linkage, report)
	c.result.AwaitsOutput = c.awaitsOutput()
	return &c.result
}

func checkFolders(prog *load.Program, wire bool, report *diag.List) *checker {
	c := &checker{prog: prog, report: report, wire: wire, index: newIndex(prog, report)}
	c.result.Caches = map[string]token.Position{}
	for _, folder := range prog.Folders {
		c.folder(folder)
	}
	return c
}

func (c *checker) awaitsOutput() bool {
	undefined := map[string]bool{}
	for _, pkg := range c.prog.Sources {
		for _, e := range pkg.TypeErrors {
			if name, ok := strings.CutPrefix(e.Msg, "undefined: "); ok {
				name, _, _ = strings.Cut(name, " ")
				undefined[name[strings.LastIndex(name, ".")+1:]] = true
			}
		}
	}
	for _, f := range c.result.Files {
		for _, d := range f.Decorators {
			if undefined[d.Name] || undefined[d.Uncached] {
				return true
			}
		}
	}
	return false
}

func (c *checker) position(pos token.Pos) token.Position { return c.prog.Fset.Position(pos) }

// unit is one package on its way to being checked.
type unit struct {
	*checker
	pkg        *packages.Package
	excluded   *excluded
	reserved   map[string]bool
	redeclared map[string]token.Position // builtins that the package hides
	generated  map[string]token.Pos      // the names of decorators, and the types they are for
}

func (c *checker) folder(folder *load.Folder) {
	u := &unit{checker: c, pkg: folder.Package, reserved: map[string]bool{}, redeclared: map[string]token.Position{}, generated: map[string]token.Pos{}}
	var targets []*target
	if u.pkg != nil {
		targets = u.targets()
	}
	if len(targets)+len(folder.Outputs) == 0 && !folder.Annotated() {
		return
	}
	if u.pkg != nil && u.reportSyntaxErrors() {
		return
	}
	u.excluded = u.readExcluded(folder, len(targets)+len(folder.Outputs) == 0)
	if u.pkg != nil {
		for _, name := range u.pkg.Types.Scope().Names() {
			if obj := u.pkg.Types.Scope().Lookup(name); !u.drafted(obj) {
				u.reserve(name, obj.Pos())
			}
		}
	}
	for _, t := range targets {
		u.decorate(t)
	}
	if u.pkg != nil && len(folder.Outputs) > 0 {
		u.checkHeirs()
	}
	u.warnOfSelfCalls(targets)
	u.layOut(folder, targets)
}

// reserve notes a top-level name of the package.
func (u *unit) reserve(name string, pos token.Pos) {
	u.reserved[name] = true
	builtin := types.Universe.Lookup(name)
	if builtin == nil {
		return
	}
	// An alias such as any = interface{} changes nothing.
	if own, ok := u.pkg.Types.Scope().Lookup(name).(*types.TypeName); !ok || !types.Identical(own.Type(), builtin.Type()) {
		u.redeclared[name] = u.position(pos)
	}
}

// drafted reports whether obj comes from a draft of the output.
func (u *unit) drafted(obj types.Object) bool {
	file := u.fileOf(obj.Pos())
	return file != nil && isDraft(file)
}

func isDraft(file *ast.File) bool {
	return len(file.Comments) > 0 && file.Comments[0].List[0].Text == model.Header
}

func (u *unit) fileOf(pos token.Pos) *ast.File {
	for _, file := range u.pkg.Syntax {
		if file.FileStart <= pos && pos < file.FileEnd {
			return file
		}
	}
	return nil
}

var errorPosition = regexp.MustCompile(`^(.*):(\d+):(\d+)$`)

// reportSyntaxErrors reports whether there are any. Unlike a type error, one
// may hide a directive or a method.
func (u *unit) reportSyntaxErrors() bool {
	seen := map[string]bool{}
	for _, e := range u.pkg.Errors {
		m := errorPosition.FindStringSubmatch(e.Pos)
		if e.Kind != packages.ParseError || m == nil || seen[m[1]] {
			continue
		}
		seen[m[1]] = true // what follows the first is mostly its echo
		line, _ := strconv.Atoi(m[2])
		column, _ := strconv.Atoi(m[3])
		u.report.Errorf(token.Position{Filename: m[1], Line: line, Column: column}, "%s; fix the syntax first", e.Msg)
	}
	return len(seen) > 0
}

// unresolved reports that what, at pos, depends on a type that does not
// compile, and quotes the likeliest cause.
func (u *unit) unresolved(pos token.Position, what string) {
	u.result.Unresolved++
	cause := ""
	for _, e := range u.pkg.TypeErrors {
		at := u.position(e.Pos)
		message, _, _ := strings.Cut(e.Msg, "\n")
		if at.Filename == pos.Filename && at.Line >= pos.Line {
			cause = " (" + message + ")"
			break
		}
		if cause == "" {
			cause = " (" + message + ")"
		}
		if at.Filename == pos.Filename && strings.HasPrefix(message, "could not import") {
			cause = " (" + importFailure(u.pkg, message) + ")"
			break
		}
	}
	u.report.Errorf(pos, "%s depends on a type that does not compile%s; fix that first", what, cause)
}

// importFailure prefers the go command's account, which says what to run.
func importFailure(pkg *packages.Package, message string) string {
	for path, dep := range pkg.Imports {
		if strings.HasPrefix(message, "could not import "+path+" ") && len(dep.Errors) > 0 {
			return strings.Join(strings.Fields(dep.Errors[0].Msg), " ")
		}
	}
	return message
}

// show spells t as a message should.
func (u *unit) show(t types.Type) string { return showType(t, u.pkg.Types) }

func showType(t types.Type, from *types.Package) string {
	return types.TypeString(t, func(p *types.Package) string {
		if p.Path() == from.Path() {
			return ""
		}
		return p.Name()
	})
}
