package manager_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

func TestAddInheritsAndRefusesMistakes(t *testing.T) {
	m := open(t, manager.Config{Templates: caches{"small": {MaxEntries: 7}}, Caches: caches{"a": {}}})
	require.ErrorContains(t, m.Add("a", config.Cache{}), "already")
	require.ErrorContains(t, m.Add("b", config.Cache{Template: "large"}), "large")
	require.Error(t, m.Add("", config.Cache{}))
	assert.Equal(t, []string{"a"}, m.Names())
	require.NoError(t, m.Add("b", config.Cache{Template: "small"}))
	assert.Equal(t, 7, bind(t, m, "b").Stats().MaxEntries)
}

func TestChangesRefuseAnUnknownName(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"users": {}}})
	require.ErrorContains(t, m.Remove("usres"), `did you mean "users"?`)
	require.ErrorContains(t, m.Update("usres", config.Cache{}), `did you mean "users"?`)
}

func TestHolderCarriesOnAfterRemoveAndAdd(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {}}})
	c := bind(t, m, "a")
	put(t, c, 1)
	require.NoError(t, m.Remove("a"))
	assert.Empty(t, m.Names())
	assert.False(t, remembers(t, c, 1))
	require.ErrorIs(t, c.Put(t.Context(), 1, "v"), cache.ErrClosed)
	_, err := m.Named("a")
	require.Error(t, err, "removing the last cache does not imply createMissing")

	require.NoError(t, m.Add("a", config.Cache{Heap: config.None, OffHeap: 1 << 20}))
	assert.False(t, has(c, 1))
	put(t, c, 2)
	assert.True(t, has(bind(t, m, "a"), 2))
}

func TestLoadFromBeforeARemoveStoresNothing(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {}}})
	c := bind(t, m, "a")
	got, err := c.GetOrLoad(t.Context(), 1, func(context.Context, int) (string, error) {
		require.NoError(t, m.Remove("a"))
		return "old", m.Add("a", config.Cache{})
	})
	require.NoError(t, err)
	assert.Equal(t, "old", got)
	assert.False(t, has(c, 1))
}

func TestRemoveDrainsTheQueueAndAddOpensAnother(t *testing.T) {
	cfg := config.Cache{WriteBehind: &config.WriteBehind{BatchSize: 10, MaxDelay: time.Hour}}
	m := open(t, manager.Config{Caches: caches{"a": cfg}})
	written := 0
	c := bind(t, m, "a", cache.WithWriter(cache.Writer[int, string]{
		Write: func(_ context.Context, changes []cache.Change[int, string]) error {
			written += len(changes)
			return nil
		},
	}))
	for round := 1; round <= 2; round++ {
		put(t, c, 1, 2)
		require.NoError(t, m.Remove("a"))
		assert.Equal(t, 2*round, written)
		require.NoError(t, m.Add("a", cfg))
	}
}

func TestWhatBecomesOfAPersistentFile(t *testing.T) {
	cfg := config.Cache{Disk: 4 << 20, Persistent: true}
	m := open(t, manager.Config{DiskDir: t.TempDir(), Caches: caches{"a": cfg}})
	c := bind(t, m, "a")
	survives := func(whileRemoved func()) bool {
		put(t, c, 1)
		require.NoError(t, m.Remove("a"))
		whileRemoved()
		require.NoError(t, m.Add("a", cfg))
		return has(c, 1)
	}
	assert.True(t, survives(func() {}))
	assert.False(t, survives(func() { assert.ErrorIs(t, c.Evict(t.Context(), 1), cache.ErrClosed) }))
	assert.False(t, survives(func() { assert.NoError(t, m.Destroy("a")) }))

	put(t, c, 1)
	require.NoError(t, m.Destroy("a"))
	require.NoError(t, m.Add("a", cfg))
	assert.False(t, has(c, 1))
}

func TestUpdateKeepsTheEntriesThatFit(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {Policy: "fifo"}}})
	c := bind(t, m, "a")
	put(t, c, 1, 2, 3)
	require.NoError(t, m.Update("a", config.Cache{Policy: "fifo", MaxEntries: 2}))
	for _, cfg := range []config.Cache{{Policy: "lfu"}, {Heap: 1 << 20}, {TTI: time.Hour, Copy: true}, {RefreshAfter: time.Hour}, {}} {
		require.NoError(t, m.Update("a", cfg))
		assert.Equal(t, []bool{false, true, true}, []bool{has(c, 1), has(c, 2), has(c, 3)}, "%+v", cfg)
		assert.Equal(t, cfg.Heap > 0, c.Stats().HeapBytes > 0, "%+v", cfg)
	}
}

func TestUpdatePoolResizesItsShares(t *testing.T) {
	m := open(t, manager.Config{Pools: pools{"p": {Heap: 1 << 20}}, Caches: caches{"a": {Pool: "p", Heap: config.Percent(50)}}})
	c := bind(t, m, "a")
	for key := range 500 {
		put(t, c, key)
	}
	require.NoError(t, m.UpdatePool("p", config.Pool{Heap: 8 << 10}))
	s := c.Stats()
	assert.EqualValues(t, 4<<10, s.HeapLimit)
	assert.LessOrEqual(t, s.HeapBytes, int64(8<<10))
	assert.Positive(t, s.Entries)
}

func TestReloadAddsCachesAndKeepsEntries(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {}}})
	require.NoError(t, m.Add("added", config.Cache{}))
	a, added := bind(t, m, "a"), bind(t, m, "added")
	put(t, a, 1)
	put(t, added, 1)
	require.NoError(t, m.ReloadFile(write(t, "caches:\n  a: {maxEntries: 7}\n  b: {}\n")))
	assert.Equal(t, []string{"a", "added", "b"}, m.Names())
	assert.Equal(t, 7, a.Stats().MaxEntries)
	assert.True(t, has(a, 1))
	assert.True(t, has(added, 1))
}

func TestReloadReachesCachesMadeFromTheDefaults(t *testing.T) {
	m := open(t, manager.Config{})
	c := bind(t, m, "a")
	require.NoError(t, m.Reload(manager.Config{Defaults: config.Cache{MaxEntries: 7}}))
	assert.Equal(t, 7, c.Stats().MaxEntries)
}

func TestReloadOfLifetimes(t *testing.T) {
	for name, tiers := range map[string]config.Cache{"heap": {}, "off-heap": {Heap: config.None, OffHeap: 1 << 20}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				with := func(a, b time.Duration) manager.Config {
					return manager.Config{Defaults: tiers, Caches: caches{"shorter": {TTL: a}, "longer": {TTL: b}}}
				}
				m := open(t, with(time.Hour, time.Minute))
				shorter, longer := bind(t, m, "shorter"), bind(t, m, "longer")
				put(t, shorter, 1)
				put(t, longer, 1)
				time.Sleep(time.Second)
				require.NoError(t, m.Reload(with(time.Minute, time.Hour)))
				put(t, longer, 2)
				time.Sleep(time.Minute - 1)
				assert.True(t, has(shorter, 1))
				time.Sleep(time.Nanosecond)
				assert.Equal(t, []bool{false, false, true}, []bool{has(shorter, 1), has(longer, 1), has(longer, 2)})
			})
		})
	}
}

func TestRefusedReloadChangesNothing(t *testing.T) {
	before := func() manager.Config {
		return manager.Config{Pools: pools{"p": {Heap: 1 << 20}}, Caches: caches{"a": {MaxEntries: 7}, "b": {}}}
	}
	m := open(t, before())
	unchanged := func() {
		assert.Equal(t, []string{"a", "b"}, m.Names())
		assert.Equal(t, 7, bind(t, m, "a").Stats().MaxEntries)
	}
	for want, edit := range map[string]func(*manager.Config){
		`"b": dropping it`:          func(c *manager.Config) { delete(c.Caches, "b") },
		`"b": changing pool`:        func(c *manager.Config) { c.Caches["b"] = config.Cache{Pool: "p"} },
		`"b": changing which tiers`: func(c *manager.Config) { c.Caches["b"] = config.Cache{OffHeap: 1 << 20} },
		`"b": changing writeBehind`: func(c *manager.Config) { c.Caches["b"] = config.Cache{WriteBehind: &config.WriteBehind{}} },
		`"p": changing which tiers`: func(c *manager.Config) { c.Pools["p"] = config.Pool{OffHeap: 1 << 20} },
		"changing redis":            func(c *manager.Config) { c.Redis = &config.Redis{Prefix: "app"} },
	} {
		cfg := before()
		cfg.Caches["a"], cfg.Caches["new"] = config.Cache{MaxEntries: 1}, config.Cache{}
		edit(&cfg)
		err := m.Reload(cfg)
		require.ErrorIs(t, err, manager.ErrRestart, want)
		require.ErrorContains(t, err, want)
		unchanged()
	}
	require.ErrorContains(t, m.ReloadFile(write(t, "caches:\n  a: {maxEntries: 1}\n  b: {ttl: soon}\n")), "cache.yaml:3")
	unchanged()

	cfg := before()
	cfg.DiskDir = write(t, "a file, not a directory")
	cfg.Caches["a"], cfg.Caches["new"], cfg.Caches["on disk"] = config.Cache{MaxEntries: 1}, config.Cache{}, config.Cache{Disk: 4 << 20}
	require.ErrorContains(t, m.Reload(cfg), "on disk")
	unchanged()
}

func TestDisabledCacheStoresNothingAndMissesNoWrite(t *testing.T) {
	on := config.Cache{OffHeap: 1 << 20}
	for name, off := range map[string]manager.Config{
		"one": {Caches: caches{"a": {OffHeap: 1 << 20, Disabled: true}}},
		"all": {Caches: caches{"a": on}, Disabled: true},
	} {
		t.Run(name, func(t *testing.T) {
			m := open(t, manager.Config{Caches: caches{"a": on}})
			c := bind(t, m, "a")
			put(t, c, 1, 2, 3)
			require.NoError(t, m.Reload(off))
			assert.True(t, c.Stats().Disabled)
			assert.False(t, remembers(t, c, 3))
			put(t, c, 1)
			require.NoError(t, c.Evict(t.Context(), 2))
			require.NoError(t, m.Reload(manager.Config{Caches: caches{"a": on}}))
			assert.False(t, has(c, 1))
			assert.False(t, has(c, 2))
			assert.True(t, remembers(t, c, 4))
		})
	}
}
