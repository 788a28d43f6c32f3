package crash

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"strconv"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

const (
	keys     = 300
	tags     = 20
	roundOps = 1500
)

// The first cache never runs out of room. The second evicts and moves records all
// the time, and the last two take bytes from each other.
var cacheNames = []string{"roomy", "tight", "left", "right"}

type value struct {
	Version int // never 0
	Body    []byte
}

// valueOf returns the only value that may bear a version. Some span pages.
func valueOf(version int) value {
	rng := rand.New(rand.NewPCG(uint64(version), 0))
	body := make([]byte, 1+rng.IntN(16<<rng.IntN(11)))
	for i := range body {
		body[i] = byte(version + i*(version|1))
	}
	return value{version, body}
}

func openCaches(dir string) (*manager.Manager, []*cache.Cache[int, value], error) {
	m, err := manager.New(manager.Config{
		DiskDir:  dir,
		Pools:    map[string]config.Pool{"shared": {Disk: 128 << 10}},
		Defaults: config.Cache{Persistent: true, MaxEntries: 10},
		Caches: map[string]config.Cache{
			"roomy": {Disk: 64 << 20, OffHeap: 64 << 10},
			"tight": {Disk: 64 << 10},
			"left":  {Pool: "shared"},
			"right": {Pool: "shared"},
		},
	}, manager.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		return nil, nil, err
	}
	caches := make([]*cache.Cache[int, value], len(cacheNames))
	for i, name := range cacheNames {
		if caches[i], err = manager.Cache[int, value](m, name); err != nil {
			return nil, nil, err
		}
	}
	return m, caches, nil
}

type kind int

const (
	put kind = iota
	get
	evict
	evictTag
	clearAll
)

type op struct {
	kind                kind
	cache, key, version int
}

// script returns a round's operations, the same in the parent and the child.
func script(seed uint64, round int) []op {
	rng := rand.New(rand.NewPCG(seed, uint64(round)))
	ops := make([]op, roundOps)
	for i := range ops {
		o := op{cache: rng.IntN(len(cacheNames)), key: rng.IntN(keys), version: round*roundOps + i + 1}
		switch n := rng.IntN(1000); {
		case n < 1:
			o.kind = clearAll
		case n < 15:
			o.kind = evictTag
		case n < 150:
			o.kind = evict
		case n < 350:
			o.kind = get
		}
		ops[i] = o
	}
	return ops
}

func (o op) run(ctx context.Context, c *cache.Cache[int, value]) error {
	tag := strconv.Itoa(o.key % tags)
	switch o.kind {
	case put:
		return c.PutEntry(ctx, o.key, cache.Entry[value]{Value: valueOf(o.version), Tags: []string{tag}})
	case evict:
		return c.Evict(ctx, o.key)
	case evictTag:
		return c.EvictTags(ctx, tag)
	case clearAll:
		return c.Clear(ctx)
	}
	c.Get(ctx, o.key)
	return nil
}

// model holds the version of each key of each cache, or 0.
type model [4][keys]int

func (m *model) apply(o op) {
	versions := &m[o.cache]
	switch o.kind {
	case put:
		versions[o.key] = o.version
	case evict:
		versions[o.key] = 0
	case evictTag:
		for key := o.key % tags; key < keys; key += tags {
			versions[key] = 0
		}
	case clearAll:
		clear(versions[:])
	}
}
