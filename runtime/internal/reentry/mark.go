// Package reentry keeps loads that call the cache from waiting for themselves.
//
// Each load runs under a Mark. A caller that is about to wait for another's
// load finds the marks that it runs under, and Graph tells it whether that wait
// would close a cycle. Marks travel in two ways, as neither is enough alone:
// in the context, which follows a load into the goroutines that it starts, and
// on the call stack, which serves methods that have no context or drop it. Go
// has no cheap goroutine identity, so the stack holds the mark as four frames,
// whose return addresses are its hexadecimal digits. Setting it costs four
// calls; only a caller that has to wait pays for reading it.
package reentry

import (
	"context"
	"runtime"
	"sync"
)

// Mark names a running load. Marks need not be unique: mistaking one load for
// another costs one more call of a method, and nothing else.
type Mark uint16

const digits = 4

// Run calls f with m on the stack.
func Run(m Mark, f func()) { descend(1<<(4*digits)|uint32(m), f) }

// descend spells code from its lowest digit up to its leading 1. The cases
// differ in nothing but their address.
//
//go:noinline
func descend(code uint32, f func()) {
	if code == 1 {
		f()
		return
	}
	switch rest := code >> 4; code & 15 {
	case 0:
		descend(rest, f)
	case 1:
		descend(rest, f)
	case 2:
		descend(rest, f)
	case 3:
		descend(rest, f)
	case 4:
		descend(rest, f)
	case 5:
		descend(rest, f)
	case 6:
		descend(rest, f)
	case 7:
		descend(rest, f)
	case 8:
		descend(rest, f)
	case 9:
		descend(rest, f)
	case 10:
		descend(rest, f)
	case 11:
		descend(rest, f)
	case 12:
		descend(rest, f)
	case 13:
		descend(rest, f)
	case 14:
		descend(rest, f)
	default:
		descend(rest, f)
	}
}

// digitAt maps the return address of each case of descend to its digit.
var digitAt = sync.OnceValue(func() map[uintptr]Mark {
	sites := map[uintptr]Mark{}
	for d := range Mark(16) {
		descend(1<<4|uint32(d), func() {
			var pc [1]uintptr
			runtime.Callers(3, pc[:]) // above Callers, this func and the last descend
			sites[pc[0]] = d
		})
	}
	return sites
})

// OnStack returns the marks that the calling goroutine runs under.
func OnStack() []Mark {
	pcs := make([]uintptr, 64)
	n := runtime.Callers(0, pcs)
	for n == len(pcs) {
		pcs = make([]uintptr, 4*n)
		n = runtime.Callers(0, pcs)
	}
	var marks []Mark
	var m Mark
	sites, seen := digitAt(), 0
	for _, pc := range pcs[:n] {
		if d, ok := sites[pc]; ok {
			m = m<<4 | d
			if seen++; seen%digits == 0 {
				marks = append(marks, m)
			}
		}
	}
	return marks
}

// Context is a context that carries a Mark.
type Context struct {
	context.Context
	Mark Mark
}

type contextKey struct{}

// Value implements context.Context.
func (c *Context) Value(key any) any {
	if key == (contextKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// held returns the marks of ctx and of the calling goroutine.
func held(ctx context.Context) []Mark {
	marks := OnStack()
	for {
		c, ok := ctx.Value(contextKey{}).(*Context)
		if !ok {
			return marks
		}
		marks, ctx = append(marks, c.Mark), c.Context
	}
}
