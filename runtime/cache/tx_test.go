package cache_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func TestATransactionSeesItsOwnWritesAndHidesThem(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*cache.Tx)
		want map[int]string
	}{
		"commit":     {func(tx *cache.Tx) { assert.NoError(t, tx.Commit()) }, map[int]string{1: "mine", 3: "old"}},
		"rollback":   {(*cache.Tx).Rollback, map[int]string{1: "old", 2: "old", 3: "old"}},
		"invalidate": {(*cache.Tx).Invalidate, map[int]string{3: "old"}},
	} {
		t.Run(name, func(t *testing.T) {
			end, want := c.end, c.want
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				c := open[int, string](t, cfg)
				for k := 1; k <= 3; k++ {
					put(t, c, k, "old")
				}
				ctx, tx := cache.Begin(t.Context())
				require.NoError(t, c.Evict(ctx, 1, 2))
				require.NoError(t, c.Put(ctx, 1, "draft"))
				require.NoError(t, c.Put(ctx, 1, "mine"))

				loads(ctx, t, c, 1, failing, "mine")
				loads(ctx, t, c, 2, returning("uncommitted"), "uncommitted")
				loads(ctx, t, c, 3, failing, "old")
				loads(ctx, t, c, 4, returning("uncommitted"), "uncommitted")
				holds(t, c, 1, "old")
				holds(t, c, 2, "old")

				end(tx)
				assert.NoError(t, tx.Commit(), "a second end does nothing")
				for k := 1; k <= 4; k++ {
					if value, ok := want[k]; ok {
						holds(t, c, k, value)
					} else {
						lacks(t, c, k)
					}
				}
				require.NoError(t, c.Put(ctx, 5, "after"))
				holds(t, c, 5, "after")
			})
		})
	}
}

func TestATransactionSharesNoLoad(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c, slow := open[int, string](t, cfg), make(gate)
		ctx, tx := cache.Begin(t.Context())
		defer tx.Rollback()
		inside := start(ctx, c, 1, slow.load)
		loads(t.Context(), t, c, 1, returning("committed"), "committed")
		slow <- "uncommitted"
		assert.Equal(t, outcome{value: "uncommitted"}, <-inside)
		holds(t, c, 1, "committed")
	})
}

func TestAWriteDuringATransactionLeavesTheKeyAbsent(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c := open[int, string](t, cfg)
		ctx, tx := cache.Begin(t.Context())
		require.NoError(t, c.Put(ctx, 1, "mine"))
		put(t, c, 1, "theirs")
		require.NoError(t, tx.Commit())
		lacks(t, c, 1)
	})
}

func TestAClearInATransactionKeepsItsPlace(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c := open[int, string](t, cfg)
		put(t, c, 3, "old")
		ctx, tx := cache.Begin(t.Context())
		require.NoError(t, c.Put(ctx, 1, "before"))
		require.NoError(t, c.Clear(ctx))
		require.NoError(t, c.Put(ctx, 2, "after"))
		loads(ctx, t, c, 1, returning("source"), "source")
		loads(ctx, t, c, 3, returning("source"), "source")
		require.NoError(t, tx.Commit())
		lacks(t, c, 1)
		holds(t, c, 2, "after")
		lacks(t, c, 3)
	})
}

func TestAnInnerCommitWaitsForTheOuter(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		c := open[int, string](t, cfg)
		put(t, c, 1, "old")
		outerCtx, outer := cache.Begin(t.Context())
		ctx, inner := cache.Begin(outerCtx)
		require.NoError(t, c.Put(ctx, 1, "inner"))
		require.NoError(t, inner.Commit())
		lacks(t, c, 1)
		loads(outerCtx, t, c, 1, failing, "inner")
		require.NoError(t, outer.Commit())
		holds(t, c, 1, "inner")
	})
}
