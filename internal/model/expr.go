package model

import (
	"go/token"
	"go/types"
	"slices"
)

// Expr is a Go expression whose free names are resolved, so that an emitter
// can rename parameters and imports without changing what it means.
type Expr struct {
	Parts []Part
	Type  types.Type
	Op    token.Token // the outermost operator; token.ILLEGAL if there is none
}

// PartKind says what a part of an expression stands for.
type PartKind int

// The kinds of part.
const (
	Text     PartKind = iota // Part.Text, as it is
	Operator                 // the outermost operator
	Param                    // the parameter at Part.Index
	Result                   // the result at Part.Index
	Item                     // the current item of each=
	Element                  // the current item's part of the result
	Receiver                 // the wrapped value
	Global                   // Part.Object, a builtin or declared at the top level of some package
	TypeArg                  // Part.Type, of a conversion or for which a type parameter stands
)

// Part is a stretch of an expression.
type Part struct {
	Kind   PartKind
	Text   string
	Index  int
	Object types.Object
	Type   types.Type
}

// Ref returns the expression that is just one variable.
func Ref(kind PartKind, index int, t types.Type) *Expr {
	return &Expr{Parts: []Part{{Kind: kind, Index: index}}, Type: t}
}

// Is reports whether e is just one variable of that kind.
func (e *Expr) Is(kind PartKind) bool {
	return len(e.Parts) == 1 && e.Parts[0].Kind == kind
}

// Uses reports whether e, which may be nil, has a part of one of the kinds.
func (e *Expr) Uses(kinds ...PartKind) bool {
	return e != nil && slices.ContainsFunc(e.Parts, func(p Part) bool { return slices.Contains(kinds, p.Kind) })
}

// NeedsResult reports whether e can be evaluated only after the call.
func (e *Expr) NeedsResult() bool { return e.Uses(Result, Element) }

// Exprs returns the expressions that op evaluates for a call, or for each item.
func (op *Operation) Exprs() []*Expr {
	all := slices.Concat(op.Key.Exprs, op.Value.Exprs, op.Tags, []*Expr{op.Condition, op.Unless})
	return slices.DeleteFunc(all, func(e *Expr) bool { return e == nil })
}
