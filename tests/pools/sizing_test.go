package pools

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

type user struct {
	ID          int64
	Name, Email string
	Status      string
	Roles       []string
	Created     time.Time
	Address     *address
	prefs       map[string]any
}

type address struct {
	Street, City string
	resident     *user
}

func text(r *rand.Rand, least, most int) string {
	return strings.Repeat("x", least+r.IntN(most-least))
}

func newUser(r *rand.Rand) *user {
	u := &user{Name: text(r, 5, 25), Email: text(r, 15, 40), Status: "active", Created: time.Now(), prefs: map[string]any{}}
	u.Address = &address{text(r, 10, 40), text(r, 4, 15), u}
	for i := range r.IntN(12) {
		u.Roles = append(u.Roles, text(r, 4, 12))
		u.prefs[fmt.Sprint("option", i)] = []any{r.Float64(), text(r, 2, 60), true}[i%3]
	}
	return u
}

// writer returns a function that puts the ith entry of a new cache.
func writer[K, V any](t *testing.T, m *manager.Manager, name string, entry func(i int) (K, cache.Entry[V])) func(int) {
	c, err := manager.Cache[K, V](m, name)
	require.NoError(t, err)
	return func(i int) {
		k, e := entry(i)
		if err := c.PutEntry(t.Context(), k, e); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAFullPoolHoldsItsLimitOfLiveHeap(t *testing.T) {
	const limit = 4 * mib
	r := rand.New(rand.NewPCG(1, 2))
	type kind func(m *manager.Manager) func(int)
	kinds := map[string]kind{
		"numbers": func(m *manager.Manager) func(int) {
			return writer(t, m, "numbers", func(i int) (int, cache.Entry[int]) { return i, cache.Entry[int]{Value: i} })
		},
		"strings": func(m *manager.Manager) func(int) {
			return writer(t, m, "strings", func(i int) (string, cache.Entry[string]) {
				return fmt.Sprint("session:", i), cache.Entry[string]{Value: text(r, 10, 200), TTL: time.Hour}
			})
		},
		"structs": func(m *manager.Manager) func(int) {
			return writer(t, m, "structs", func(i int) (int, cache.Entry[*user]) { return i, cache.Entry[*user]{Value: newUser(r)} })
		},
		"pages": func(m *manager.Manager) func(int) {
			return writer(t, m, "pages", func(i int) (int, cache.Entry[[]byte]) {
				return i, cache.Entry[[]byte]{Value: make([]byte, r.IntN(1<<r.IntN(17)))}
			})
		},
		"slice keys": func(m *manager.Manager) func(int) {
			return writer(t, m, "slice keys", func(i int) ([]string, cache.Entry[int]) {
				return []string{fmt.Sprint(i), text(r, 10, 100)}, cache.Entry[int]{}
			})
		},
		"tagged": func(m *manager.Manager) func(int) {
			return writer(t, m, "tagged", func(i int) (int, cache.Entry[string]) {
				return i, cache.Entry[string]{Value: text(r, 10, 200), Tags: []string{fmt.Sprint("user:", i), fmt.Sprint("team:", i%50)}}
			})
		},
	}
	mixes := map[string][]kind{}
	for name, k := range kinds {
		mixes[name], mixes["mixed"] = []kind{k}, append(mixes["mixed"], k)
	}
	for name, mix := range mixes {
		before := liveHeap()
		m, err := manager.New(pooled(config.Pool{Heap: limit}, nil))
		require.NoError(t, err)
		var writers []func(int)
		for _, k := range mix {
			writers = append(writers, k(m))
		}
		for i, full := 0, 0; full == 0 || i < 3*full; i++ {
			writers[i%len(writers)](i)
			if full == 0 && i%100 == 0 && budget(m).Bytes > limit-limit/50 {
				full = i
			}
		}
		held := liveHeap() - before
		t.Logf("%s: %.1f%% of the limit", name, 100*float64(held)/limit)
		assert.InEpsilon(t, limit, held, 0.15, name)
		require.NoError(t, m.Close())
	}
}

// stated counts how often it is asked for its size.
type stated struct{ asked *atomic.Int64 }

func (s stated) CacheSize() int64 {
	s.asked.Add(1)
	return 10 * kib
}

func TestOnlyPutsUnderAByteLimitAreSized(t *testing.T) {
	m := open(t, manager.Config{Caches: caches{"counted": {MaxEntries: 10}, "sized": {Heap: mib}}})
	for name, want := range map[string]int64{"counted": 0, "sized": 1} {
		c, v := bind[stated](t, m, name), stated{new(atomic.Int64)}
		require.NoError(t, c.Put(t.Context(), 1, v))
		_, ok := c.Get(t.Context(), 1)
		require.True(t, ok)
		assert.InDelta(t, want*10*kib, c.Stats().HeapBytes, 256, name)
		require.NoError(t, c.Evict(t.Context(), 1))
		assert.Equal(t, want, v.asked.Load(), name)
	}
}

func TestPassingASizingLimitIsLoggedAndCounted(t *testing.T) {
	for _, limits := range []config.Cache{{Heap: mib, SizeMaxDepth: 1}, {Heap: mib, SizeMaxObjects: 10}} {
		var log bytes.Buffer
		m := open(t, manager.Config{Defaults: limits}, manager.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		c, rows := bind[[][][]byte](t, m, "tables"), make([][][]byte, 100)
		require.NoError(t, c.Put(t.Context(), 1, rows))
		assert.Zero(t, c.Stats().SizingLimitHits)
		for i := range rows {
			rows[i] = [][]byte{make([]byte, kib)}
		}
		require.NoError(t, c.Put(t.Context(), 1, rows))
		assert.EqualValues(t, 1, c.Stats().SizingLimitHits)
		assert.Equal(t, 1, c.Stats().Entries)
		assert.Contains(t, log.String(), "tables")
	}
}

func TestSoftPoolYieldsToTheProgram(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(liveHeap() + 128*mib))
	synctest.Test(t, func(t *testing.T) {
		const limit = 48 * mib
		m := open(t, pooled(config.Pool{Heap: limit, Soft: true}, nil), manager.WithLogger(slog.New(slog.DiscardHandler)))
		c := bind[[]byte](t, m, "a")
		refill := func() {
			for key := range 800 {
				require.NoError(t, c.Put(t.Context(), key, make([]byte, 64*kib)))
			}
		}
		settle := func() {
			for range 3 {
				runtime.GC()
				time.Sleep(time.Second)
			}
		}
		refill()
		settle()
		assert.EqualValues(t, limit, budget(m).Limit)

		ballast := make([]byte, 76*mib)
		settle()
		assert.Less(t, budget(m).Limit, int64(limit*2/3))
		assert.LessOrEqual(t, budget(m).Bytes, budget(m).Limit)
		runtime.KeepAlive(ballast)

		settle()
		refill()
		assert.EqualValues(t, limit, budget(m).Limit)
		assert.Greater(t, budget(m).Bytes, int64(limit-mib))
	})
}
