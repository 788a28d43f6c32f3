package browser

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
)

type caches = map[string]config.Cache

func newManager(t *testing.T, cfg manager.Config) *manager.Manager {
	t.Helper()
	m, err := manager.New(cfg)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func serve(t *testing.T, h http.Handler) string {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

func openAdmin(t *testing.T, m *manager.Manager, o admin.Options) tab {
	t.Helper()
	return open(t, serve(t, admin.Handler(m, o)))
}

// use loads entries values of size bytes into a cache, unless they are there,
// and then hits the first of them.
func use(t *testing.T, m *manager.Manager, name string, entries, size, hits int) {
	t.Helper()
	c, err := manager.Cache[int, []byte](m, name)
	require.NoError(t, err)
	for key := range entries {
		_, err := c.GetOrLoad(t.Context(), key, func(context.Context, int) ([]byte, error) { return make([]byte, size), nil })
		require.NoError(t, err)
	}
	for range hits {
		_, ok := c.Get(t.Context(), 0)
		require.True(t, ok)
	}
}

func entries(t *testing.T, m *manager.Manager, name string) int {
	t.Helper()
	n, err := m.Named(name)
	require.NoError(t, err)
	return n.Stats().Entries
}
