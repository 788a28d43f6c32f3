package cache_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

// table is a source of truth that refuses the value "bad".
type table struct{ rows sync.Map }

func (s *table) write(_ context.Context, changes []cache.Change[int, string]) error {
	for _, c := range changes {
		switch {
		case c.Value == "bad":
			return errSource
		case c.Delete:
			s.rows.Delete(c.Key)
		default:
			s.rows.Store(c.Key, c.Value)
		}
	}
	return nil
}

func (s *table) row(key int) string {
	v, _ := s.rows.LoadOrStore(key, "none")
	return v.(string)
}

func (s *table) options() []cache.Option[int, string] {
	return []cache.Option[int, string]{
		cache.WithWriter(cache.Writer[int, string]{Write: s.write}),
		cache.WithLoader(func(_ context.Context, k int) (string, error) { return s.row(k), nil }),
	}
}

func readsThrough(t *testing.T, c *cache.Cache[int, string], key int, want string) {
	t.Helper()
	got, err := c.Load(t.Context(), key)
	assert.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestWriteThrough(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		var source table
		c := open(t, cfg, source.options()...)
		put(t, c, 1, "good")
		assert.Equal(t, "good", source.row(1))
		require.ErrorIs(t, c.Put(t.Context(), 1, "bad"), errSource)
		lacks(t, c, 1) // a writer may fail after it has written
		readsThrough(t, c, 1, "good")
		require.NoError(t, c.Evict(t.Context(), 1))
		readsThrough(t, c, 1, "none")

		_, err := cache.Bind(c.Named(), source.options()...)
		require.ErrorContains(t, err, "already has")
	})
}

func TestABulkLoaderServesSingleReadsToo(t *testing.T) {
	var asked [][]int
	c := open(t, cache.Config{}, cache.WithBulkLoader(func(_ context.Context, keys []int) (map[int]string, error) {
		asked = append(asked, keys)
		return map[int]string{1: "one", 2: "two"}, nil
	}))
	readsThrough(t, c, 1, "one")
	found, err := cache.LoadAll(t.Context(), c, []int{1, 2, 3})
	require.NoError(t, err)
	assert.Equal(t, map[int]string{1: "one", 2: "two"}, found)
	_, err = c.Load(t.Context(), 3)
	require.ErrorIs(t, err, cache.ErrNotFound)
	assert.Equal(t, [][]int{{1}, {2, 3}, {3}}, asked)

	_, err = open[int, int](t, cache.Config{}).Load(t.Context(), 1)
	require.ErrorContains(t, err, "has no loader")
}

func behind(t *testing.T, source *table) *cache.Cache[int, string] {
	t.Helper()
	return open(t, cache.Config{MaxEntries: 1, WriteBehind: &cache.WriteBehind{BatchSize: 100, MaxDelay: time.Hour}}, source.options()...)
}

func TestAReadSeesAQueuedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var source table
		c := behind(t, &source)
		put(t, c, 1, "queued")
		put(t, c, 2, "pushes it out")
		assert.Equal(t, "none", source.row(1))
		holds(t, c, 1, "queued")
		readsThrough(t, c, 1, "queued")
		assert.Equal(t, 2, c.Stats().QueuedWrites)

		require.NoError(t, c.Flush(t.Context()))
		require.NoError(t, c.Evict(t.Context(), 1))
		lacks(t, c, 1)
		readsThrough(t, c, 1, "none")

		put(t, c, 3, "drained")
		require.NoError(t, c.Close())
		assert.Equal(t, "drained", source.row(3))
	})
}

func TestAWriteThatIsGivenUpIsReportedAndEvicted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := behind(t, new(table))
		put(t, c, 1, "bad")
		var lost *cache.WriteError[int, string]
		require.ErrorAs(t, c.Flush(t.Context()), &lost)
		require.ErrorIs(t, lost, errSource)
		assert.Equal(t, []cache.Change[int, string]{{Key: 1, Value: "bad"}}, lost.Changes)
		lacks(t, c, 1)
		assert.EqualValues(t, 1, c.Stats().FailedWrites)
	})
}

func TestATransactionQueuesNothingUntilItCommits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := behind(t, new(table))
		ctx, tx := cache.Begin(t.Context())
		require.NoError(t, c.Put(ctx, 1, "mine"))
		lacks(t, c, 1)
		require.NoError(t, tx.Commit())
		assert.Equal(t, 1, c.Stats().QueuedWrites)
	})
}
