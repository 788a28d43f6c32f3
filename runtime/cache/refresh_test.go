package cache_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

type requestID struct{}

func TestAnOldHitReturnsAtOnceAndStartsOneReload(t *testing.T) {
	inEachLayout(t, func(t *testing.T, cfg cache.Config) {
		cfg.RefreshAfter = time.Minute
		c, slow := open[int, string](t, cfg), make(gate)
		put(t, c, 1, "old")
		loads(t.Context(), t, c, 1, failing, "old")
		time.Sleep(time.Minute)

		ctx, cancel := context.WithCancel(context.WithValue(t.Context(), requestID{}, 7))
		for range 5 {
			loads(ctx, t, c, 1, func(ctx context.Context, k int) (string, error) {
				assert.Equal(t, 7, ctx.Value(requestID{}))
				return slow.load(ctx, k)
			}, "old")
			time.Sleep(time.Second)
		}
		cancel()
		synctest.Wait()
		slow <- "new"
		synctest.Wait()
		holds(t, c, 1, "new")
		assert.EqualValues(t, 1, c.Stats().Refreshes)
	})
}

func TestAFailingRefreshBacksOff(t *testing.T) {
	for name, fail := range map[string]func(context.Context, int) (string, error){
		"error":   failing,
		"panic":   func(context.Context, int) (string, error) { panic("boom") },
		"timeout": func(ctx context.Context, k int) (string, error) { return gate(nil).load(ctx, k) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, cfg cache.Config) {
				cfg.RefreshAfter, cfg.RefreshTimeout = time.Minute, time.Millisecond
				c := open[int, string](t, cfg)
				put(t, c, 1, "old")
				time.Sleep(time.Minute)
				for range 100 {
					loads(t.Context(), t, c, 1, fail, "old")
					time.Sleep(200 * time.Millisecond)
				}
				assert.EqualValues(t, 5, c.Stats().LoadFailures, "after pauses of 1, 2, 4 and 8 seconds")
			})
		})
	}
}

func TestRefreshesAreBoundedAndEndWithTheCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, string](t, cache.Config{RefreshAfter: time.Minute, MaxRefreshes: 2})
		var running atomic.Int32
		for k := range 5 {
			put(t, c, k, "old")
		}
		time.Sleep(time.Minute)
		for k := range 5 {
			loads(t.Context(), t, c, k, func(ctx context.Context, k int) (string, error) {
				running.Add(1)
				defer running.Add(-1)
				return gate(nil).load(ctx, k)
			}, "old")
		}
		synctest.Wait()
		assert.EqualValues(t, 2, running.Load())
		require.NoError(t, c.Close())
		assert.Zero(t, running.Load())
	})
}

func TestARefreshDoesNotSeeLaterChangesToTheKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, release := open[[]string, string](t, cache.Config{RefreshAfter: time.Minute}), make(chan struct{})
		key := []string{"a"}
		put(t, c, key, "old")
		time.Sleep(time.Minute)
		loads(t.Context(), t, c, key, func(_ context.Context, key []string) (string, error) {
			<-release
			return key[0], nil
		}, "old")
		key[0] = "b"
		close(release)
		synctest.Wait()
		holds(t, c, []string{"a"}, "a")
	})
}
