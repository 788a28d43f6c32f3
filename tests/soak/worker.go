package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/cachegen/cachegen/runtime/cache"
)

// worker makes one call after another on an instance, and checks each answer.
type worker struct {
	*instance
	rand   *rand.Rand
	report *report
}

type operation struct {
	name   string
	weight int // of totalWeight
	run    func(*worker, context.Context) error
}

const totalWeight = 10_000

func operations() []operation {
	return []operation{
		{"find", 6797, func(w *worker, ctx context.Context) error { return w.find(ctx, w.id()) }},
		{"batch read", 800, (*worker).findAll},
		{"group read", 500, func(w *worker, ctx context.Context) error { return w.group(ctx, groupOf(w.id())) }},
		{"new key", 500, (*worker).echo},
		{"forced load", 100, func(w *worker, ctx context.Context) error { return w.find(cache.Reload(ctx), w.id()) }},
		{"put", 600, func(w *worker, ctx context.Context) error { return w.one(ctx, w.service.Save) }},
		{"evict", 250, func(w *worker, ctx context.Context) error { return w.one(ctx, w.service.Touch) }},
		{"delete", 100, func(w *worker, ctx context.Context) error { return w.one(ctx, w.service.Delete) }},
		{"batch put", 100, func(w *worker, ctx context.Context) error {
			rows, err := w.service.SaveAll(ctx, w.distinctIDs(6))
			return w.readBack(ctx, rows, err)
		}},
		{"tag evict", 50, func(w *worker, ctx context.Context) error {
			rows, err := w.service.TouchGroup(ctx, groupOf(w.id()))
			return w.readBack(ctx, rows, err)
		}},
		{"clear", 3, func(w *worker, ctx context.Context) error {
			rows, err := w.service.TouchAll(ctx)
			return w.readBack(ctx, rows, err)
		}},
		{"commit", 150, func(w *worker, ctx context.Context) error { return w.transact(ctx, false) }},
		{"rollback", 50, func(w *worker, ctx context.Context) error { return w.transact(ctx, true) }},
	}
}

// run works until stop ends. The calls do not get that context, so none has a
// reason to fail.
func (w *worker) run(stop context.Context) {
	ops := operations()
	for stop.Err() == nil {
		n := w.rand.IntN(totalWeight)
		op := ops[slices.IndexFunc(ops, func(op operation) bool { n -= op.weight; return n < 0 })]
		w.report.count(op.name)
		if err := op.run(w, context.Background()); err != nil {
			w.report.fail(failedCall, fmt.Errorf("%s: %s: %w", w.name, op.name, err))
		}
	}
}

// id favours low IDs, so that calls collide on a few rows.
func (w *worker) id() int {
	x := w.rand.Float64()
	return int(x * x * x * rowCount)
}

// ids returns up to n IDs, which may repeat.
func (w *worker) ids(n int) []int {
	ids := make([]int, 1+w.rand.IntN(n))
	for i := range ids {
		ids[i] = w.id()
	}
	return ids
}

func (w *worker) distinctIDs(n int) []int {
	return slices.Compact(slices.Sorted(slices.Values(w.ids(n))))
}

// read checks that call, which leaves out deleted rows, sees the instance's writes.
func (w *worker) read(method string, ids []int, call func() (map[int]Row, error)) error {
	floors := w.floorsOf(ids)
	rows, err := call()
	if err != nil {
		return err
	}
	for i, id := range ids {
		row, found := rows[id]
		if err := w.store.judge(id, floors[i], row, found); err != nil {
			w.report.fail(staleRead, fmt.Errorf("%s: %s: %w", w.name, method, err))
		}
	}
	return nil
}

func (w *worker) find(ctx context.Context, id int) error {
	return w.read("Find", []int{id}, func() (map[int]Row, error) {
		row, err := w.service.Find(ctx, id)
		if errors.Is(err, errDeleted) {
			return nil, nil
		}
		return map[int]Row{id: row}, err
	})
}

func (w *worker) findAll(ctx context.Context) error {
	ids := w.ids(12)
	return w.read("FindAll", ids, func() (map[int]Row, error) { return w.service.FindAll(ctx, ids) })
}

func (w *worker) group(ctx context.Context, group int) error {
	return w.read("Group", membersOf(group), func() (map[int]Row, error) { return w.service.Group(ctx, group) })
}

func (w *worker) echo(ctx context.Context) error {
	word := strconv.FormatUint(w.rand.Uint64(), 36)
	got, err := w.service.Echo(ctx, word)
	if err == nil && got != word {
		return fmt.Errorf("got %q for %q", got, word)
	}
	return err
}

func (w *worker) one(ctx context.Context, write func(context.Context, int) (Row, error)) error {
	row, err := write(ctx, w.id())
	return w.readBack(ctx, []Row{row}, err)
}

// readBack notes a write, and reads one of its rows at once.
func (w *worker) readBack(ctx context.Context, rows []Row, err error) error {
	if err != nil {
		return err
	}
	w.wrote(rows...)
	id := rows[w.rand.IntN(len(rows))].ID
	if w.rand.IntN(4) == 0 {
		return w.group(ctx, groupOf(id))
	}
	return w.find(ctx, id)
}

// transact writes a few rows, each of which it must then see, and nobody else
// before it commits.
func (w *worker) transact(ctx context.Context, doomed bool) error {
	tx := &transaction{doomed: doomed}
	inside, caches := cache.Begin(context.WithValue(ctx, transactionKey{}, tx))
	var errs []error
	for _, id := range w.distinctIDs(3) {
		write := w.service.Save
		if w.rand.IntN(3) == 0 {
			write = w.service.Touch
		}
		want, writeErr := write(inside, id)
		got, findErr := w.service.Find(inside, id)
		group, groupErr := w.service.Group(inside, groupOf(id))
		errs = append(errs, writeErr, findErr, groupErr)
		if got != want || group[id] != want {
			w.report.fail(staleRead, fmt.Errorf("%s: a transaction wrote version %d of row %d, and read %d and %d",
				w.name, want.Version, id, got.Version, group[id].Version))
		}
	}
	w.store.end(tx)
	if doomed {
		caches.Rollback()
		return errors.Join(append(errs, w.find(ctx, tx.rows[0].ID))...)
	}
	return w.readBack(ctx, tx.rows, errors.Join(append(errs, caches.Commit())...))
}
