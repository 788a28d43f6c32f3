package tiers

import (
	"bytes"
	"log/slog"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

var persistent = config.Cache{MaxEntries: 4, Disk: mib, Persistent: true}

// saved returns a directory in which "c" holds the keys 0 to 99, and its file.
func saved(t *testing.T) (dir, file string) {
	dir = t.TempDir()
	m := open(t, single(dir, persistent))
	fill(t, bind[[]byte](t, m, "c"), 0, 100)
	require.NoError(t, m.Close())
	files, _ := dataFiles(t, dir)
	require.Len(t, files, 1)
	return dir, files[0]
}

// heldOnRestart counts what a new manager finds of the keys 0 to 99.
func heldOnRestart(t *testing.T, dir string, opts ...manager.Option) int {
	m := open(t, single(dir, persistent), opts...)
	defer m.Close()
	return held(t, bind[[]byte](t, m, "c"), 0, 100)
}

func TestACleanCloseKeepsEntriesWithTheirTagsAndDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, _ := saved(t)
		synced := persistent
		synced.DiskSync = true
		m := open(t, single(dir, synced))
		c := bind[[]byte](t, m, "c")
		require.NoError(t, c.PutEntry(t.Context(), 0, cache.Entry[[]byte]{Value: blob(0), TTL: time.Hour}))
		require.NoError(t, c.PutEntry(t.Context(), 1, cache.Entry[[]byte]{Value: blob(1), Tags: []string{"tag"}}))
		require.NoError(t, m.Close())
		require.Equal(t, 100, heldOnRestart(t, dir))

		time.Sleep(time.Hour)
		m = open(t, single(dir, persistent))
		named, err := m.Named("c")
		require.NoError(t, err)
		require.NoError(t, named.EvictTags(t.Context(), "tag"))
		require.NoError(t, m.Close())
		require.Equal(t, 98, heldOnRestart(t, dir))
	})
}

func TestAnEvictBeforeAnyReadOfItsTypeIsKept(t *testing.T) {
	dir, _ := saved(t)
	m := open(t, single(dir, persistent))
	require.NoError(t, bind[struct{}](t, m, "c").Evict(t.Context(), 7))
	require.NoError(t, m.Close())
	require.Equal(t, 99, heldOnRestart(t, dir))

	m = open(t, single(dir, persistent))
	named, err := m.Named("c")
	require.NoError(t, err)
	require.NoError(t, named.Clear(t.Context()))
	require.NoError(t, m.Close())
	require.Zero(t, heldOnRestart(t, dir))
}

func TestEntriesOfAChangedTypeAreMisses(t *testing.T) {
	dir := t.TempDir()
	{
		type user struct{ Name string }
		m := open(t, single(dir, persistent))
		require.NoError(t, bind[user](t, m, "c").Put(t.Context(), 1, user{"a"}))
		require.NoError(t, m.Close())
	}
	type user struct{ Name, Email string }
	_, ok := bind[user](t, open(t, single(dir, persistent)), "c").Get(t.Context(), 1)
	require.False(t, ok)
}

func TestARunWithoutPersistenceLeavesNothingStale(t *testing.T) {
	for name, between := range map[string]config.Cache{
		"temporary disk": {Disk: mib},
		"no disk":        {},
		"disabled":       {Disk: mib, Persistent: true, Disabled: true},
	} {
		t.Run(name, func(t *testing.T) {
			dir, _ := saved(t)
			m := open(t, single(dir, between))
			require.NoError(t, bind[[]byte](t, m, "c").Evict(t.Context(), 7))
			require.NoError(t, m.Close())
			require.Zero(t, held(t, bind[[]byte](t, open(t, single(dir, persistent)), "c"), 7, 8))
		})
	}
}

func TestDamageLosesOnlyItsPart(t *testing.T) {
	dir, file := saved(t)
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	content[0]++
	content[bytes.Index(content, blob(50))]++
	require.NoError(t, os.WriteFile(file, content[:bytes.Index(content, blob(90))], 0o600))

	var log bytes.Buffer
	require.Equal(t, 89, heldOnRestart(t, dir, manager.WithLogger(slog.New(slog.NewTextHandler(&log, nil)))))
	require.Regexp(t, "damaged.*cache=c.*kept=89 lost=11", log.String())
}

func TestANewerFormatIsRefusedAndLeftUntouched(t *testing.T) {
	dir, file := saved(t)
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	copy(content[8:], "0002")
	require.NoError(t, os.WriteFile(file, content, 0o600))

	_, err = manager.New(single(dir, persistent))
	require.ErrorContains(t, err, "format 2 was written by a newer release")
	after, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, content, after)

	require.NoError(t, os.Remove(file))
	require.Zero(t, heldOnRestart(t, dir), "the refusal left the directory unlocked")
}

func TestDestroyAndCloseRemoveFiles(t *testing.T) {
	dir, _ := saved(t)
	cfg := single(dir, persistent)
	cfg.Caches["../temporary"] = config.Cache{Disk: mib}
	m := open(t, cfg)
	fill(t, bind[[]byte](t, m, "../temporary"), 0, 10)
	require.NoError(t, m.Destroy("c"))
	files, _ := dataFiles(t, dir)
	require.Len(t, files, 1)
	require.NoError(t, m.Close())
	files, _ = dataFiles(t, dir)
	require.Empty(t, files)
}

func TestAReloadResizesTheFile(t *testing.T) {
	dir, _ := saved(t)
	m := open(t, single(dir, persistent))
	c, smaller := bind[[]byte](t, m, "c"), persistent
	smaller.Disk = 64 << 10
	require.NoError(t, m.Reload(single(dir, smaller)))
	_, size := dataFiles(t, dir)
	require.LessOrEqual(t, size, int64(64<<10))
	require.Greater(t, held(t, c, 0, 100), 45)
}
