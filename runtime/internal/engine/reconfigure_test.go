package engine_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

func TestPutThatStraddlesRemoveLeavesNoOldValueOnDisk(t *testing.T) {
	cfg := config.Cache{Disk: 4 << 20, Persistent: true}
	m := open(t, manager.Config{DiskDir: t.TempDir(), Caches: caches{"a": cfg}})
	c := bind(t, m, "a", cache.WithExpiry(func(_ int, v string) time.Duration {
		if v == "new" { // stands for another goroutine, at this moment
			assert.NoError(t, m.Remove("a"))
		}
		return time.Hour
	}))
	require.NoError(t, c.Put(t.Context(), 1, "old"))
	require.NoError(t, c.Put(t.Context(), 1, "new"))
	require.NoError(t, m.Add("a", cfg))
	lacks(t, c, 1)
}

func TestFileIsNotRevivedAfterASpellWithoutPersistence(t *testing.T) {
	cfg := config.Cache{Disk: 4 << 20, Persistent: true}
	m := open(t, manager.Config{DiskDir: t.TempDir(), Caches: caches{"a": cfg}})
	c := bind(t, m, "a")
	require.NoError(t, c.Put(t.Context(), 1, "old"))
	require.NoError(t, m.Remove("a"))
	require.NoError(t, m.Add("a", config.Cache{}))
	require.NoError(t, c.Evict(t.Context(), 1))
	require.NoError(t, m.Remove("a"))
	require.NoError(t, m.Add("a", cfg))
	lacks(t, c, 1)
}

// curious is a value that calls the manager when it is sized.
type curious struct{ call func() }

func (c curious) CacheSize() int64 {
	c.call()
	return 1
}

func TestUpdateRunsNoUserCodeUnderItsLocks(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {}}})
	c, err := manager.Cache[int, curious](m, "a")
	require.NoError(t, err)
	require.NoError(t, c.Put(t.Context(), 1, curious{func() { assert.NoError(t, m.Add("b", config.Cache{})) }}))
	require.NoError(t, m.Update("a", config.Cache{Heap: config.MiB}))
	assert.Equal(t, []string{"a", "b"}, m.Names())
}

func TestUpdateDoesNotAskTheAdvisorAgain(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {}}})
	asked := 0
	c := bind(t, m, "a", cache.WithAdvisor(func(int, string) bool { asked++; return false }))
	require.NoError(t, c.Put(t.Context(), 1, "v"))
	require.NoError(t, m.Update("a", config.Cache{TTL: time.Hour}))
	assert.Equal(t, 1, asked)
}

func TestDisablingTellsListeners(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := open(t, manager.Config{Caches: caches{"a": {}}})
		c := bind(t, m, "a")
		require.NoError(t, c.Put(t.Context(), 1, "v"))
		var heard atomic.Int32
		_, err := c.Listen(func(cache.Event[int, string]) { heard.Add(1) })
		require.NoError(t, err)
		require.NoError(t, m.Update("a", config.Cache{Disabled: true}))
		synctest.Wait()
		assert.EqualValues(t, 1, heard.Load())
	})
}

func TestShorteningTwiceRevivesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		with := func(ttl time.Duration) config.Cache { return config.Cache{OffHeap: 1 << 20, TTL: ttl} }
		m := open(t, manager.Config{Caches: caches{"a": with(time.Hour)}})
		c := bind(t, m, "a")
		require.NoError(t, c.Put(t.Context(), 1, "v"))
		time.Sleep(time.Second)
		require.NoError(t, m.Update("a", with(10*time.Minute)))
		time.Sleep(11 * time.Minute)
		lacks(t, c, 1)
		require.NoError(t, m.Update("a", with(5*time.Minute)))
		lacks(t, c, 1)
	})
}

func TestShorterTTIReachesTheLowerTiers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		with := func(tti time.Duration) config.Cache { return config.Cache{OffHeap: 1 << 20, TTI: tti} }
		m := open(t, manager.Config{Caches: caches{"a": with(time.Hour)}})
		c := bind(t, m, "a")
		require.NoError(t, c.Put(t.Context(), 1, "v"))
		time.Sleep(time.Second)
		require.NoError(t, m.Update("a", with(time.Minute)))
		time.Sleep(10 * time.Minute)
		lacks(t, c, 1)
	})
}
