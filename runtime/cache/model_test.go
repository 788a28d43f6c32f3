package cache_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

type modelEntry struct {
	value         int
	tag           string
	expires, idle time.Time
}

// The reference is a map with no limit. A cache that has room must agree with it
// exactly; one that has not may miss, but never give another answer.
func TestAgreesWithAMap(t *testing.T) {
	const ttl, tti = 90 * time.Second, 40 * time.Second
	configs := map[string]cache.Config{"roomy": {}, "bytes": {Heap: 4000}}
	for _, policy := range []string{"adaptive", "lru", "lfu", "fifo", "clock"} {
		configs[policy] = cache.Config{Policy: policy, MaxEntries: 20}
	}
	for name, cfg := range configs {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cfg.TTL, cfg.TTI = ttl, tti
				c := open(t, cfg, cache.WithAdvisor(func(k, _ int) bool { return k%17 == 0 }))
				ctx, rng, model := t.Context(), rand.New(rand.NewPCG(7, 7)), map[int]modelEntry{}
				for step := range 6000 {
					k, now, tag := rng.IntN(100), time.Now(), string(rune('a'+rng.IntN(20)))
					switch op := rng.IntN(1000); {
					case op < 400:
						put(t, c, k, step, tag)
						model[k] = modelEntry{step, tag, now.Add(ttl), now.Add(tti)}
						holds(t, c, k, step)
					case op < 440:
						require.NoError(t, c.Evict(ctx, k))
						delete(model, k)
					case op < 450:
						require.NoError(t, c.EvictTags(ctx, tag))
						maps.DeleteFunc(model, func(_ int, e modelEntry) bool { return e.tag == tag })
					case op < 452:
						require.NoError(t, c.Clear(ctx))
						clear(model)
					case op < 500:
						time.Sleep(time.Duration(rng.IntN(10)) * time.Second)
					default:
						want, live := model[k]
						live = live && now.Before(slices.MinFunc([]time.Time{want.expires, want.idle}, time.Time.Compare))
						got, ok := c.Get(ctx, k)
						require.True(t, ok == live || (!ok && name != "roomy"), "step %d: hit is %v", step, ok)
						if ok {
							require.Equal(t, want.value, got)
							want.idle = now.Add(tti)
							model[k] = want
						}
					}
					if step%50 == 0 {
						require.NoError(t, (*engine.Cache)(c.Named()).Check())
						s := c.Stats()
						require.LessOrEqual(t, s.HeapBytes, cfg.Heap)
						require.True(t, s.MaxEntries == 0 || s.Entries <= s.MaxEntries)
					}
				}
			})
		})
	}
}
