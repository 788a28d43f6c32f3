package cluster

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

var (
	ctx   = context.Background()
	modes = []string{"invalidate", "shared"}
)

// configure returns a config with one cache, "c", and a prefix of the test's own.
func configure(t *testing.T, url string, c config.Cache) manager.Config {
	return manager.Config{
		// The timeout is long because a busy machine is not an outage.
		Redis:  &config.Redis{URL: url, Prefix: t.Name(), Timeout: 5 * time.Second},
		Caches: map[string]config.Cache{"c": c},
	}
}

func newManager(cfg manager.Config) (*manager.Manager, error) {
	return manager.New(cfg, manager.WithLogger(slog.New(slog.DiscardHandler)))
}

type instance struct {
	*cache.Cache[string, int]
	m *manager.Manager
	t *testing.T
}

func start(t *testing.T, cfg manager.Config) instance {
	t.Helper()
	m, err := newManager(cfg)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	c, err := manager.Cache[string, int](m, "c")
	require.NoError(t, err)
	return instance{c, m, t}
}

// load returns the cached value, or else loads v.
func (in instance) load(k string, v int) int {
	got, err := in.GetOrLoad(ctx, k, func(context.Context, string) (int, error) { return v, nil })
	if err != nil {
		in.t.Errorf("loading %s: %v", k, err)
	}
	return got
}

func (in instance) has(k string) bool {
	_, ok := in.Get(ctx, k)
	return ok
}

func (in instance) healthy() bool {
	s := in.m.Stats().Redis
	return s.Connected && s.PendingInvalidations == 0
}

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, 20*time.Second, 2*time.Millisecond)
}
