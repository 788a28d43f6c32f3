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
// rest into all of them. Loads are shared through the first source alone: a
// result that came by way of another could predate an evict of the first.
func fetchAll[V any](ctx context.Context, sources []source[V], out []engine.Result[V], m method[V]) {
	active := func(s source[V]) bool { return s != nil }
	first := slices.IndexFunc(sources, active)
	if first < 0 {
		callUncached(ctx, out, m)
		return
	}
	if slices.ContainsFunc(sources[first+1:], active) {
		for i, s := range sources {
			if s != nil {
				s.fetch(ctx, i == first, out, engine.RefreshOnly[V](&fanOut[V]{method: m, first: i}))
			}
		}
	}
	sources[first].fetch(ctx, false, out, &fanOut[V]{method: m, first: first, sources: sources})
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
}

func (f *fanOut[V]) Load(ctx context.Context, jobs []*engine.Job[V]) error {
	others := make([]engine.Claims[V], len(f.sources))
	for i, s := range f.sources {
		if s != nil && i != f.first {
			others[i] = s.claim(ctx, indexes(jobs))
			defer others[i].Release()
		}
	}
	notes, err := f.method.invoke(ctx, jobs)
	annotate(jobs, notes, f.first)
	for i, claims := range others {
		if claims == nil {
			continue
		}
		copies := claims.Jobs()
		for _, c := range copies {
			j := jobOf(jobs, c.Index)
			c.Value, c.Loaded = j.Value, j.Loaded
		}
		annotate(copies, notes, i)
		claims.Settle(err)
	}
	return err
}

// Detach refreshes only the source that had the hit.
func (f *fanOut[V]) Detach() engine.Loader[V] {
	m := f.method.detach()
	if m == nil {
		return nil
	}
	return &fanOut[V]{method: m, first: f.first}
}
