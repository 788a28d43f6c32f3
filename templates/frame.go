package templates

import (
	"go/token"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/cachegen/cachegen/internal/model"
)

// frame says what the variables of expressions are called in one generated function.
type frame struct {
	*decorator
	self          string
	params        []string
	results       []string
	item, element string
}

func (f frame) text(e *model.Expr, operator string) string {
	var b strings.Builder
	for _, p := range e.Parts {
		switch p.Kind {
		case model.Operator:
			b.WriteString(operator)
		case model.Param:
			b.WriteString(f.params[p.Index])
		case model.Result:
			b.WriteString(f.results[p.Index])
		case model.Item:
			b.WriteString(f.item)
		case model.Element:
			b.WriteString(f.element)
		case model.Receiver:
			b.WriteString(f.self + "." + f.next)
		default:
			b.WriteString(f.constant(p))
		}
	}
	return b.String()
}

func (f frame) expr(e *model.Expr) *jen.Statement { return jen.Id(f.text(e, e.Op.String())) }

func (f frame) list(exprs []*model.Expr) []jen.Code {
	var list []jen.Code
	for _, e := range exprs {
		list = append(list, f.expr(e))
	}
	return list
}

// not negates e. It leaves < and its kin alone, as they have no opposite for NaN.
func (f frame) not(e *model.Expr) *jen.Statement {
	switch e.Op {
	case token.EQL:
		return jen.Id(f.text(e, "!="))
	case token.NEQ:
		return jen.Id(f.text(e, "=="))
	case token.NOT:
		return jen.Id(f.text(e, ""))
	case token.ILLEGAL:
		return jen.Op("!").Add(f.expr(e))
	}
	return jen.Op("!").Parens(f.expr(e))
}

// guard returns the test that condition holds and unless does not. Either may
// be nil, and so is the test if both are.
func (f frame) guard(condition, unless *model.Expr) *jen.Statement {
	switch {
	case condition == nil && unless == nil:
		return nil
	case unless == nil:
		return f.expr(condition)
	case condition == nil:
		return f.not(unless)
	}
	left, right := f.expr(condition), f.not(unless)
	if condition.Op == token.LOR {
		left = jen.Parens(left)
	}
	return left.Op("&&").Add(right)
}

// tuple builds a key or a value whose type is called typ.
func (f frame) tuple(t model.Tuple, typ, prefix string) *jen.Statement {
	if !t.Packed {
		return f.expr(t.Exprs[0])
	}
	var fields []jen.Code
	for i, e := range t.Exprs {
		fields = append(fields, jen.Id(prefix+strconv.Itoa(i+1)).Op(":").Add(f.expr(e)))
	}
	return jen.Id(typ).Values(fields...)
}

// tags returns tags as the arguments of a variadic function.
func (f frame) tags(tags []*model.Expr) []jen.Code {
	if isTagSlice(tags) {
		return []jen.Code{f.expr(tags[0]).Op("...")}
	}
	return f.list(tags)
}

// variable returns the expression that is one of our own variables.
func variable(name string) *model.Expr { return &model.Expr{Parts: []model.Part{{Text: name}}} }

// when returns body, under the test if there is one.
func when(test *jen.Statement, body ...jen.Code) []jen.Code {
	if test == nil || len(body) == 0 {
		return body
	}
	return []jen.Code{jen.If(test).Block(body...)}
}

func ids(names ...string) []jen.Code {
	list := make([]jen.Code, len(names))
	for i, name := range names {
		list[i] = jen.Id(name)
	}
	return list
}

func prepend(first jen.Code, rest ...jen.Code) []jen.Code { return append([]jen.Code{first}, rest...) }
