// Package sqltx runs a database/sql transaction and its cache writes as one.
package sqltx

import (
	"context"
	"database/sql"

	"github.com/cachegen/cachegen/runtime/cache"
)

// Beginner starts transactions. A *sql.DB and a *sql.Conn are Beginners.
type Beginner interface {
	BeginTx(ctx context.Context, opts *sql.TxOptions) (*sql.Tx, error)
}

type txKey struct{}

// Run calls f in a new transaction, and commits it unless f fails or panics.
// Puts and evicts under f's context reach the caches after the commit, and are
// dropped on a rollback. If the commit fails, it may still have happened, so the
// entries that they name are evicted.
func Run(ctx context.Context, db Beginner, opts *sql.TxOptions, f func(ctx context.Context, tx *sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, opts)
	if err != nil {
		return err
	}
	ctx, held := cache.Begin(context.WithValue(ctx, txKey{}, tx))
	defer func() {
		// If f ended the transaction by itself, it may have committed it.
		if tx.Rollback() != nil {
			held.Invalidate()
		}
		held.Rollback()
	}()
	if err := f(ctx, tx); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	return held.Commit()
}

// From returns the transaction that [Run] started for ctx, if there is one, so
// that a decorated method needs no parameter for it.
func From(ctx context.Context) (*sql.Tx, bool) {
	tx, ok := ctx.Value(txKey{}).(*sql.Tx)
	return tx, ok
}
