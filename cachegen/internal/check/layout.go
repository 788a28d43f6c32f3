package check

import (
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/token"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
)

// Build constraints.
//
// A run sees one build of a package, yet its output must not break another.
// A decorator is therefore confined to the builds that have its type and
// exactly its annotated methods; a method that only passes through, to the
// builds that have that method. Each constraint gets a file. Runs for other
// builds write files with other names and leave these alone.

// conjunction is a set of constraints that must all hold, by their text.
type conjunction map[string]constraint.Expr

func (c conjunction) add(e constraint.Expr) {
	switch e := e.(type) {
	case nil:
	case *constraint.AndExpr:
		c.add(e.X)
		c.add(e.Y)
	default:
		c[e.String()] = e
	}
}

func (c conjunction) expr() constraint.Expr {
	var all constraint.Expr
	for _, text := range slices.Sorted(maps.Keys(c)) {
		if all == nil {
			all = c[text]
		} else {
			all = &constraint.AndExpr{X: all, Y: c[text]}
		}
	}
	return all
}

func (c conjunction) String() string {
	if len(c) == 0 {
		return ""
	}
	return c.expr().String()
}

// layOut divides the decorators among files, and finds the orphans.
func (u *unit) layOut(folder *load.Folder, targets []*target) {
	l := layout{unit: u, files: map[string]*model.File{}, constraints: map[*ast.File]constraint.Expr{}}
	for _, t := range targets {
		if t.decorator != nil {
			l.place(t)
		}
	}
	othersMayNeed := l.mixed || u.excluded.annotated || slices.ContainsFunc(targets, func(t *target) bool {
		return u.excluded.methods[t.named.Obj().Name()] != nil
	})
	written := map[string]bool{}
	for _, text := range slices.Sorted(maps.Keys(l.files)) {
		variant := variantName(text)
		if len(l.files) == 1 && !othersMayNeed { // no build can want another file
			variant = ""
		}
		f := l.files[text]
		for f.Path == "" || written[f.Path] {
			f.Path = filepath.Join(folder.Dir, load.OutputName(variant))
			variant += "_"
		}
		written[f.Path] = true
		u.result.Files = append(u.result.Files, f)
	}
	for _, o := range folder.Outputs {
		if !written[o.Path] && (o.Active || !othersMayNeed) {
			u.result.Orphans = append(u.result.Orphans, o.Path)
		}
	}
}

type layout struct {
	*unit
	files       map[string]*model.File // by constraint
	constraints map[*ast.File]constraint.Expr
	mixed       bool // some build has a decorated type but not all its annotated methods
}

func (l *layout) place(t *target) {
	elsewhere := l.excluded.methods[t.named.Obj().Name()]
	base := conjunction{}
	base.add(l.constraintAt(t.named.Obj().Pos()))
	ofType := len(base)
	for _, m := range t.members {
		if m.decl != nil {
			base.add(l.constraintAt(m.fn.Pos()))
		}
	}
	l.mixed = l.mixed || len(base) > ofType
	// A file that declares one of this build's methods again is its alternative:
	// the two never meet.
	alternative, twin := map[*ast.File]bool{}, map[string]bool{}
	for _, m := range elsewhere {
		if slices.Contains(t.decorator.Members, m.name) {
			alternative[m.file], twin[m.name] = true, true
		}
	}
	for _, m := range elsewhere {
		if !m.annotated {
			continue
		}
		if i := slices.IndexFunc(t.members, func(own *member) bool { return own.fn.Name() == m.name }); i >= 0 {
			base.add(l.constraintAt(t.members[i].fn.Pos()))
		} else if e := l.constraintOf(m.file); e != nil && (!alternative[m.file] || len(base) == 0) {
			base.add(negate(e))
		}
	}

	parts := map[string]*model.Decorator{base.String(): t.decorator}
	l.add(base.String(), t.decorator)
	for _, m := range t.members {
		if m.method == nil {
			continue
		}
		part := t.decorator
		if e := l.constraintAt(m.fn.Pos()); e != nil && !twin[m.fn.Name()] {
			narrow := maps.Clone(base)
			narrow.add(e)
			text := narrow.String()
			if parts[text] == nil {
				more := *t.decorator
				more.Continued, more.Methods = true, nil
				parts[text] = &more
				l.add(text, &more)
			}
			part = parts[text]
		}
		part.Methods = append(part.Methods, m.method)
	}
}

func negate(e constraint.Expr) constraint.Expr {
	if not, ok := e.(*constraint.NotExpr); ok {
		return not.X
	}
	return &constraint.NotExpr{X: e}
}

func (l *layout) add(text string, d *model.Decorator) {
	if l.files[text] == nil {
		l.files[text] = &model.File{Package: l.pkg.Types, Constraint: text, Reserved: l.reserved, Redeclared: l.redeclared}
	}
	l.files[text].Decorators = append(l.files[text].Decorators, d)
}

// constraintAt returns the constraint of the file at pos, or nil if it has none
// or belongs to another package.
func (l *layout) constraintAt(pos token.Pos) constraint.Expr {
	if file := l.fileOf(pos); file != nil {
		return l.constraintOf(file)
	}
	return nil
}

func (l *layout) constraintOf(file *ast.File) constraint.Expr {
	if e, ok := l.constraints[file]; ok {
		return e
	}
	all := conjunction{}
	for _, group := range file.Comments {
		for _, c := range group.List {
			if c.Pos() < file.Package && constraint.IsGoBuild(c.Text) {
				e, _ := constraint.Parse(c.Text) // the go command refuses a file with a bad one
				all.add(e)
			}
		}
	}
	for _, tag := range impliedTags(filepath.Base(l.position(file.Package).Filename)) {
		all.add(&constraint.TagExpr{Tag: tag})
	}
	l.constraints[file] = all.expr()
	return l.constraints[file]
}

// impliedTags returns the system and architecture that a file's name confines
// it to. It asks go/build, whose lists grow with Go.
func impliedTags(name string) []string {
	stem, _, _ := strings.Cut(name, ".")
	words := strings.Split(stem, "_")[1:]
	for n := 0; n <= min(2, len(words)); n++ {
		context := build.Context{
			BuildTags: words[len(words)-n:],
			OpenFile:  func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("package p")), nil },
		}
		if match, _ := context.MatchFile("", name); match {
			return context.BuildTags
		}
	}
	return nil
}

func variantName(text string) string {
	text = strings.NewReplacer("!", " not ", "||", " or ").Replace(text)
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
}
