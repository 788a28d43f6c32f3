package redis

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

const keys = 4096

var (
	ctx     = context.Background()
	payload = strings.Repeat("x", 200)
	errMiss = errors.New("missed")
)

func check(b *testing.B, err error) {
	if err != nil {
		b.Fatal(err)
	}
}

func open(b *testing.B, server *redistest.Server, c config.Cache) *cache.Cache[int, string] {
	m, err := manager.New(manager.Config{
		Redis:  &config.Redis{URL: server.URL(), Timeout: 5 * time.Second},
		Caches: map[string]config.Cache{"c": c},
	})
	check(b, err)
	b.Cleanup(func() { check(b, m.Close()) })
	typed, err := manager.Cache[int, string](m, "c")
	check(b, err)
	return typed
}

func mustHit(context.Context, int) (string, error) { return "", errMiss }

// spread makes n reads between the callers, no two of whom share a key.
func spread(b *testing.B, n, callers int, read func(k int) error) time.Duration {
	start := time.Now()
	var wg sync.WaitGroup
	for c := range callers {
		wg.Go(func() {
			for i := c; i < n; i += callers {
				if err := read(i % keys); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
	return time.Since(start)
}

// BenchmarkRedisHit reads tagged entries through a cache with no heap tier, and
// the same payload with a bare GET. The two take turns, so that they meet the
// same noise.
func BenchmarkRedisHit(b *testing.B) {
	for _, callers := range []int{1, 64} {
		b.Run(fmt.Sprint("callers=", callers), func(b *testing.B) {
			server := redistest.New(b)
			c := open(b, server, config.Cache{Cluster: "shared", Heap: config.None, TTL: time.Hour})
			client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{server.Addr}, DisableCache: true})
			check(b, err)
			defer client.Close()
			names := make([]string, keys)
			for k := range names {
				names[k] = "bare:" + strconv.Itoa(k)
				check(b, client.Do(ctx, client.B().Set().Key(names[k]).Value(payload).Ex(time.Hour).Build()).Error())
				check(b, c.PutEntry(ctx, k, cache.Entry[string]{Value: payload, Tags: []string{"tag"}}))
			}
			var bare, cached time.Duration
			turns := 0
			for ; b.Loop(); turns++ {
				bare += spread(b, keys, callers, func(k int) error {
					_, err := client.Do(ctx, client.B().Get().Key(names[k]).Build()).ToString()
					return err
				})
				cached += spread(b, keys, callers, func(k int) error {
					_, err := c.GetOrLoad(ctx, k, mustHit)
					return err
				})
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(bare)/float64(turns*keys), "ns/GET")
			b.ReportMetric(float64(cached)/float64(turns*keys), "ns/hit")
			b.ReportMetric(float64(cached)/float64(bare), "hit/GET")
		})
	}
}

func BenchmarkLocalHit(b *testing.B) {
	server := redistest.New(b)
	for _, mode := range []string{"", "invalidate", "shared"} {
		b.Run("cluster="+mode, func(b *testing.B) {
			c := open(b, server, config.Cache{Cluster: mode, TTL: time.Hour})
			for k := range keys {
				check(b, c.Put(ctx, k, payload))
			}
			b.ReportAllocs()
			for k := 0; b.Loop(); k++ {
				_, err := c.GetOrLoad(ctx, k%keys, mustHit)
				check(b, err)
			}
		})
	}
}

// BenchmarkInvalidationDelay measures from the start of an evict on one instance
// until another misses, so it includes the evict's own way to Redis.
func BenchmarkInvalidationDelay(b *testing.B) {
	server := redistest.New(b)
	writer, reader := open(b, server, config.Cache{Cluster: "invalidate"}), open(b, server, config.Cache{Cluster: "invalidate"})
	var delays []time.Duration
	for b.Loop() {
		_, err := reader.GetOrLoad(ctx, 1, func(context.Context, int) (string, error) { return payload, nil })
		check(b, err)
		start := time.Now()
		check(b, writer.Evict(ctx, 1))
		for _, ok := reader.Get(ctx, 1); ok; _, ok = reader.Get(ctx, 1) {
			runtime.Gosched()
		}
		delays = append(delays, time.Since(start))
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(delays[len(delays)/2]), "p50-ns")
	b.ReportMetric(float64(delays[len(delays)*99/100]), "p99-ns")
}
