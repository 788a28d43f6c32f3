package engine_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func TestQueuedDeleteOutlivesAnotherInstancesLoad(t *testing.T) {
	var db source
	db.rows.Store(1, "old")
	_, a, b := twoInstances(t, config.Cache{Cluster: "shared", WriteBehind: slowQueue()}, db.writer())
	require.NoError(t, a.Evict(t.Context(), 1))
	require.Eventually(t, func() bool { // the source still has the row
		_, _ = b.GetOrLoad(t.Context(), 1, db.load)
		return b.Stats().Hits > 0
	}, 10*time.Second, 10*time.Millisecond)
	require.NoError(t, a.Flush(t.Context()))
	v, _ := a.GetOrLoad(t.Context(), 1, db.load)
	assert.NotEqual(t, "old", v)
}

func TestEvictWhileRemovedReachesRedis(t *testing.T) {
	cfg := config.Cache{Cluster: "shared"}
	m, a, b := twoInstances(t, cfg)
	evictor := decorate.NewEvictor[int](decorate.NewBinder(m, "T"), decorate.Options{Cache: "a"})
	require.NoError(t, a.Put(t.Context(), 1, "old"))
	require.NoError(t, m.Remove("a"))
	evictor.Evict(t.Context(), 1)
	require.NoError(t, m.Add("a", cfg))
	require.Eventually(t, func() bool {
		_ = b.Put(t.Context(), -2, "probe")
		_, ok := a.Get(t.Context(), -2)
		return ok
	}, 10*time.Second, 10*time.Millisecond)
	lacks(t, a, 1)
}

func TestNoSyncDoesNotWaitForALease(t *testing.T) {
	m, _, _ := twoInstances(t, config.Cache{Cluster: "shared"})
	r := reader(m, decorate.Options{Cache: "a", NoSync: true})
	_, err := decorate.Load(t.Context(), 1, func(ctx context.Context, _ int, _ *decorate.Call) (string, error) {
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		return decorate.Load(ctx, 1, answer("inner", nil), r.At(1))
	}, r.At(1))
	assert.NoError(t, err)
}

func TestReentryAfterATagEvictDoesNotWaitForItsOwnLease(t *testing.T) {
	_, a, _ := twoInstances(t, config.Cache{Cluster: "shared"})
	_, err := a.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (string, error) {
		_ = a.EvictTags(ctx, "unrelated")
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		return a.GetOrLoad(ctx, 1, func(context.Context, int) (string, error) { return "inner", nil })
	})
	assert.NoError(t, err)
}
