package engine_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func TestReloadDoesNotUndoAQueuedWrite(t *testing.T) {
	var db source
	db.rows.Store(1, "old")
	c := bind(t, open(t, manager.Config{Caches: caches{"a": {WriteBehind: slowQueue()}}}), "a", db.writer())
	require.NoError(t, c.Put(t.Context(), 1, "new"))
	v, _ := c.GetOrLoad(cache.Reload(t.Context()), 1, db.load)
	assert.Equal(t, "new", v)
	require.NoError(t, c.Flush(t.Context()))
	v, _ = c.GetOrLoad(t.Context(), 1, db.load)
	assert.Equal(t, "new", v, "after the flush")
}

func TestUncachedReadsSeeAQueuedWrite(t *testing.T) {
	t.Run("disabled", func(t *testing.T) {
		var db source
		db.rows.Store(1, "old")
		c := bind(t, open(t, manager.Config{Caches: caches{"a": {Disabled: true, WriteBehind: slowQueue()}}}), "a", db.writer())
		require.NoError(t, c.Put(t.Context(), 1, "new"))
		v, _ := c.GetOrLoad(t.Context(), 1, db.load)
		assert.Equal(t, "new", v)
	})
	t.Run("transaction", func(t *testing.T) {
		var db source
		db.rows.Store(1, "old")
		c := bind(t, open(t, manager.Config{Caches: caches{"a": {WriteBehind: slowQueue()}}}), "a", db.writer())
		require.NoError(t, c.Put(t.Context(), 1, "new"))
		ctx, tx := cache.Begin(t.Context())
		defer tx.Rollback()
		require.NoError(t, c.EvictTags(ctx, "unrelated"))
		v, _ := c.GetOrLoad(ctx, 1, db.load)
		assert.Equal(t, "new", v)
	})
}

func TestFailedWriteThroughRemovesTheKey(t *testing.T) {
	var db source
	c := bind(t, open(t, manager.Config{}), "a", cache.WithWriter(cache.Writer[int, string]{
		Write: func(_ context.Context, changes []cache.Change[int, string]) error {
			db.rows.Store(1, changes[0].Value)
			switch {
			case changes[0].Delete:
				panic("after the delete")
			case changes[0].Value == "new":
				return context.DeadlineExceeded // committed, but the reply was lost
			}
			return nil
		}}))
	require.NoError(t, c.Put(t.Context(), 1, "old"))
	require.Error(t, c.Put(t.Context(), 1, "new"))
	lacks(t, c, 1)
	require.NoError(t, c.Put(t.Context(), 2, "old"))
	assert.Panics(t, func() { _ = c.Evict(t.Context(), 2) })
	lacks(t, c, 2)
}

func TestWriterMayReadAKeyWithAQueuedDelete(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *cache.Cache[int, string]
		var db source
		var got error
		c = bind(t, open(t, manager.Config{Caches: caches{"a": {WriteBehind: &config.WriteBehind{}}}}), "a",
			cache.WithWriter(cache.Writer[int, string]{Write: func(ctx context.Context, ch []cache.Change[int, string]) error {
				ctx, cancel := context.WithTimeout(ctx, time.Hour)
				defer cancel()
				_, got = c.GetOrLoad(ctx, ch[0].Key, db.load) // for an audit log, say
				return nil
			}}))
		require.NoError(t, c.Evict(t.Context(), 1))
		require.NoError(t, c.Flush(t.Context()))
		assert.NoError(t, got, "it waited for itself")
	})
}

func TestFullQueueDoesNotHoldUpACommitsEvicts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var db source
		db.rows.Store(1, "old")
		gate := make(chan struct{})
		c := bind(t, open(t, manager.Config{Caches: caches{"a": {WriteBehind: &config.WriteBehind{QueueSize: 1}}}}), "a",
			cache.WithWriter(cache.Writer[int, string]{Write: func(context.Context, []cache.Change[int, string]) error { <-gate; return nil }}))
		defer synctest.Wait()
		defer close(gate)
		require.NoError(t, c.Put(t.Context(), 9, "fills the queue"))
		ctx, tx := cache.Begin(t.Context())
		for k := 2; k < 5; k++ {
			require.NoError(t, c.Put(ctx, k, "v"))
		}
		other := bind(t, open(t, manager.Config{}), "other")
		require.NoError(t, other.Put(t.Context(), 1, "old"))
		require.NoError(t, other.Evict(ctx, 1))
		go func() { assert.NoError(t, tx.Commit()) }()
		synctest.Wait()
		lacks(t, other, 1) // the database has committed, so this evict must not wait for the queue
	})
}

func TestPanicWhilePreparingAPutRemovesTheKey(t *testing.T) {
	m := open(t, manager.Config{})
	c := bind(t, m, "a", cache.WithExpiry(func(_ int, v string) time.Duration { return time.Duration(v[0]) * time.Hour }))
	require.NoError(t, c.Put(t.Context(), 1, "old"))
	w := decorate.NewWriter[int, string](decorate.NewBinder(m, "T"), decorate.Options{Cache: "a"}).Begin(t.Context())
	defer w.End()
	assert.Panics(t, func() { w.Put(1, "") }) // the method has written to the source by now
	lacks(t, c, 1)
}

func TestCommitFinishesWhateverUserCodeDoes(t *testing.T) {
	t.Run("panic in match", func(t *testing.T) {
		c := bind(t, open(t, manager.Config{}), "a")
		require.NoError(t, c.Put(t.Context(), 1, "old"))
		ctx, tx := cache.Begin(t.Context())
		require.NoError(t, c.EvictFunc(ctx, func(int) bool { panic("match") }))
		require.NoError(t, c.Evict(ctx, 1))
		assert.Panics(t, func() { _ = tx.Commit() })
		tx.Invalidate()
		lacks(t, c, 1)
	})
	t.Run("Goexit in a listener", func(t *testing.T) {
		c := bind(t, open(t, manager.Config{}), "a")
		require.NoError(t, c.Put(t.Context(), 1, "old"))
		ctx, tx := cache.Begin(t.Context())
		require.NoError(t, c.Put(ctx, 2, "new"))
		require.NoError(t, c.Evict(ctx, 1))
		_, err := c.Listen(func(cache.Event[int, string]) { runtime.Goexit() })
		require.NoError(t, err)
		var wg sync.WaitGroup
		wg.Go(func() { _ = tx.Commit() })
		wg.Wait()
		lacks(t, c, 1)
	})
}
