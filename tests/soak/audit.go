package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/runtime/cache"
)

const (
	// reconnectGrace is how long an instance may take to find Redis again.
	reconnectGrace = 30 * time.Second
	// messageGrace is how long the last invalidations may take after that. The
	// promise is about two seconds, if one is lost.
	messageGrace = 5 * time.Second
)

// await returns nil once check does, or check's error at the deadline.
func await(deadline time.Time, check func() error) error {
	for {
		late := time.Now().After(deadline)
		if err := check(); err == nil || late {
			return err
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// settle waits until the instance has sent all its invalidations.
func (in *instance) settle() error {
	return await(time.Now().Add(reconnectGrace), func() error {
		if s := in.manager.Stats().Redis; !s.Connected || s.PendingInvalidations > 0 {
			return fmt.Errorf("%s has not caught up with Redis: %+v", in.name, *s)
		}
		return nil
	})
}

// audit compares an instance's entries with a store that nobody is writing.
type audit struct {
	*instance
	report   *report
	deadline time.Time
}

func (a audit) run(ctx context.Context) error {
	rows, rowsErr := manager.Cache[int, Row](a.manager, "rows")
	groups, groupsErr := manager.Cache(a.manager, "queries", cache.InSpace[int, map[int]Row]("groups"))
	if err := errors.Join(rowsErr, groupsErr); err != nil {
		return err
	}
	// Get loads nothing, so it repairs nothing. A fresh entry on the heap could
	// hide a stale one below, so the second pass is made with next to no heap.
	tiny := baseTuning()
	tiny.maxEntries = 1
	for _, t := range []tuning{baseTuning(), tiny} {
		if err := a.reload(t); err != nil {
			return err
		}
		for id := range rowCount {
			a.expect("entry", []int{id}, func() (map[int]Row, bool) {
				row, ok := rows.Get(ctx, id)
				return map[int]Row{id: row}, ok
			})
		}
		for group := range rowCount / groupSize {
			a.expect("group entry", membersOf(group), func() (map[int]Row, bool) { return groups.Get(ctx, group) })
		}
	}
	// Only a decorator sees the entries that say that a row is deleted.
	var errs []error
	for group := range rowCount / groupSize {
		a.expect("FindAll", membersOf(group), func() (map[int]Row, bool) {
			found, err := a.service.FindAll(ctx, membersOf(group))
			errs = append(errs, err)
			return found, err == nil
		})
	}
	return errors.Join(append(errs, a.reload(baseTuning()))...)
}

// expect checks that get has either no answer or the current state of ids.
func (a audit) expect(what string, ids []int, get func() (map[int]Row, bool)) {
	err := await(a.deadline, func() error {
		rows, ok := get()
		if !ok {
			return nil
		}
		a.report.count(audited)
		for _, id := range ids {
			row, found := rows[id]
			if err := a.store.judge(id, a.store.rows[id].version.Load(), row, found); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		a.report.fail(staleEntry, fmt.Errorf("%s: %s: %w", a.name, what, err))
	}
}

// checkLimits waits for the pool to be within its limits, which a reload may
// just have lowered.
func (in *instance) checkLimits() error {
	return await(time.Now().Add(messageGrace), func() error {
		for _, b := range in.manager.Stats().Pools[0].Budgets {
			if b.Bytes > b.Limit {
				return fmt.Errorf("%s: the pool has %d bytes of %s, and a limit of %d", in.name, b.Bytes, b.Tier, b.Limit)
			}
		}
		return nil
	})
}
