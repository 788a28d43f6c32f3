package cluster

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
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/decorate"
)

// A row's value is its version.
type row struct {
	key     string
	writing sync.Mutex
	version atomic.Int64
	written [3]atomic.Int64 // the last whose write has returned, by instance
}

func (r *row) write(in instance, i int, rng *rand.Rand) (err error) {
	r.writing.Lock()
	defer r.writing.Unlock()
	v := r.version.Add(1)
	switch n := rng.IntN(20); {
	case n == 0:
		err = in.Clear(ctx)
	case n < 5:
		err = in.EvictTags(ctx, r.key)
	case n < 12:
		err = in.Evict(ctx, r.key)
	default:
		err = in.PutEntry(ctx, r.key, cache.Entry[int]{Value: int(v), Tags: []string{r.key}})
	}
	r.written[i].Store(v)
	return err
}

// read does what a cacheable method with tags does.
func (r *row) read(t *testing.T, reader *decorate.Reader[string, int], i int) {
	least := r.written[i].Load()
	got, err := decorate.Load(ctx, r.key, func(_ context.Context, key string, call *decorate.Call) (int, error) {
		v := r.version.Load()
		runtime.Gosched()
		call.Tag(0, key)
		return int(v), nil
	}, reader.At(r.key))
	assert.NoError(t, err)
	assert.GreaterOrEqual(t, int64(got), least, "instance %d read what it had overwritten", i)
}

// race runs readers and writers on three instances. One worker calls disturb at each
// step, and the others keep going until it is done.
func race(t *testing.T, seed uint64, urls, modes [3]string, disturb func(step int, in instance)) {
	var instances [3]instance
	var readers [3]*decorate.Reader[string, int]
	for i := range instances {
		instances[i] = start(t, configure(t, urls[i], config.Cache{Cluster: modes[i]}))
		binder := decorate.NewBinder(instances[i].m, "race")
		readers[i] = decorate.NewReader[string, int](binder, decorate.Options{Cache: "c", Tagged: true})
		require.NoError(t, binder.Err())
	}
	rows := make([]row, 12)
	for i := range rows {
		rows[i].key = strconv.Itoa(i)
	}
	var workers sync.WaitGroup
	var done atomic.Bool
	for w := range 12 {
		workers.Go(func() {
			i, rng := w%3, rand.New(rand.NewPCG(seed, uint64(w)))
			for step := 0; step < 600 || !done.Load(); step++ {
				if w == 1 {
					disturb(step, instances[i])
					done.Store(step >= 599)
				}
				if r := &rows[rng.IntN(len(rows))]; rng.IntN(6) == 0 {
					assert.NoError(t, r.write(instances[i], i, rng))
				} else {
					r.read(t, readers[i], i)
				}
			}
		})
	}
	workers.Wait()

	// Nothing expires, so a stale entry would stay.
	eventually(t, func() bool {
		for _, in := range instances {
			for i := range rows {
				if v, ok := in.Get(ctx, rows[i].key); !in.healthy() || (ok && int64(v) != rows[i].version.Load()) {
					return false
				}
			}
		}
		return true
	})
	for _, in := range instances {
		require.Positive(t, in.Stats().Hits)
		require.Zero(t, in.m.Stats().Redis.Damaged)
	}
}

func TestARaceLeavesNothingStale(t *testing.T) {
	t.Parallel()
	server, cluster := redistest.New(t), redistest.NewCluster(t)
	for name, modes := range map[string][3]string{
		"shared":     {"shared", "shared", "shared"},
		"invalidate": {"invalidate", "invalidate", "invalidate"},
		"mixed":      {"shared", "shared", "invalidate"},
	} {
		t.Run(name+" on one server", func(t *testing.T) {
			race(t, 1, [3]string{server.URL(), server.URL(), server.URL()}, modes, func(int, instance) {})
		})
		t.Run(name+" on a cluster", func(t *testing.T) {
			race(t, 2, [3]string{cluster.Nodes[0].URL(), cluster.Nodes[1].URL(), cluster.Nodes[2].URL()}, modes, func(int, instance) {})
		})
		t.Run(name+" with cuts", func(t *testing.T) {
			proxy := redistest.NewProxy(t, server.Addr)
			race(t, 3, [3]string{server.URL(), proxy.URL(), server.URL()}, modes, func(step int, in instance) {
				switch step % 200 {
				case 100:
					proxy.Cut()
				case 120:
					proxy.Restore()
					assert.Eventually(t, in.healthy, 20*time.Second, time.Millisecond)
				}
			})
		})
	}
}
