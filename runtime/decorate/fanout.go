package decorate

import (
	"context"
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// method is a call of a cacheable method.
type method[V any] interface {
	invoke(ctx context.Context, jobs []*engine.Job[V]) (notes, error)
	// detach returns the same call on a copy of its arguments, or nil.
	detach() method[V]
}

// notes are what a method's wrapper said about its results.
type notes []note

type note struct {
	source, item int
	skip         bool
	tags         []string
}

func (n *notes) skip(source, item int) { *n = append(*n, note{source: source, item: item, skip: true}) }

func (n *notes) tag(source, item int, tags []string) {
	*n = append(*n, note{source: source, item: item, tags: slices.Clone(tags)})
}

// annotate applies the notes about one source to its jobs.
func annotate[V any](jobs []*engine.Job[V], notes notes, source int) {
	for _, n := range notes {
		if j := jobOf(jobs, n.item); j != nil && n.source == source {
			j.Skip, j.Tags = j.Skip || n.skip, append(j.Tags, n.tags...)
		}
	}
}

// fetchAll answers out from the first source that has each item, and loads the
// rest into all of them. Loads are shared through one source alone: a result
// that came by way of another could predate an evict of that one.
func fetchAll[V any](ctx context.Context, sources []source[V], out []engine.Result[V], m method[V]) {
	active := func(s source[V]) bool { return s != nil }
	first := slices.IndexFunc(sources, active)
	if first < 0 {
		callUncached(ctx, out, m)
		return
	}
	several := slices.ContainsFunc(sources[first+1:], active)
	if several {
		for i, s := range sources {
			if s != nil {
				s.fetch(ctx, false, out, engine.RefreshOnly[V](&fanOut[V]{method: m, first: i}))
			}
		}
		first = max(first, slices.IndexFunc(sources, func(s source[V]) bool { return s != nil && s.serving() }))
	}
	all := &fanOut[V]{method: m, first: first, sources: sources}
	defer all.settle()
	sources[first].fetch(ctx, several, out, all)
}

func callUncached[V any](ctx context.Context, out []engine.Result[V], m method[V]) {
	if len(out) == 0 {
		return
	}
	jobs := make([]*engine.Job[V], len(out))
	for i := range jobs {
		jobs[i] = &engine.Job[V]{Index: i}
	}
	_, err := m.invoke(ctx, jobs)
	for i, j := range jobs {
		out[i] = engine.Result[V]{Value: j.Value, Err: err, Found: j.Loaded}
	}
}

// fanOut is the loader of the source numbered first, which fills the other
// sources too.
type fanOut[V any] struct {
	method  method[V]
	first   int
	sources []source[V]
	others  []*claimed[V]
}

// claimed is one load's claims on one of the other sources.
type claimed[V any] struct {
	engine.Claims[V]
	source   int
	returned bool // the method has, with err
	err      error
}

func (f *fanOut[V]) Load(ctx context.Context, jobs []*engine.Job[V]) error {
	from := len(f.others)
	for i, s := range f.sources {
		if s != nil && i != f.first {
			f.others = append(f.others, &claimed[V]{Claims: s.claim(ctx, indexes(jobs)), source: i})
		}
	}
	others := f.others[from:]
	notes, err := f.method.invoke(ctx, jobs)
	annotate(jobs, notes, f.first)
	for _, c := range others {
		c.returned, c.err = true, err
		copies := c.Jobs()
		for _, to := range copies {
			j := jobOf(jobs, to.Index)
			to.Value, to.Loaded = j.Value, j.Loaded
		}
		annotate(copies, notes, c.source)
	}
	if len(others) > 0 {
		// A waiter may have come after an evict of one of the others.
		void := func() bool { return slices.ContainsFunc(others, (*claimed[V]).Overtaken) }
		for _, j := range jobs {
			j.Void = void
		}
	}
	return err
}

// settle fills the other sources. It comes after the first has stopped taking
// waiters, so that the claims notice every write that a waiter could follow.
func (f *fanOut[V]) settle() {
	for _, c := range f.others {
		defer c.Release()
	}
	for _, c := range f.others {
		if c.returned {
			c.Settle(c.err)
		}
	}
}

// Detach refreshes only the source that had the hit.
func (f *fanOut[V]) Detach() engine.Loader[V] {
	m := f.method.detach()
	if m == nil {
		return nil
	}
	return &fanOut[V]{method: m, first: f.first}
}
