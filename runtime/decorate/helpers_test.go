package decorate_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	errSource = errors.New("the source failed")
	errNoRow  = errors.New("no such row")
)

type (
	options = decorate.Options
	slot    = decorate.Slot[string]
	method  = func(context.Context, int, *decorate.Call) (string, error)
)

// fixture is a manager that makes any cache from one description. Its methods
// work on int keys and string values.
type fixture struct {
	t       *testing.T
	manager *manager.Manager
	binder  *decorate.Binder
}

// with runs test in a bubble, and then checks the caches' invariants.
func with(t *testing.T, cfg config.Cache, test func(t *testing.T, f fixture)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		m, err := manager.New(manager.Config{Defaults: cfg, DiskDir: t.TempDir()}, manager.WithLogger(slog.New(slog.DiscardHandler)))
		require.NoError(t, err)
		defer func() { assert.NoError(t, m.Close()) }()
		f := fixture{t, m, decorate.NewBinder(m, "CachedT")}
		test(t, f)
		require.NoError(t, f.binder.Err())
		for _, name := range m.Names() {
			n, err := m.Named(name)
			require.NoError(t, err)
			assert.NoError(t, (*engine.Cache)(n).Check())
		}
	})
}

func inEachTier(t *testing.T, cfg config.Cache, test func(t *testing.T, f fixture)) {
	t.Helper()
	offHeap, disk := cfg, cfg
	offHeap.Heap, offHeap.OffHeap = config.None, 1<<20
	disk.Heap, disk.Disk = config.None, 4<<20
	for name, cfg := range map[string]config.Cache{"heap": cfg, "off-heap": offHeap, "disk": disk} {
		t.Run(name, func(t *testing.T) { with(t, cfg, test) })
	}
}

func (f fixture) reader(o options) *decorate.Reader[int, string] {
	return decorate.NewReader[int, string](f.binder, o)
}

func (f fixture) writer(o options) *decorate.Writer[int, string] {
	return decorate.NewWriter[int, string](f.binder, o)
}

func (f fixture) cache(o options) *cache.Cache[int, string] {
	f.t.Helper()
	c, err := manager.Cache(f.manager, o.Cache, cache.InSpace[int, string](o.Space))
	require.NoError(f.t, err)
	return c
}

func (f fixture) put(o options, key int, value string, tags ...string) {
	f.t.Helper()
	require.NoError(f.t, f.cache(o).PutEntry(f.t.Context(), key, cache.Entry[string]{Value: value, Tags: tags}))
}

func (f fixture) holds(o options, key int, want string) {
	f.t.Helper()
	got, ok := f.cache(o).Get(f.t.Context(), key)
	assert.True(f.t, ok, "%s lacks key %d", o.Cache, key)
	assert.Equal(f.t, want, got)
}

func (f fixture) lacks(o options, key int) {
	f.t.Helper()
	got, ok := f.cache(o).Get(f.t.Context(), key)
	assert.False(f.t, ok, "%s holds %q under key %d", o.Cache, got, key)
}

func (f fixture) loads(want string, m method, slots ...slot) {
	f.t.Helper()
	got, err := decorate.Load(f.t.Context(), 0, m, slots...)
	assert.NoError(f.t, err)
	assert.Equal(f.t, want, got)
}

var inA, inB = options{Cache: "a"}, options{Cache: "b"}

func returning(value string) method {
	return func(context.Context, int, *decorate.Call) (string, error) { return value, nil }
}

func failing(err error) method {
	return func(context.Context, int, *decorate.Call) (string, error) { return "", err }
}

// A gate is a method that returns what it is sent.
type gate chan string

func (g gate) method(context.Context, int, *decorate.Call) (string, error) { return <-g, nil }

type outcome struct {
	value string
	err   error
}

// start calls Load on a goroutine, and returns once that is done or blocked.
func start(ctx context.Context, m method, slots ...slot) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		v, err := decorate.Load(ctx, 0, m, slots...)
		done <- outcome{v, err}
	}()
	synctest.Wait()
	return done
}

func advance(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
