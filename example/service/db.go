package service

import (
	"context"
	"database/sql"
	_ "embed" // for cache.yaml
	"errors"
	"sync/atomic"

	_ "modernc.org/sqlite" // the driver

	"github.com/cachegen/cachegen/runtime/sqltx"
)

// CacheConfig is the content of cache.yaml.
//
//go:embed cache.yaml
var CacheConfig string

// DBPath is the path of an SQLite file.
type DBPath string

// DB is the service's database. It counts the statements that reach it, which
// is how the example tells a hit from a miss. It is safe for concurrent use.
type DB struct {
	sql        *sql.DB
	statements atomic.Int64
}

// OpenDB opens the database, and creates its table if need be.
func OpenDB(path DBPath) (_ *DB, cleanup func(), _ error) {
	db, err := sql.Open("sqlite", string(path)+"?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)")
	if err != nil {
		return nil, nil, err
	}
	const schema = `CREATE TABLE IF NOT EXISTS users (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, email TEXT NOT NULL)`
	if _, err := db.Exec(schema); err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return &DB{sql: db}, func() { db.Close() }, nil
}

// Statements returns how many statements the service has run.
func (d *DB) Statements() int64 { return d.statements.Load() }

// InTx runs f in a transaction. The caches learn of its writes if it commits.
func (d *DB) InTx(ctx context.Context, f func(context.Context) error) error {
	return sqltx.Run(ctx, d.sql, nil, func(ctx context.Context, _ *sql.Tx) error { return f(ctx) })
}

type querier interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

// use returns where to run one statement: ctx's transaction, if it has one.
func (d *DB) use(ctx context.Context) querier {
	d.statements.Add(1)
	if tx, ok := sqltx.From(ctx); ok {
		return tx
	}
	return d.sql
}
