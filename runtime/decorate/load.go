package decorate

import (
	"context"

	"github.com/cachegen/cachegen/runtime/internal/clone"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Call is how a cacheable method's wrapper says what to store. It is valid only
// while the wrapper runs, and only on its goroutine.
type Call struct{ notes notes }

// Skip keeps the result out of a slot.
func (c *Call) Skip(slot int) { c.notes.skip(slot, 0) }

// Tag gives tags to the entry of a slot.
func (c *Call) Tag(slot int, tags ...string) { c.notes.tag(slot, 0, tags) }

// Load returns the value of the first slot that has one. Otherwise it calls
// method, once for concurrent misses, and fills every slot.
//
// To refresh an entry, method is called later, on another goroutine, with a
// deep copy of args. So it must reach the call's parameters only through args.
func Load[V, A any](ctx context.Context, args A, method func(ctx context.Context, args A, call *Call) (V, error), slots ...Slot[V]) (V, error) {
	m := &single[V, A]{args: args, method: method}
	if len(slots) == 1 && slots[0].source != nil {
		slots[0].source.fetch(ctx, false, m.out[:], m)
	} else {
		fetchAll(ctx, sourcesOf(slots), m.out[:], m)
	}
	return m.out[0].Value, m.out[0].Err
}

// Force is Load beside an active put: it always calls method, and fills the
// slots only if none has a value.
func Force[V, A any](ctx context.Context, args A, method func(ctx context.Context, args A, call *Call) (V, error), slots ...Slot[V]) (V, error) {
	m := &single[V, A]{args: args, method: method}
	all := &fanOut[V]{method: m, first: -1, sources: sourcesOf(slots)}
	for _, s := range all.sources {
		if s != nil && !m.out[0].Settled() {
			s.fetch(ctx, false, m.out[:], nil)
		}
	}
	if m.out[0].Settled() {
		all.sources = nil
	}
	defer all.settle()
	job := &engine.Job[V]{}
	err := all.Load(ctx, []*engine.Job[V]{job})
	return job.Value, err
}

func sourcesOf[V any](slots []Slot[V]) []source[V] {
	sources := make([]source[V], len(slots))
	for i, s := range slots {
		sources[i] = s.source
	}
	return sources
}

// single is one call of a method that loads one entry.
type single[V, A any] struct {
	args   A
	method func(context.Context, A, *Call) (V, error)
	call   Call
	out    [1]engine.Result[V]
}

func (m *single[V, A]) invoke(ctx context.Context, jobs []*engine.Job[V]) (_ notes, err error) {
	m.call = Call{}
	jobs[0].Value, err = m.method(ctx, m.args, &m.call)
	jobs[0].Loaded = true
	return m.call.notes, err
}

func (m *single[V, A]) detach() method[V] {
	args, ok := clone.For[A]().Snapshot(m.args)
	if !ok {
		return nil
	}
	return &single[V, A]{args: args, method: m.method}
}

// Load and Detach make m the loader of a lone slot, with nothing in between.
func (m *single[V, A]) Load(ctx context.Context, jobs []*engine.Job[V]) error {
	notes, err := m.invoke(ctx, jobs)
	annotate(jobs, notes, 0)
	return err
}

func (m *single[V, A]) Detach() engine.Loader[V] { return (&fanOut[V]{method: m}).Detach() }
