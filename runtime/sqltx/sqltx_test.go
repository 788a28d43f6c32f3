package sqltx_test

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/sqltx"
)

var errWork = errors.New("the work failed")

// users is a table of one row, named "old" at first, and its cache.
type users struct {
	t     *testing.T
	db    *sql.DB
	cache *cache.Cache[int, string]
}

func open(t *testing.T) users {
	t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)&_pragma=foreign_keys(1)")
	require.NoError(t, err)
	c, err := cache.New[int, string](cache.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, errors.Join(c.Close(), db.Close())) })
	_, err = db.ExecContext(t.Context(), `
		CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, boss REFERENCES users DEFERRABLE INITIALLY DEFERRED);
		INSERT INTO users VALUES (1, 'old', NULL)`)
	require.NoError(t, err)
	u := users{t, db, c}
	u.reads(t.Context(), "old")
	return u
}

func (u users) query(ctx context.Context, id int) (name string, err error) {
	row := u.db.QueryRowContext
	if tx, ok := sqltx.From(ctx); ok {
		row = tx.QueryRowContext
	}
	err = row(ctx, "SELECT name FROM users WHERE id = ?", id).Scan(&name)
	return name, err
}

func (u users) reads(ctx context.Context, want string) {
	u.t.Helper()
	got, err := u.cache.GetOrLoad(ctx, 1, u.query)
	assert.NoError(u.t, err)
	assert.Equal(u.t, want, got)
}

// rename names the row "new", and puts that.
func (u users) rename(ctx context.Context, tx *sql.Tx) error {
	if _, err := tx.ExecContext(ctx, "UPDATE users SET name = 'new'"); err != nil {
		return err
	}
	return u.cache.Put(ctx, 1, "new")
}

// has checks the row, and the cache's entry, which is empty if there is none.
func (u users) has(row, entry string) {
	u.t.Helper()
	name, err := u.query(u.t.Context(), 1)
	require.NoError(u.t, err)
	assert.Equal(u.t, row, name, "the row")
	name, _ = u.cache.Get(u.t.Context(), 1)
	assert.Equal(u.t, entry, name, "the entry")
	assert.Zero(u.t, u.db.Stats().InUse, "connections")
}

func TestPutIsSeenInsideAtOnceAndOutsideOnCommit(t *testing.T) {
	u := open(t)
	require.NoError(t, sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, tx *sql.Tx) error {
		err := u.rename(ctx, tx)
		u.reads(ctx, "new")
		u.reads(t.Context(), "old")
		return err
	}))
	u.has("new", "new")
}

func TestEvictOutlastsARefillAndLeaksNoUncommittedRow(t *testing.T) {
	u := open(t)
	require.NoError(t, u.cache.Clear(t.Context()))
	require.NoError(t, sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, "UPDATE users SET name = 'new'")
		require.NoError(t, u.cache.Evict(ctx, 1))
		u.reads(ctx, "new")
		u.reads(t.Context(), "old")
		u.reads(ctx, "new")
		return err
	}))
	u.has("new", "")
}

func TestRollsBackUnlessTheWorkSucceeds(t *testing.T) {
	u := open(t)
	run := func(end func() error) error {
		return sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, tx *sql.Tx) error {
			assert.NoError(t, u.rename(ctx, tx))
			return end()
		})
	}
	assert.Same(t, errWork, run(func() error { return errWork }))
	u.has("old", "old")

	assert.PanicsWithValue(t, "work", func() { _ = run(func() error { panic("work") }) })
	u.has("old", "old")

	var wg sync.WaitGroup
	wg.Go(func() { _ = run(func() error { runtime.Goexit(); return nil }) })
	wg.Wait()
	u.has("old", "old")
}

func TestFailedCommitEvicts(t *testing.T) {
	u := open(t)
	err := sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, "UPDATE users SET boss = 99")
		require.NoError(t, errors.Join(err, u.rename(ctx, tx)))
		return nil
	})
	require.ErrorContains(t, err, "FOREIGN KEY")
	u.has("old", "")
}

func TestWorkThatCommitsByItselfEvicts(t *testing.T) {
	u := open(t)
	err := sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, tx *sql.Tx) error {
		return errors.Join(u.rename(ctx, tx), tx.Commit())
	})
	require.ErrorIs(t, err, sql.ErrTxDone)
	u.has("new", "")
}

func TestInnerTransactionOutlastsTheOuterRollback(t *testing.T) {
	u := open(t)
	err := sqltx.Run(t.Context(), u.db, nil, func(ctx context.Context, _ *sql.Tx) error {
		require.NoError(t, sqltx.Run(ctx, u.db, nil, u.rename))
		u.reads(t.Context(), "new")
		return errWork
	})
	assert.Same(t, errWork, err)
	u.has("new", "new")
}

func TestFailedBeginRunsNothing(t *testing.T) {
	u := open(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, sqltx.Run(ctx, u.db, nil, u.rename), context.Canceled)
	u.has("old", "old")
}

func TestFromFindsTheTransactionOnAConn(t *testing.T) {
	conn, err := open(t).db.Conn(t.Context())
	require.NoError(t, err)
	defer conn.Close()
	_, ok := sqltx.From(t.Context())
	assert.False(t, ok)
	require.NoError(t, sqltx.Run(t.Context(), conn, nil, func(ctx context.Context, tx *sql.Tx) error {
		got, _ := sqltx.From(ctx)
		assert.Same(t, tx, got)
		return nil
	}))
}
