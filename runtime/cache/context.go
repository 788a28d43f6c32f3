package cache

import (
	"context"

	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Bypass returns a context under which reads go to the method or loader, and
// nothing is stored. Evicts still apply, and a put evicts its key.
func Bypass(ctx context.Context) context.Context { return engine.Bypass(ctx) }

// Reload returns a context under which reads go to the method or loader, and
// the result replaces what is cached. If the call fails, the old value stays.
// Like Bypass, it also reaches the cached calls that the method makes with it.
func Reload(ctx context.Context) context.Context { return engine.Reload(ctx) }

// Tx keeps the caches in step with a transaction. It is safe for concurrent
// use, and must be ended: the first of Commit, Rollback and Invalidate does so,
// and the rest then do nothing. Package sqltx does this for database/sql.
type Tx struct{ tx *engine.Tx }

// Begin returns a context under which puts and evicts, on any cache, wait for
// the Tx. Reads under it see those writes. What they load is neither stored nor
// shared with other callers, as it may not be committed.
//
// Inside another Tx, Commit only evicts what was written, and hands the writes
// on to the outer one. That is right for a savepoint and for a separate
// transaction alike.
func Begin(ctx context.Context) (context.Context, *Tx) {
	ctx, tx := engine.BeginTx(ctx)
	return ctx, &Tx{tx}
}

// Commit applies the writes. Call it once the transaction has committed. It
// fails only if a write-behind queue has been closed; the rest still applies.
func (t *Tx) Commit() error { return t.tx.Commit() }

// Rollback drops the writes.
func (t *Tx) Rollback() { t.tx.Rollback() }

// Invalidate evicts all that the writes would have changed. It is for a
// transaction whose outcome is unknown, as when its commit times out.
func (t *Tx) Invalidate() { t.tx.Invalidate() }
