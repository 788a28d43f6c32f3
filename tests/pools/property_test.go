package pools

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

// weight is a value that is charged as many bytes as it says.
type weight int64

func (w weight) CacheSize() int64 { return int64(w) }

const (
	members = 5
	keys    = 200
	// Entries are put, and so expire, only on ticks. Between ticks, those that
	// have expired have also been swept.
	tick = 500 * time.Millisecond
)

func memberName(i int) string { return fmt.Sprint("cache", i) }

func randomConfig(r *rand.Rand) manager.Config {
	p := config.Pool{
		Heap:    config.Size(64*kib + r.IntN(256*kib)),
		Evictor: []string{"balanced", "largest"}[r.IntN(2)],
		Strict:  r.IntN(2) == 0,
	}
	all := caches{}
	for i := range members {
		all[memberName(i)] = config.Cache{
			Heap:       []config.Size{0, 0, config.Percent(10), 12 * kib}[r.IntN(4)],
			MaxEntries: []int{0, 0, 20}[r.IntN(3)],
			TTL:        []time.Duration{0, time.Second, time.Minute}[r.IntN(3)],
		}
	}
	all["pinned"] = config.Cache{Pinned: true, TTL: time.Second}
	return pooled(p, all)
}

// act does one random thing to the pool or one of its caches.
func act(t *testing.T, r *rand.Rand, m *manager.Manager, all []*cache.Cache[int, weight]) {
	ctx, c, key := t.Context(), all[r.IntN(len(all))], r.IntN(keys)
	switch op := r.IntN(1000); {
	case op < 600:
		assert.NoError(t, c.Put(ctx, key, weight(r.IntN(1<<r.IntN(15)))))
	case op < 605:
		assert.NoError(t, c.Put(ctx, key, mib))
	case op < 850:
		c.Get(ctx, key)
	case op < 970:
		assert.NoError(t, c.Evict(ctx, key))
	case op < 974:
		assert.NoError(t, c.Clear(ctx))
	case op < 990:
		time.Sleep(time.Duration(r.IntN(2)) * tick)
	case op < 995:
		assert.NoError(t, m.Reload(randomConfig(r)))
	default:
		// A cache comes and goes. A reload by another writer may remove it
		// first, so each step may rightly fail.
		name := fmt.Sprint("guest", r.Uint64())
		_ = m.Add(name, config.Cache{})
		if guest, err := manager.Cache[int, weight](m, name); err == nil {
			for key := range 20 {
				_ = guest.Put(ctx, key, kib)
			}
		}
		_ = m.Remove(name)
	}
}

func TestAccountsEqualTheSumOfTheEntries(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { checkAccounts(t, seed) })
		})
	}
}

func checkAccounts(t *testing.T, seed uint64) {
	m := open(t, randomConfig(rand.New(rand.NewPCG(seed, 0))), manager.WithLogger(slog.New(slog.DiscardHandler)))
	all := []*cache.Cache[int, weight]{bind[weight](t, m, "pinned")}
	for i := range members {
		all = append(all, bind(t, m, memberName(i), cache.WithAdvisor(func(key int, _ weight) bool { return key%5 < i })))
	}
	require.NoError(t, all[0].Put(t.Context(), 0, 0))
	overhead := all[0].Stats().HeapBytes

	for round := range uint64(5) {
		var wg sync.WaitGroup
		for worker := range uint64(4) {
			wg.Go(func() {
				r := rand.New(rand.NewPCG(seed, 1+round*4+worker))
				for range 600 {
					act(t, r, m, all)
				}
			})
		}
		wg.Wait()
		time.Sleep(tick / 2)
		synctest.Wait()

		var total int64
		for _, c := range all {
			var sum int64
			for key := range keys {
				if w, ok := c.Get(t.Context(), key); ok {
					sum += int64(w) + overhead
				}
			}
			s := c.Stats()
			require.Equal(t, sum, s.HeapBytes, s.Name)
			if s.HeapLimit > 0 {
				require.LessOrEqual(t, sum, s.HeapLimit, s.Name)
			}
			total += sum
		}
		require.Equal(t, total, budget(m).Bytes)
		// Only pinned entries can outlast a cut in the limit.
		require.LessOrEqual(t, total-all[0].Stats().HeapBytes, budget(m).Limit)
		time.Sleep(tick / 2)
	}
	for _, c := range all {
		require.NoError(t, c.Clear(t.Context()))
	}
	assert.Zero(t, budget(m).Bytes)
}
