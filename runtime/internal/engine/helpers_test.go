// These tests hold the promises where two features meet. Those of one feature are
// with the public packages.
package engine_test

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
)

type caches = map[string]config.Cache

var errSource = errors.New("the source failed")

func open(t *testing.T, cfg manager.Config) *manager.Manager {
	t.Helper()
	m, err := manager.New(cfg, manager.WithLogger(slog.New(slog.DiscardHandler)))
	require.NoError(t, err)
	t.Cleanup(func() { _ = m.Close() })
	return m
}

func bind(t *testing.T, m *manager.Manager, name string, opts ...cache.Option[int, string]) *cache.Cache[int, string] {
	t.Helper()
	c, err := manager.Cache(m, name, opts...)
	require.NoError(t, err)
	return c
}

func reader(m *manager.Manager, o decorate.Options) *decorate.Reader[int, string] {
	return decorate.NewReader[int, string](decorate.NewBinder(m, "T"), o)
}

func answer(v string, err error) func(context.Context, int, *decorate.Call) (string, error) {
	return func(context.Context, int, *decorate.Call) (string, error) { return v, err }
}

func lacks(t *testing.T, c *cache.Cache[int, string], key int) {
	t.Helper()
	v, ok := c.Get(t.Context(), key)
	assert.False(t, ok, "key %d holds %q", key, v)
}

// source is a table behind a cache.
type source struct{ rows sync.Map }

func (s *source) load(_ context.Context, k int) (string, error) {
	v, _ := s.rows.Load(k)
	text, _ := v.(string)
	return text, nil
}

func (s *source) writer() cache.Option[int, string] {
	return cache.WithWriter(cache.Writer[int, string]{Write: func(_ context.Context, changes []cache.Change[int, string]) error {
		for _, c := range changes {
			s.rows.Store(c.Key, c.Value)
		}
		return nil
	}})
}

func slowQueue() *config.WriteBehind { return &config.WriteBehind{BatchSize: 10, MaxDelay: time.Hour} }

// twoInstances returns the same cache on two managers that have reached Redis.
func twoInstances(t *testing.T, cfg config.Cache, opts ...cache.Option[int, string]) (m *manager.Manager, a, b *cache.Cache[int, string]) {
	t.Helper()
	whole := manager.Config{Redis: &config.Redis{URL: redistest.New(t).URL()}, Caches: caches{"a": cfg}}
	m = open(t, whole)
	a, b = bind(t, m, "a", opts...), bind(t, open(t, whole), "a")
	require.Eventually(t, func() bool {
		_ = b.Put(t.Context(), -1, "probe")
		_, ok := a.Get(t.Context(), -1)
		return ok
	}, 10*time.Second, 10*time.Millisecond)
	return m, a, b
}
