package check

import (
	"go/types"
	"slices"

	"github.com/cachegen/cachegen/internal/model"
)

// methodEnv returns the names that the expressions on m can use. What the
// method declares hides the implicit result.
func (u *unit) methodEnv(m *member) env {
	e := env{}
	if values := m.method.Values(); len(values) > 0 {
		e.bind("result", model.Result, 0, values[0].Type)
	}
	u.bindTypeParams(e, m)
	if recv := m.fn.Origin().Signature().Recv(); recv != nil && !types.IsInterface(m.holder) && recv.Name() != "" {
		e[recv.Name()] = u.receiver(m, recv)
	}
	for i, p := range m.method.Params {
		e.bind(p.Name, model.Param, i, p.Type)
	}
	for i, r := range m.method.Results {
		e.bind(r.Name, model.Result, i, r.Type)
	}
	return e
}

// bindTypeParams binds the type parameters, as the declaration of m spells
// them, to their arguments in the decorated type.
func (u *unit) bindTypeParams(e env, m *member) {
	holder, ok := m.holder.(*types.Named)
	if !ok || holder.Obj() != m.decl.owner {
		return
	}
	params := holder.TypeParams()
	if !types.IsInterface(holder) {
		params = m.fn.Origin().Signature().RecvTypeParams()
	}
	for i := range min(params.Len(), holder.TypeArgs().Len()) {
		arg := holder.TypeArgs().At(i)
		b := binding{typ: arg, isType: true, parts: []model.Part{{Kind: model.TypeArg, Type: arg}}}
		if hidden := u.hiddenIn(arg); hidden != nil {
			b.refusal = "stands for " + qualified(hidden) + ", which package " + u.pkg.Name + " cannot name; export it"
		}
		e[params.At(i).Obj().Name()] = b
	}
}

// receiver binds the receiver to the wrapped value, or to the field of it that
// a promoted method comes from.
func (u *unit) receiver(m *member, recv *types.Var) binding {
	b := binding{typ: m.holder, selected: []model.Part{{Kind: model.Receiver}}}
	havePointer := true
	for _, field := range m.path {
		if !model.Visible(field, u.pkg.Types) {
			b.refusal = "lies behind the unexported field " + qualified(field) + "; export that, or do without the receiver"
		}
		b.selected = append(b.selected, model.Part{Text: "." + field.Name()})
		havePointer = isPointer(field.Type())
	}
	b.parts = b.selected
	wantPointer := isPointer(recv.Type())
	if wantPointer {
		b.typ = types.NewPointer(m.holder)
	}
	if wantPointer != havePointer {
		opening := "(*"
		if wantPointer {
			opening = "(&"
		}
		b.parts = slices.Concat([]model.Part{{Text: opening}}, b.selected, []model.Part{{Text: ")"}})
	}
	return b
}

func isPointer(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.Pointer)
	return ok
}
