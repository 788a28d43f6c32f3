package store

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/pool"
)

const budget = 1 << 20

func TestFilesFollowThePoolsBudget(t *testing.T) {
	d, p := newDir(t, t.TempDir()), pool.New(pool.Options{Limit: budget})
	idle := onDisk(t, d, Options{Name: "idle", Pool: p, Persistent: true})
	busy := onDisk(t, d, Options{Name: "busy", Pool: p})
	reserved := onDisk(t, d, Options{Name: "reserved", Pool: p, Limit: budget / 4})
	files := func() int64 {
		return fileSize(t, d.file("idle", persistentExt)) + fileSize(t, d.file("busy", temporaryExt)) +
			fileSize(t, d.file("reserved", temporaryExt))
	}
	fill(idle, 0, 2000, 1000)
	fill(reserved, 0, 2000, 1000)
	require.Greater(t, idle.Stats().Bytes, int64(budget*7/10))

	rng := seeded(3)
	for range 10_000 {
		if n := rng.IntN(1000); !has(busy, n) {
			busy.Put(rec(n, 100+n*2))
			require.Equal(t, p.Stats().Bytes, files())
			require.LessOrEqual(t, files(), int64(budget))
		}
	}
	require.Greater(t, busy.Stats().Bytes, int64(budget*6/10))
	require.Greater(t, reserved.Stats().Bytes, int64(budget*24/100))
	require.Zero(t, busy.Stats().SkippedWrites)
	require.Equal(t, idle.Stats().Entries, held(t, idle, 0, 2000))

	reserved.Resize(budget/8, 0)
	p.Configure(pool.Options{Limit: budget / 4})
	require.LessOrEqual(t, files(), int64(budget/4))
}

func TestReopeningInASmallerPool(t *testing.T) {
	d := newDir(t, t.TempDir())
	s := onDisk(t, d, Options{Persistent: true})
	fill(s, 0, 2000, 1000)
	require.NoError(t, s.Close(""))

	p := pool.New(pool.Options{Limit: budget})
	s = onDisk(t, d, Options{Persistent: true, Pool: p, Pinned: true})
	require.LessOrEqual(t, fileSize(t, d.file("", persistentExt)), int64(budget))
	require.Greater(t, held(t, s, 0, 2000), 900)
	require.NoError(t, s.Close(""))
	require.Zero(t, p.Stats().Bytes)
}

func TestThePoolSparesPinnedStoresAndTakesWhatHasExpired(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := pool.New(pool.Options{Limit: budget})
		pinned, other := offHeap(t, Options{Pool: p, Pinned: true}), offHeap(t, Options{Pool: p})
		for n := range 700 {
			r := rec(n, 1000)
			r.Deadline = now() + int64(time.Minute)
			pinned.Put(r)
		}
		fill(other, 0, 900, 1000)
		require.Equal(t, 700, held(t, pinned, 0, 700))
		time.Sleep(time.Minute)
		synctest.Wait()
		fill(other, 0, 900, 1000)
		require.Greater(t, held(t, other, 0, 900), 850)
	})
}

func TestThePoolsLimitHoldsUnderManyWriters(t *testing.T) {
	p := pool.New(pool.Options{Limit: budget})
	var wg sync.WaitGroup
	for g := range 6 {
		s := offHeap(t, Options{Pool: p})
		wg.Go(func() {
			rng := seeded(g)
			for n := range 2000 {
				s.Put(rec(n, rng.IntN(3000)))
				s.Get(key(n / 2))
				assert.LessOrEqual(t, p.Stats().Bytes, int64(budget))
			}
			assert.Zero(t, s.Stats().Errors)
		})
	}
	wg.Wait()
	require.Greater(t, p.Stats().Bytes, int64(budget*9/10))
}
