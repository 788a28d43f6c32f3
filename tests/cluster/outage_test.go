package cluster

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager/config"
)

func TestACutConnectionHealsBothWays(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	for _, mode := range modes {
		t.Run(mode, func(t *testing.T) {
			proxy := redistest.NewProxy(t, server.Addr)
			a := start(t, configure(t, proxy.URL(), config.Cache{Cluster: mode}))
			b := start(t, configure(t, server.URL(), config.Cache{Cluster: mode}))
			for _, in := range []instance{a, b} {
				in.load("a writes", 1)
				in.load("b writes", 1)
			}
			proxy.Cut()
			require.NoError(t, a.Evict(ctx, "a writes"))
			require.NoError(t, b.Evict(ctx, "b writes"))
			require.Equal(t, 2, a.load("a writes", 2))
			require.Equal(t, 2, a.load("a writes", 3), "it still caches locally")
			require.Equal(t, 1, a.m.Stats().Redis.PendingInvalidations)

			proxy.Restore()
			eventually(t, func() bool { return a.healthy() && !a.has("b writes") && !b.has("a writes") })
			require.Equal(t, 2, a.load("a writes", 2))
		})
	}
}

func TestMaxStalenessBoundsAnInstanceThatIsCutOff(t *testing.T) {
	t.Parallel()
	proxy := redistest.NewProxy(t, redistest.New(t).Addr)
	cfg := configure(t, proxy.URL(), config.Cache{Cluster: "invalidate"})
	cfg.Redis.MaxStaleness = time.Second
	a := start(t, cfg)
	eventually(t, func() bool { a.load("k", 1); return a.has("k") })
	proxy.Hang()
	eventually(t, func() bool { return !a.has("k") })
	require.Equal(t, 2, a.load("k", 2))
	require.Equal(t, 3, a.load("k", 3))
	proxy.Restore()
	eventually(t, func() bool { a.load("k", 4); return a.has("k") })
}

func TestAnInstanceStartsWithoutRedis(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	server.Kill()
	cfg := configure(t, server.URL(), config.Cache{Cluster: "shared"})
	a := start(t, cfg)
	require.Equal(t, 1, a.load("k", 1))
	require.NoError(t, server.Restart())
	eventually(t, a.healthy)
	require.Equal(t, 2, a.load("k", 2), "it cannot know what it missed")
	require.Equal(t, 2, start(t, cfg).load("k", 3))
}

func TestSentinelFailOver(t *testing.T) {
	t.Parallel()
	group := redistest.NewSentinel(t)
	cfg := configure(t, group.Watcher.URL(), config.Cache{Cluster: "shared"})
	cfg.Redis.MasterName = redistest.MasterName
	a, b := start(t, cfg), start(t, cfg)
	a.load("k", 1)
	require.Equal(t, 1, b.load("k", 0))

	group.Master.Kill()
	require.NoError(t, a.Evict(ctx, "k"))
	require.Equal(t, 2, a.load("k", 2))
	require.NoError(t, group.FailOver())
	eventually(t, func() bool { return a.healthy() && b.healthy() && !b.has("k") })
	require.NoError(t, a.Put(ctx, "k", 3))
	eventually(t, func() bool { v, _ := b.Get(ctx, "k"); return v == 3 })
}

func TestADiskOutlivesARestartUnlessItMissedAWrite(t *testing.T) {
	t.Parallel()
	url := redistest.New(t).URL()
	cfg := configure(t, url, config.Cache{Cluster: "invalidate", Disk: 16 * config.MiB, Persistent: true})
	cfg.DiskDir = t.TempDir()
	a := start(t, cfg)
	require.NoError(t, a.Put(ctx, "k", 1))
	require.NoError(t, a.m.Close())

	a = start(t, cfg)
	require.Equal(t, 1, a.load("k", 2))
	require.NoError(t, a.m.Close())

	require.NoError(t, start(t, configure(t, url, config.Cache{Cluster: "invalidate"})).Evict(ctx, "k"))
	require.False(t, start(t, cfg).has("k"))
}
