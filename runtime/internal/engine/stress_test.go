package engine_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// Readers, writers and an administrator race on a versioned source.
func TestNoStaleReadWhileCachesChange(t *testing.T) {
	for name, base := range map[string]config.Cache{
		"heap": {}, "pool": {Pool: "p"}, "tiers": {OffHeap: 1 << 20, Disk: 4 << 20}, "persistent": {Disk: 4 << 20, Persistent: true},
	} {
		t.Run(name, func(t *testing.T) {
			const keys = 8
			m := open(t, manager.Config{DiskDir: t.TempDir(), Pools: map[string]config.Pool{"p": {Heap: 2 << 10}}, Caches: caches{"a": base, "b": base}})
			cs := []*cache.Cache[int, string]{bind(t, m, "a"), bind(t, m, "b")}
			a, b := reader(m, decorate.Options{Cache: "a", Tagged: true}), reader(m, decorate.Options{Cache: "b", Tagged: true})
			w := decorate.NewWriter[int, string](decorate.NewBinder(m, "T"), decorate.Options{Cache: "a"})
			_, _ = cs[0].Listen(func(cache.Event[int, string]) { cs[0].Stats() })
			var version, floor [keys]atomic.Int64
			var stale, reads atomic.Int64
			var done atomic.Bool
			var wg sync.WaitGroup
			run := func(seed uint64, f func(r *rand.Rand, k int)) {
				wg.Go(func() {
					for r := rand.New(rand.NewPCG(seed, 0)); !done.Load(); runtime.Gosched() {
						f(r, r.IntN(keys))
					}
				})
			}
			get := func(k int) string { defer runtime.Gosched(); return strconv.FormatInt(version[k].Load(), 10) }
			check := func(v string, least int64) {
				reads.Add(1)
				if n, _ := strconv.ParseInt(v, 10, 64); n < least {
					stale.Add(1)
				}
			}
			for i := range uint64(5) {
				run(i, func(r *rand.Rand, k int) {
					least := floor[k].Load()
					if r.IntN(2) == 0 {
						v, err := decorate.Load(t.Context(), k, func(_ context.Context, k int, c *decorate.Call) (string, error) {
							c.Tag(0, strconv.Itoa(k))
							c.Tag(1, strconv.Itoa(k))
							if rand.IntN(5) == 0 {
								return "", errSource
							}
							return get(k), nil
						}, a.At(k), b.At(k))
						if err == nil {
							check(v, least)
						}
						return
					}
					ks := []int{k, r.IntN(keys), r.IntN(keys)}
					items, _ := decorate.LoadEach(t.Context(), 3, ks, func(_ context.Context, ks []int, b *decorate.Batch[string]) error {
						for _, i := range b.Missing() {
							b.Set(i, get(ks[i]))
							b.Tag(0, i, strconv.Itoa(ks[i]))
						}
						return nil
					}, a.Each(ks))
					if items != nil {
						check(items[0].Value, least)
					}
				})
			}
			for i := range uint64(3) {
				run(10+i, func(r *rand.Rand, k int) {
					ctx, end := t.Context(), func() error { return nil }
					if r.IntN(3) == 0 {
						var tx *cache.Tx
						ctx, tx = cache.Begin(ctx)
						end = tx.Commit
					}
					put := w.Begin(ctx)
					v := version[k].Add(1)
					runtime.Gosched()
					switch r.IntN(8) {
					case 0:
						_ = cs[0].EvictTags(ctx, strconv.Itoa(k))
					case 1:
						_ = cs[0].EvictFunc(ctx, func(x int) bool { return x == k })
					case 2:
						_ = cs[0].Evict(ctx, k)
					default:
						put.Put(k, strconv.FormatInt(v, 10), strconv.Itoa(k))
					}
					put.End()
					_ = cs[1].Evict(ctx, k)
					_ = end()
					for old := floor[k].Load(); old < v && !floor[k].CompareAndSwap(old, v); {
						old = floor[k].Load()
					}
				})
			}
			for r, changes := rand.New(rand.NewPCG(20, 0)), int64(0); changes < 100; changes++ {
				name, cfg := []string{"a", "b"}[r.IntN(2)], base
				cfg.MaxEntries, cfg.Copy, cfg.Disabled = 2+r.IntN(10), r.IntN(2) == 0, r.IntN(8) == 0
				cfg.TTL, cfg.TTI = time.Duration(r.IntN(3))*2*time.Millisecond, time.Duration(r.IntN(3))*time.Millisecond
				cfg.RefreshAfter, cfg.StaleIfError = time.Duration(r.IntN(2))*200*time.Microsecond, time.Duration(r.IntN(2))*time.Second
				cfg.Policy = []string{"lru", "lfu", "adaptive", "clock"}[r.IntN(4)]
				if cfg.Pool == "" {
					cfg.Heap = config.Size(r.IntN(2) * 1024)
				}
				if r.IntN(4) == 0 {
					assert.NoError(t, m.Remove(name))
					assert.NoError(t, m.Add(name, cfg))
				} else {
					assert.NoError(t, m.Update(name, cfg))
				}
				for until := reads.Load() + 20; reads.Load() < until; {
					runtime.Gosched()
				}
			}
			done.Store(true)
			wg.Wait()
			assert.Zero(t, stale.Load())
			for _, c := range cs {
				assert.NoError(t, (*engine.Cache)(c.Named()).Check())
			}
		})
	}
}
