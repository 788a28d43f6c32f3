package engine_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func TestCancelledMethodWithoutAnErrorIsNotCached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, manager.Config{})
		r := reader(m, decorate.Options{Cache: "a", NoError: true})
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			_, _ = decorate.Load(ctx, 1, func(ctx context.Context, _ int, _ *decorate.Call) (string, error) {
				<-ctx.Done()
				return "", nil
			}, r.At(1))
		}()
		synctest.Wait()
		waiter := make(chan string)
		go func() {
			v, _ := decorate.Load(t.Context(), 1, answer("real", nil), r.At(1))
			waiter <- v
		}()
		synctest.Wait()
		cancel()
		assert.Equal(t, "real", <-waiter)
		v, _ := decorate.Load(t.Context(), 1, answer("real", nil), r.At(1))
		assert.Equal(t, "real", v)
	})
}

func TestLoadsAreSharedWhenTheFirstCacheIsDisabled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, manager.Config{Caches: caches{"a": {Disabled: true}, "b": {}}})
		a, b := reader(m, decorate.Options{Cache: "a"}), reader(m, decorate.Options{Cache: "b"})
		var calls atomic.Int32
		gate := make(chan struct{})
		for range 5 {
			go func() {
				_, _ = decorate.Load(t.Context(), 1, func(context.Context, int, *decorate.Call) (string, error) {
					calls.Add(1)
					<-gate
					return "v", nil
				}, a.At(1), b.At(1))
			}()
		}
		synctest.Wait()
		close(gate)
		synctest.Wait()
		assert.EqualValues(t, 1, calls.Load())
	})
}

func TestEvictOfASecondCacheBeatsTheSharedLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, manager.Config{})
		a, b := reader(m, decorate.Options{Cache: "a"}), reader(m, decorate.Options{Cache: "b"})
		gate := make(chan struct{})
		// A result that unless keeps out of a is cached in b alone, so writers evict only b.
		go func() {
			_, _ = decorate.Load(t.Context(), 1, func(_ context.Context, _ int, c *decorate.Call) (string, error) {
				<-gate
				c.Skip(0)
				return "old", nil
			}, a.At(1), b.At(1))
		}()
		synctest.Wait()
		require.NoError(t, bind(t, m, "b").Evict(t.Context(), 1))
		later := make(chan string, 1)
		go func() {
			v, _ := decorate.Load(t.Context(), 1, answer("new", nil), a.At(1), b.At(1))
			later <- v
		}()
		synctest.Wait()
		close(gate)
		assert.Equal(t, "new", <-later)
	})
}

func TestReloadThatSkipsRemovesFromEveryCache(t *testing.T) {
	m := open(t, manager.Config{})
	a, b := reader(m, decorate.Options{Cache: "a"}), reader(m, decorate.Options{Cache: "b"})
	_, _ = decorate.Load(t.Context(), 1, answer("old", nil), a.At(1), b.At(1))
	_, _ = decorate.Load(cache.Reload(t.Context()), 1, func(_ context.Context, _ int, c *decorate.Call) (string, error) {
		c.Skip(0)
		c.Skip(1)
		return "", nil
	}, a.At(1), b.At(1))
	lacks(t, bind(t, m, "a"), 1)
	lacks(t, bind(t, m, "b"), 1)
}

func TestFirstCacheCountsItsMiss(t *testing.T) {
	m := open(t, manager.Config{})
	a, b := reader(m, decorate.Options{Cache: "a"}), reader(m, decorate.Options{Cache: "b"})
	require.NoError(t, bind(t, m, "b").Put(t.Context(), 1, "v"))
	_, _ = decorate.Load(t.Context(), 1, answer("", errSource), a.At(1), b.At(1))
	assert.EqualValues(t, 1, bind(t, m, "a").Stats().Misses)
}

func TestReloadAndTransactionCountTheirLoads(t *testing.T) {
	var db source
	c := bind(t, open(t, manager.Config{}), "a")
	_, _ = c.GetOrLoad(cache.Reload(t.Context()), 1, db.load)
	ctx, tx := cache.Begin(t.Context())
	defer tx.Rollback()
	_, _ = c.GetOrLoad(ctx, 2, db.load)
	assert.EqualValues(t, 2, c.Stats().Loads)
}

func TestRefreshDropsWhatTheSourceNoLongerHas(t *testing.T) {
	for name, method := range map[string]func(context.Context, int, *decorate.Batch[string]) error{
		"absent": func(context.Context, int, *decorate.Batch[string]) error { return nil },
		"unless": func(_ context.Context, _ int, b *decorate.Batch[string]) error {
			b.Set(0, "")
			b.Skip(0, 0)
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := open(t, manager.Config{Caches: caches{"a": {RefreshAfter: time.Minute}}})
				c, r := bind(t, m, "a"), reader(m, decorate.Options{Cache: "a"})
				require.NoError(t, c.Put(t.Context(), 1, "deleted since"))
				for range 24 {
					time.Sleep(time.Hour)
					_, _ = decorate.LoadEach(t.Context(), 1, 0, method, r.Each([]int{1}))
					synctest.Wait()
				}
				lacks(t, c, 1)
			})
		})
	}
}

func TestRefreshThatExpiryRefusesBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, manager.Config{Caches: caches{"a": {RefreshAfter: time.Minute}}})
		c := bind(t, m, "a", cache.WithExpiry(func(_ int, v string) time.Duration { return time.Duration(len(v)) * time.Hour }))
		require.NoError(t, c.Put(t.Context(), 1, "v"))
		time.Sleep(time.Minute)
		for range 100 {
			time.Sleep(100 * time.Millisecond)
			_, _ = c.GetOrLoad(t.Context(), 1, func(context.Context, int) (string, error) { return "", nil })
			synctest.Wait()
		}
		assert.Less(t, c.Stats().Refreshes, uint64(10))
	})
}
