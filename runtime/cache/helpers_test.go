package cache_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errSource = errors.New("the source failed")

// open returns a cache whose invariants are checked when the test ends.
func open[K, V any](t *testing.T, cfg cache.Config, opts ...cache.Option[K, V]) *cache.Cache[K, V] {
	t.Helper()
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	c, err := cache.New(cfg, opts...)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, (*engine.Cache)(c.Named()).Check())
		assert.NoError(t, c.Close())
	})
	return c
}

// layouts are the arrangements of tiers under which every promise must hold.
var layouts = map[string]cache.Config{
	"heap":      {},
	"bytes":     {Heap: 1 << 20, Strict: true},
	"all tiers": {MaxEntries: 4, OffHeap: 1 << 20, Disk: 4 << 20},
	"no heap":   {NoHeap: true, OffHeap: 1 << 20},
}

// inEachLayout runs test in a bubble of its own for each layout.
func inEachLayout(t *testing.T, test func(t *testing.T, cfg cache.Config)) {
	t.Helper()
	for name, cfg := range layouts {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, cfg) }) })
	}
}

func returning(value string) func(context.Context, int) (string, error) {
	return func(context.Context, int) (string, error) { return value, nil }
}

func failing(context.Context, int) (string, error) { return "", errSource }

// A gate is a loader that returns what it is sent.
type gate chan string

func (g gate) load(ctx context.Context, _ int) (string, error) {
	select {
	case v := <-g:
		return v, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

type outcome struct {
	value string
	err   error
}

// start calls GetOrLoad on a goroutine, and returns once that is done or blocked.
func start(ctx context.Context, c *cache.Cache[int, string], key int, load func(context.Context, int) (string, error)) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		v, err := c.GetOrLoad(ctx, key, load)
		done <- outcome{v, err}
	}()
	synctest.Wait()
	return done
}

func holds[K, V any](t *testing.T, c *cache.Cache[K, V], key K, want V) {
	t.Helper()
	got, ok := c.Get(t.Context(), key)
	if assert.True(t, ok, "key %v is absent", key) {
		assert.Equal(t, want, got)
	}
}

func lacks[K, V any](t *testing.T, c *cache.Cache[K, V], key K) {
	t.Helper()
	got, ok := c.Get(t.Context(), key)
	assert.False(t, ok, "key %v holds %v", key, got)
}

func put[K, V any](t *testing.T, c *cache.Cache[K, V], key K, value V, tags ...string) {
	t.Helper()
	require.NoError(t, c.PutEntry(t.Context(), key, cache.Entry[V]{Value: value, Tags: tags}))
}

func loads[K, V any](ctx context.Context, t *testing.T, c *cache.Cache[K, V], key K, load func(context.Context, K) (V, error), want V) {
	t.Helper()
	got, err := c.GetOrLoad(ctx, key, load)
	assert.NoError(t, err)
	assert.Equal(t, want, got)
}
