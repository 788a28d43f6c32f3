package manager_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	caches = map[string]config.Cache
	pools  = map[string]config.Pool
	texts  = cache.Cache[int, string]
)

var errSource = errors.New("the source failed")

func open(t *testing.T, cfg manager.Config, opts ...manager.Option) *manager.Manager {
	t.Helper()
	m, err := manager.New(cfg, append([]manager.Option{manager.WithLogger(slog.New(slog.DiscardHandler))}, opts...)...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

func bind(t *testing.T, m *manager.Manager, name string, opts ...cache.Option[int, string]) *texts {
	t.Helper()
	c, err := manager.Cache(m, name, opts...)
	require.NoError(t, err)
	return c
}

func put(t *testing.T, c *texts, keys ...int) {
	t.Helper()
	for _, key := range keys {
		require.NoError(t, c.Put(t.Context(), key, "v"))
	}
}

func has(c *texts, key int) bool {
	_, ok := c.Get(context.Background(), key)
	return ok
}

// remembers reports whether a second read of a key avoids the loader.
func remembers(t *testing.T, c *texts, key int) bool {
	t.Helper()
	loaded := false
	for range 2 {
		loaded = false
		_, err := c.GetOrLoad(t.Context(), key, func(context.Context, int) (string, error) { loaded = true; return "v", nil })
		require.NoError(t, err)
	}
	return !loaded
}

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cache.yaml")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestZeroConfigMakesCachesOnDemand(t *testing.T) {
	m := open(t, manager.Config{}, manager.Option{})
	put(t, bind(t, m, "b"), 1)
	assert.True(t, has(bind(t, m, "b"), 1))
	assert.False(t, has(bind(t, m, "a"), 1))
	assert.Equal(t, []string{"a", "b"}, m.Names())
	s := m.Stats()
	require.Len(t, s.Caches, 2)
	assert.Equal(t, []any{"b", 1, 10_000}, []any{s.Caches[1].Name, s.Caches[1].Entries, s.Caches[1].MaxEntries})
	assert.Nil(t, s.Redis)
}

func TestUnknownNameNeedsCreateMissing(t *testing.T) {
	cfg := manager.Config{Defaults: config.Cache{MaxEntries: 7}, Caches: caches{"users": {}}}
	_, err := open(t, cfg).Named("usres")
	require.ErrorContains(t, err, `did you mean "users"?`)
	cfg.CreateMissing = true
	assert.Equal(t, 7, bind(t, open(t, cfg), "orders").Stats().MaxEntries)
}

func TestCacheRefuses(t *testing.T) {
	m := open(t, manager.Config{})
	bind(t, m, "a")
	_, err := manager.Cache[int, bool](m, "a")
	require.ErrorContains(t, err, "values of type string, not bool")
	_, err = manager.Cache[int, string](m, "")
	require.ErrorContains(t, err, "needs a name")
	_, err = manager.Cache[int, string](nil, "a")
	require.ErrorContains(t, err, "the manager is nil")
}

func TestNewListsEveryMistake(t *testing.T) {
	_, err := manager.New(manager.Config{Caches: caches{"a": {Policy: "lur"}, "b": {Pool: "nowhere"}}})
	require.ErrorContains(t, err, "lur")
	require.ErrorContains(t, err, "nowhere")
}

func TestConfigIsCopied(t *testing.T) {
	cfg := manager.Config{Caches: caches{"a": {MaxEntries: 7}}}
	m := open(t, cfg)
	cfg.Caches["a"] = config.Cache{MaxEntries: 1}
	require.NoError(t, m.Add("b", config.Cache{}))
	assert.Equal(t, 7, bind(t, m, "a").Stats().MaxEntries)
	assert.Len(t, cfg.Caches, 1)
}

func TestEveryWayToOpen(t *testing.T) {
	const file = "caches:\n  a:\n    maxEntries: ${LIMIT}\n"
	limit := manager.WithVariables(map[string]string{"LIMIT": "7"})
	for name, open := range map[string]func() (*manager.Manager, error){
		"file":   func() (*manager.Manager, error) { return manager.Open(write(t, file), limit) },
		"reader": func() (*manager.Manager, error) { return manager.OpenReader(strings.NewReader(file), "c.yaml", limit) },
		"fs": func() (*manager.Manager, error) {
			return manager.OpenFS(fstest.MapFS{"c.yaml": {Data: []byte(file)}}, "c.yaml", limit)
		},
	} {
		m, err := open()
		require.NoError(t, err, name)
		assert.Equal(t, 7, bind(t, m, "a").Stats().MaxEntries, name)
		require.NoError(t, m.Close())
	}
}

func TestManagersShareNothing(t *testing.T) {
	first, second := open(t, manager.Config{}), open(t, manager.Config{})
	put(t, bind(t, first, "a"), 1)
	assert.False(t, has(bind(t, second, "a"), 1))
	require.NoError(t, first.Close())
	assert.True(t, remembers(t, bind(t, second, "a"), 1))
}

func TestClose(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {TTL: time.Hour, OffHeap: 1 << 20}}})
	c := bind(t, m, "a")
	put(t, c, 1)
	require.NoError(t, c.Close())
	assert.True(t, has(c, 1), "only the manager closes its caches")

	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() { assert.NoError(t, m.Close()) })
	}
	wg.Wait()
	assert.False(t, has(c, 1))
	assert.False(t, remembers(t, c, 1))
	for _, err := range []error{c.Put(t.Context(), 1, "v"), m.Add("b", config.Cache{}), m.Remove("a"), m.Reload(manager.Config{})} {
		assert.ErrorIs(t, err, cache.ErrClosed)
	}
}

func TestCloseReportsWhatWasNotWritten(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"a": {WriteBehind: &config.WriteBehind{BatchSize: 10, MaxDelay: time.Hour}}}})
	put(t, bind(t, m, "a", cache.WithWriter(cache.Writer[int, string]{
		Write: func(context.Context, []cache.Change[int, string]) error { return errSource },
	})), 1, 2)
	var lost *cache.WriteError[int, string]
	require.ErrorAs(t, m.Close(), &lost)
	assert.Equal(t, 2, lost.Lost)
}

func TestCachesStartNoGoroutines(t *testing.T) {
	const count = 5000
	cfg := manager.Config{Defaults: config.Cache{Heap: 1 << 20, TTL: time.Hour}, Caches: caches{}}
	for i := range count {
		cfg.Caches[fmt.Sprint("cache", i)] = config.Cache{}
	}
	before := runtime.NumGoroutine()
	m := open(t, cfg)
	require.Len(t, m.Names(), count)
	for name := range cfg.Caches {
		put(t, bind(t, m, name), 1)
	}
	assert.Less(t, runtime.NumGoroutine(), before+10)
}

func TestListenersHearOfChangesInOrder(t *testing.T) {
	var log bytes.Buffer
	m := open(t, manager.Config{}, manager.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	var heard []manager.Event
	m.Listen(func(manager.Event) { panic("listener") })
	stop := m.Listen(func(e manager.Event) {
		heard = append(heard, e)
		if e.Removed {
			assert.NoError(t, m.Add("replacement", config.Cache{}))
		}
	})
	bind(t, m, "made")
	require.NoError(t, m.Update("made", config.Cache{MaxEntries: 1}))
	require.NoError(t, m.Remove("made"))
	stop()
	require.NoError(t, m.Add("unheard", config.Cache{}))
	assert.Equal(t, []manager.Event{{Name: "made"}, {Name: "made", Removed: true}, {Name: "replacement"}}, heard)
	assert.Contains(t, log.String(), "listener panicked")
}

func TestLoadTracerSurroundsEachLoad(t *testing.T) {
	type span struct{}
	var ends []error
	m := open(t, manager.Config{}, manager.WithLoadTracer(func(ctx context.Context, name string) (context.Context, func(error)) {
		return context.WithValue(ctx, span{}, name), func(err error) { ends = append(ends, err) }
	}))
	c := bind(t, m, "a")
	_, err := c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (string, error) {
		assert.Equal(t, "a", ctx.Value(span{}))
		return "", errSource
	})
	require.ErrorIs(t, err, errSource)
	assert.True(t, remembers(t, c, 1))
	assert.Equal(t, []error{errSource, nil}, ends)
}

func TestProvidersCloseOnCleanup(t *testing.T) {
	check := func(m *manager.Manager, cleanup func(), err error) {
		require.NoError(t, err)
		c := bind(t, m, "a")
		assert.True(t, remembers(t, c, 1))
		cleanup()
		assert.False(t, remembers(t, c, 1))
	}
	check(manager.Provide(manager.Config{}))
	check(manager.ProvideFromFile(manager.ConfigFile(write(t, "caches:\n  a: {}\n"))))

	_, _, err := manager.ProvideFromFile(manager.ConfigFile(filepath.Join(t.TempDir(), "absent.yaml")))
	require.ErrorContains(t, err, "absent.yaml")
}
