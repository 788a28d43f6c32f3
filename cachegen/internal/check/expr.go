package check

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/internal/model"
	"github.com/cachegen/cachegen/internal/suggest"
)

// binding is a name that a method lends to its expressions.
type binding struct {
	typ    types.Type
	isType bool
	parts  []model.Part // what replaces the name
	// selected replaces it before a dot, where Go takes addresses by itself.
	selected []model.Part
	// refusal, if not empty, says why the name cannot be used here.
	refusal string
}

// env maps names to their bindings.
type env map[string]binding

func (e env) with(name string, kind model.PartKind, index int, t types.Type) env {
	e = maps.Clone(e)
	e.bind(name, kind, index, t)
	return e
}

func (e env) bind(name string, kind model.PartKind, index int, t types.Type) {
	if name != "" {
		e[name] = binding{typ: t, parts: []model.Part{{Kind: kind, Index: index}}}
	}
}

// refusing returns e with the names of some kinds made errors.
func (e env) refusing(why string, kinds ...model.PartKind) env {
	e = maps.Clone(e)
	for name, b := range e {
		if (&model.Expr{Parts: b.parts}).Uses(kinds...) {
			b.refusal = why
			e[name] = b
		}
	}
	return e
}

// The value of an option is parsed as the arguments of a call, which is
// exactly a list of expressions.
const listOpen, listClose = "f(", ")"

// exprChecker checks the expressions of one option.
type exprChecker struct {
	*unit
	option string
	value  directive.Value
	file   *types.Scope // where the directive was written
	env    env

	fset *token.FileSet
	base token.Pos // of the value's first byte
}

func (x *exprChecker) offset(pos token.Pos) int { return int(pos - x.base) }

func (x *exprChecker) errorf(pos token.Pos, format string, args ...any) {
	x.report.Errorf(x.value.At(x.offset(pos)), "%s: %s", x.option, fmt.Sprintf(format, args...))
}

// list returns the expressions, or nil if it reported a fault.
func (x *exprChecker) list() []*model.Expr {
	x.fset = token.NewFileSet()
	x.base = token.Pos(x.fset.Base() + len(listOpen))
	parsed, err := parser.ParseExprFrom(x.fset, "", listOpen+x.value.Text+listClose, parser.SkipObjectResolution)
	call, _ := parsed.(*ast.CallExpr)
	if err != nil || call == nil || x.offset(call.Lparen) != -1 || call.Ellipsis.IsValid() || len(call.Args) == 0 {
		at := x.base
		if list := (scanner.ErrorList)(nil); errors.As(err, &list) {
			at += token.Pos(list[0].Pos.Offset - len(listOpen))
		}
		x.errorf(at, "%q is not a Go expression; correct it, and put it in quotes if it has spaces", x.value.Text)
		return nil
	}
	var exprs []*model.Expr
	for _, arg := range call.Args {
		exprs = append(exprs, x.check(arg))
	}
	if slices.Contains(exprs, nil) {
		return nil
	}
	return exprs
}

// check type-checks e in a stand-in for the declaring package, whose scope has
// just the names that e mentions. An interface's method has no scope of its
// own to borrow, and as the stand-in has the same path, unexported fields
// are within reach.
func (x *exprChecker) check(e ast.Expr) *model.Expr {
	home := x.homePackage()
	pkg := types.NewPackage(home.Path(), home.Name())
	bound := map[types.Object]binding{}
	for node := range ast.Preorder(e) {
		id, ok := node.(*ast.Ident)
		if !ok || pkg.Scope().Lookup(id.Name) != nil {
			continue
		}
		var obj types.Object
		if b, ok := x.env[id.Name]; ok {
			obj = types.NewVar(0, pkg, id.Name, b.typ)
			if b.isType {
				obj = types.NewTypeName(0, nil, id.Name, b.typ)
			}
			bound[obj] = b
		} else if _, obj = x.file.LookupParent(id.Name, token.NoPos); obj == nil || obj.Pkg() == nil {
			continue
		} else if name, ok := obj.(*types.PkgName); ok {
			obj = types.NewPkgName(0, pkg, id.Name, name.Imported())
		}
		pkg.Scope().Insert(obj)
	}
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{},
		Uses:  map[*ast.Ident]types.Object{},
		Defs:  map[*ast.Ident]types.Object{},
	}
	err := types.CheckExpr(x.fset, pkg, token.NoPos, e, info)
	for node := range ast.Preorder(e) {
		if id, ok := node.(*ast.Ident); ok && bound[info.Uses[id]].refusal != "" {
			x.errorf(id.Pos(), "%s %s", id.Name, bound[info.Uses[id]].refusal)
			return nil
		}
	}
	tv := info.Types[e]
	_, several := tv.Type.(*types.Tuple)
	switch {
	case err != nil:
		x.typeError(e, err)
	case tv.Type == nil || hasInvalid(tv.Type):
		x.unresolved(x.value.At(x.offset(e.Pos())), x.option)
	case !tv.IsValue() || several:
		x.errorf(e.Pos(), "%s is not a single value; give an expression that has one", types.ExprString(e))
	case tv.IsNil():
		x.errorf(e.Pos(), "nil has no type here; convert it, as in (*T)(nil)")
	default:
		r := resolver{exprChecker: x, info: info, bound: bound}
		return r.resolve(e, types.Default(tv.Type))
	}
	return nil
}

// homePackage returns the package in which the directive was written.
func (x *exprChecker) homePackage() *types.Package {
	for _, p := range x.prog.Sources {
		if p.Types.Scope() == x.file.Parent() {
			return p.Types
		}
	}
	return x.pkg.Types
}

func (x *exprChecker) typeError(e ast.Expr, err error) {
	var typeErr types.Error
	if !errors.As(err, &typeErr) {
		typeErr = types.Error{Pos: e.Pos(), Msg: err.Error()}
	}
	message, _, _ := strings.Cut(typeErr.Msg, "\n")
	advice := "correct the expression"
	if name, ok := strings.CutPrefix(message, "undefined: "); ok && token.IsIdentifier(name) {
		near := suggest.Nearest(name, slices.Concat(slices.Sorted(maps.Keys(x.env)), x.file.Parent().Names()))
		switch {
		case name == "item":
			advice = "item exists only with each="
		case name == "result":
			advice = "the method returns no value"
		case x.value.Text == name && (x.value.Quoted || x.option == "tags" && near == ""):
			advice = fmt.Sprintf("if you mean the string, write %s=`%q`", x.option, name)
		case near != "":
			advice = "did you mean " + near + "?"
		default:
			advice = "use a parameter, or a name from the package or this file's imports"
		}
	}
	x.errorf(typeErr.Pos, "%s; %s", message, advice)
}

// resolver cuts a checked expression into parts.
type resolver struct {
	*exprChecker
	info  *types.Info
	bound map[types.Object]binding

	parts  []model.Part
	done   token.Pos // the text before this is in parts
	failed bool
}

func (r *resolver) replace(from, to token.Pos, parts ...model.Part) {
	if from > r.done {
		r.parts = append(r.parts, model.Part{Text: r.value.Text[r.offset(r.done):r.offset(from)]})
	}
	r.parts, r.done = append(r.parts, parts...), to
}

func (r *resolver) resolve(e ast.Expr, t types.Type) *model.Expr {
	r.done = e.Pos()
	out := &model.Expr{Type: t}
	operator := func(op token.Token, at token.Pos) {
		out.Op = op
		r.replace(at, at+token.Pos(len(op.String())), model.Part{Kind: model.Operator})
	}
	switch e := e.(type) {
	case *ast.BinaryExpr:
		ast.Inspect(e.X, r.visit)
		operator(e.Op, e.OpPos)
		ast.Inspect(e.Y, r.visit)
	case *ast.UnaryExpr:
		operator(e.Op, e.OpPos)
		ast.Inspect(e.X, r.visit)
	default:
		ast.Inspect(e, r.visit)
	}
	r.replace(e.End(), e.End())
	out.Parts = r.parts
	if r.failed {
		return nil
	}
	// In the header of an if or a for, a composite literal's brace would open the body.
	if slices.Contains([]string{"condition", "unless", "each"}, r.option) && hasCompositeLiteral(e) {
		return bracket(out)
	}
	return out
}

// convert converts e to a basic type.
func convert(e *model.Expr, t types.Type) *model.Expr {
	return &model.Expr{Parts: slices.Insert(bracket(e).Parts, 0, model.Part{Kind: model.TypeArg, Type: t}), Type: t}
}

func bracket(e *model.Expr) *model.Expr {
	parts := slices.Concat([]model.Part{{Text: "("}}, e.Parts, []model.Part{{Text: ")"}})
	for i, p := range parts {
		if p.Kind == model.Operator {
			parts[i] = model.Part{Text: e.Op.String()}
		}
	}
	return &model.Expr{Parts: parts, Type: e.Type}
}

func hasCompositeLiteral(e ast.Expr) bool {
	for node := range ast.Preorder(e) {
		if _, ok := node.(*ast.CompositeLit); ok {
			return true
		}
	}
	return false
}

func (r *resolver) visit(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.SelectorExpr:
		id, _ := node.X.(*ast.Ident)
		if _, imported := r.info.Uses[id].(*types.PkgName); imported {
			r.name(node, r.info.Uses[node.Sel])
			return false
		}
		if b := r.bound[r.info.Uses[id]]; b.selected != nil {
			r.replace(id.Pos(), id.End(), b.selected...)
			r.visit(node.Sel)
			return false
		}
	case *ast.Ident:
		if r.info.Defs[node] != nil { // by a function literal: nothing of ours may have its name
			r.reserved[node.Name] = true
		} else if b, ok := r.bound[r.info.Uses[node]]; ok {
			r.replace(node.Pos(), node.End(), b.parts...)
		} else if obj := r.info.Uses[node]; obj != nil {
			r.name(node, obj)
		}
	}
	return true
}

func (r *resolver) name(node ast.Node, obj types.Object) {
	switch {
	case obj.Pkg() != nil && obj.Parent() != nil && obj.Parent() != obj.Pkg().Scope(): // local to a function literal
	case !model.Visible(obj, r.pkg.Types):
		r.failed = true
		r.errorf(node.Pos(), "package %s inherits this directive but cannot use %s; export it, or declare the method again there", r.pkg.Name, qualified(obj))
	case obj.Parent() != nil:
		r.replace(node.Pos(), node.End(), model.Part{Kind: model.Global, Object: obj})
	}
}
