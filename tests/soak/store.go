package main

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// store is the source of truth: a [Service] in which every write gives a row a
// higher version. Like a database at read committed, it locks rows for writers
// and never makes a reader wait.
type store struct {
	rows  [rowCount]record
	calls atomic.Uint64
}

type record struct {
	lock    sync.Mutex   // held by a writer until it commits
	version atomic.Int64 // the last committed
	deleted atomic.Int64 // the last version that was a delete
}

func newStore() *store {
	s := new(store)
	for id := range s.rows {
		s.rows[id].version.Store(1)
	}
	return s
}

// rowAt returns a row whose body, of 0.1 to 2 KB, follows from its ID and version.
func rowAt(id int, version int64) Row {
	return Row{ID: id, Version: version, Body: strings.Repeat(fmt.Sprintf("%04d.%07d ", id, version), 8+(id*31+int(version)*17)%150)}
}

// linger holds a result back, so that other calls overtake it.
func (s *store) linger() {
	switch n := s.calls.Add(1); {
	case n%101 == 0:
		time.Sleep(10 * time.Millisecond)
	case n%7 == 0:
		time.Sleep(200 * time.Microsecond)
	default:
		runtime.Gosched()
	}
}

func (s *store) Find(ctx context.Context, id int) (Row, error) {
	if row, ok := s.read(ctx, []int{id})[id]; ok {
		return row, nil
	}
	return Row{}, errDeleted
}

func (s *store) FindAll(ctx context.Context, ids []int) (map[int]Row, error) {
	return s.read(ctx, ids), nil
}

func (s *store) read(ctx context.Context, ids []int) map[int]Row {
	defer s.linger()
	rows := make(map[int]Row, len(ids))
	for _, id := range ids {
		if row, ok := transactionOf(ctx).wrote(id); ok {
			rows[id] = row
		} else if v := s.rows[id].version.Load(); v != s.rows[id].deleted.Load() {
			rows[id] = rowAt(id, v)
		}
	}
	return rows
}

func (s *store) Group(ctx context.Context, group int) (map[int]Row, error) {
	return s.read(ctx, membersOf(group)), nil
}

func (s *store) Echo(_ context.Context, word string) (string, error) { return word, nil }

func (s *store) Save(ctx context.Context, id int) (Row, error) {
	return s.writeAll(ctx, id)[0], nil
}

func (s *store) SaveAll(ctx context.Context, ids []int) ([]Row, error) {
	return s.writeAll(ctx, ids...), nil
}

func (s *store) writeAll(ctx context.Context, ids ...int) []Row {
	defer s.linger()
	rows := make([]Row, len(ids))
	for i, id := range ids {
		rows[i] = s.write(ctx, id)
	}
	return rows
}

func (s *store) Touch(ctx context.Context, id int) (Row, error) {
	return s.writeAll(ctx, id)[0], nil
}

func (s *store) TouchGroup(ctx context.Context, group int) ([]Row, error) {
	return s.writeAll(ctx, membersOf(group)...), nil
}

func (s *store) TouchAll(ctx context.Context) ([]Row, error) {
	return s.writeAll(ctx, span(0, rowCount)...), nil
}

// Delete is never called in a transaction.
func (s *store) Delete(_ context.Context, id int) (Row, error) {
	defer s.linger()
	r := &s.rows[id]
	r.lock.Lock()
	defer r.lock.Unlock()
	r.deleted.Store(r.version.Load() + 1)
	return Row{ID: id, Version: r.version.Add(1)}, nil
}

func (s *store) write(ctx context.Context, id int) Row {
	r := &s.rows[id]
	r.lock.Lock()
	tx := transactionOf(ctx)
	if tx == nil {
		defer r.lock.Unlock()
		return rowAt(id, r.version.Add(1))
	}
	row := rowAt(id, r.version.Load()+1)
	row.Doomed = tx.doomed
	tx.rows = append(tx.rows, row)
	return row
}

// transaction holds the locks of the rows that it writes, so it has to write
// them in ascending order, each once.
type transaction struct {
	doomed bool
	rows   []Row
}

type transactionKey struct{}

func transactionOf(ctx context.Context) *transaction {
	tx, _ := ctx.Value(transactionKey{}).(*transaction)
	return tx
}

func (tx *transaction) wrote(id int) (Row, bool) {
	if tx != nil {
		for _, row := range tx.rows {
			if row.ID == id {
				return row, true
			}
		}
	}
	return Row{}, false
}

// end commits tx, or rolls it back if it is doomed.
func (s *store) end(tx *transaction) {
	defer s.linger()
	for _, row := range tx.rows {
		if !tx.doomed {
			s.rows[row.ID].version.Store(row.Version)
		}
		s.rows[row.ID].lock.Unlock()
	}
}

// judge says what is wrong with the answer to a read of id that had to see at
// least version floor. It returns nil if nothing is.
func (s *store) judge(id int, floor int64, row Row, found bool) error {
	r := &s.rows[id]
	switch {
	case !found && r.deleted.Load() < max(floor, 1):
		return fmt.Errorf("row %d is absent, but was last deleted at version %d and has reached %d", id, r.deleted.Load(), floor)
	case !found:
		return nil
	case row.Doomed || row.Version > r.version.Load():
		return fmt.Errorf("row %d has version %d, which is not committed", id, row.Version)
	case row != rowAt(id, row.Version):
		return fmt.Errorf("row %d is damaged: %.60v", id, row)
	case row.Version < floor:
		return fmt.Errorf("row %d has version %d, but has reached %d", id, row.Version, floor)
	}
	return nil
}
