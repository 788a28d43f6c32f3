package reentry

import (
	"context"
	"slices"
	"sync"
)

// Graph records which loads wait for which. It is safe for concurrent use, and
// its zero value is empty.
type Graph struct {
	mu    sync.Mutex            // guards waits
	waits map[Mark]map[Mark]int // from a load to those that it waits for, with a count of waiters
}

// Wait records that the caller waits for the load marked target, until it calls
// done. It reports false if that load is itself waiting for the caller.
func (g *Graph) Wait(ctx context.Context, target Mark) (done func(), ok bool) {
	mine := held(ctx)
	if len(mine) == 0 {
		return func() {}, true // nothing can be waiting for a caller outside any load
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.reaches(target, mine, map[Mark]bool{}) {
		return nil, false
	}
	g.link(mine, target, 1)
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.link(mine, target, -1)
	}, true
}

func (g *Graph) reaches(from Mark, goals []Mark, seen map[Mark]bool) bool {
	if slices.Contains(goals, from) {
		return true
	}
	seen[from] = true
	for next := range g.waits[from] {
		if !seen[next] && g.reaches(next, goals, seen) {
			return true
		}
	}
	return false
}

func (g *Graph) link(from []Mark, to Mark, delta int) {
	if g.waits == nil {
		g.waits = map[Mark]map[Mark]int{}
	}
	for _, m := range from {
		if g.waits[m] == nil {
			g.waits[m] = map[Mark]int{}
		}
		if g.waits[m][to] += delta; g.waits[m][to] == 0 {
			delete(g.waits[m], to)
		}
		if len(g.waits[m]) == 0 {
			delete(g.waits, m)
		}
	}
}
