package main

import (
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
)

// profile is the part of an instance's config that no reload changes.
type profile struct {
	name          string
	fleet         string // instances of one fleet share a store and a Redis prefix
	rows, queries config.Cache
}

const (
	shared     = "shared"
	invalidate = "invalidate"
)

func profiles() []profile {
	type c = config.Cache
	return []profile{
		{"a1", "a", c{Cluster: shared}, c{Cluster: invalidate}},
		{"a2", "a", c{Cluster: shared, OffHeap: config.None, Policy: "lru", Copy: true}, c{Cluster: invalidate, Policy: "fifo"}},
		{"a3", "a", c{Cluster: shared, Persistent: true, Policy: "clock"}, c{Cluster: invalidate, Disk: config.None}},
		{"b1", "b", c{Cluster: invalidate, Heap: config.Percent(50)}, c{Cluster: shared}},
		{"b2", "b", c{Cluster: invalidate, OffHeap: config.None, Policy: "lfu"}, c{Cluster: shared, Strict: true}},
		// As in a deploy that changes the mode.
		{"b3", "b", c{Cluster: shared, Disk: config.None}, c{Cluster: invalidate}},
	}
}

// tuning is the part of a config that reloads change.
type tuning struct {
	heap, offHeap, disk config.Size
	maxEntries          int
	ttl, refreshAfter   time.Duration
}

// baseTuning makes each tier too small for the rows, which take about 1 MiB.
// Lifetimes are long, so that expiry hides no stale entry from the audit.
func baseTuning() tuning {
	return tuning{heap: 192 * config.KiB, offHeap: 512 * config.KiB, disk: config.MiB, ttl: 10 * time.Minute}
}

func randomTuning(r *rand.Rand) tuning {
	t := baseTuning()
	for _, size := range []*config.Size{&t.heap, &t.offHeap, &t.disk} {
		*size = *size * config.Size(2+r.IntN(5)) / 4
	}
	t.ttl = time.Duration(2+r.IntN(9)) * time.Minute
	if r.IntN(3) == 0 {
		t.maxEntries = 20 + r.IntN(100)
	}
	if r.IntN(3) == 0 {
		t.refreshAfter = 50 * time.Millisecond
	}
	return t
}

// instance stands for one process of a service.
type instance struct {
	profile
	store    *store
	redisURL string
	dir      string

	// These change only while there is no traffic.
	manager *manager.Manager
	service Service

	// floors holds, for each row, the highest version from a write that has
	// returned on this instance. No read that starts later may get a lower one.
	floors [rowCount]atomic.Int64
}

func (in *instance) config(t tuning) manager.Config {
	return manager.Config{
		Pools:   map[string]config.Pool{"app": {Heap: t.heap, OffHeap: t.offHeap, Disk: t.disk}},
		DiskDir: filepath.Join(in.dir, in.name),
		Redis:   &config.Redis{URL: in.redisURL, Prefix: in.fleet},
		Defaults: config.Cache{
			Pool: "app", MaxEntries: t.maxEntries,
			TTL: t.ttl, NotFoundTTL: t.ttl, RefreshAfter: t.refreshAfter,
		},
		Caches: map[string]config.Cache{"rows": in.rows, "queries": in.queries},
	}
}

func (in *instance) open() (err error) {
	// The outages are deliberate, so their logs are of no interest.
	in.manager, err = manager.New(in.config(baseTuning()), manager.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		return err
	}
	in.service, err = NewCachedService(in.store, in.manager)
	return err
}

func (in *instance) reload(t tuning) error { return in.manager.Reload(in.config(t)) }

// wrote notes rows whose write has returned.
func (in *instance) wrote(rows ...Row) {
	for _, row := range rows {
		floor := &in.floors[row.ID]
		for old := floor.Load(); old < row.Version && !floor.CompareAndSwap(old, row.Version); {
			old = floor.Load()
		}
	}
}

func (in *instance) floorsOf(ids []int) []int64 {
	floors := make([]int64, len(ids))
	for i, id := range ids {
		floors[i] = in.floors[id].Load()
	}
	return floors
}
