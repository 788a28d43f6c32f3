package cache_test

import (
	"fmt"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func listen[K, V any](t *testing.T, c *cache.Cache[K, V], f func(cache.Event[K, V])) (stop func()) {
	t.Helper()
	stop, err := c.Listen(f)
	require.NoError(t, err)
	return stop
}

func TestListenersHearEveryCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, heard := open[int, string](t, cache.Config{MaxEntries: 1, TTL: time.Minute}), make(chan string, 20)
		stop := listen(t, c, func(e cache.Event[int, string]) { heard <- fmt.Sprint(e.Cause, " ", e.Key, " ", e.Value, e.Tags) })
		put(t, c, 1, "a")
		put(t, c, 1, "b")
		put(t, c, 2, "c")
		time.Sleep(2 * time.Minute)
		put(t, c, 3, "d", "t")
		require.NoError(t, c.EvictTags(t.Context(), "t"))
		require.NoError(t, c.Clear(t.Context()))
		stop()
		put(t, c, 4, "unheard")
		close(heard)
		var got []string
		for e := range heard {
			got = append(got, e)
		}
		assert.Equal(t, []string{
			"created 1 a[]", "updated 1 b[]", "evicted 1 b[]", "created 2 c[]", "expired 2 c[]",
			"created 3 d[t]", "removed 3 d[t]", "tags evicted 0 [t]", "cleared 0 []",
		}, got)
	})
}

func TestAListenerMayPanicOrCallTheCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, string](t, cache.Config{OffHeap: 1 << 20})
		var causes []cache.Cause
		listen(t, c, func(cache.Event[int, string]) { panic("boom") })
		listen(t, c, func(e cache.Event[int, string]) {
			if causes = append(causes, e.Cause); e.Cause == cache.Created {
				assert.NoError(t, c.Evict(t.Context(), e.Key))
			}
		})
		loads(t.Context(), t, c, 1, returning("v"), "v")
		assert.Equal(t, []cache.Cause{cache.Created, cache.Removed}, causes)
		lacks(t, c, 1)
	})
}

func TestAListenerThatEndsItsGoroutineBlocksNoLaterEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, heard := open[int, string](t, cache.Config{}), make(chan string, 1)
		listen(t, c, func(e cache.Event[int, string]) {
			if e.Value == "exit" {
				runtime.Goexit()
			}
			heard <- e.Value
		})
		go put(t, c, 1, "exit")
		synctest.Wait()
		put(t, c, 1, "next")
		assert.Equal(t, "next", <-heard)
	})
}

func TestEventsOfAKeyArriveInOrder(t *testing.T) {
	c := open[int, int](t, cache.Config{})
	present := false // unguarded, since a key's events never overlap
	listen(t, c, func(e cache.Event[int, int]) {
		assert.Equal(t, present, e.Cause != cache.Created)
		present = e.Cause != cache.Removed
		runtime.Gosched()
	})
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for i := range 1000 {
				assert.NoError(t, c.Put(t.Context(), 1, i))
				assert.NoError(t, c.Evict(t.Context(), 1))
			}
		})
	}
	wg.Wait()
	assert.False(t, present)
}

func TestAFullQueueDropsAndCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, heard := open[int, int](t, cache.Config{}), make(chan int)
		_, err := c.ListenQueued(2, func(e cache.Event[int, int]) { heard <- e.Key })
		require.NoError(t, err)
		for k := range 6 {
			put(t, c, k, k)
			synctest.Wait()
		}
		assert.Equal(t, []int{0, 1, 2}, []int{<-heard, <-heard, <-heard})
		assert.EqualValues(t, 3, c.Stats().DroppedEvents)
	})
}
