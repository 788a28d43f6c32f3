package pool

import (
	"math"
	"math/bits"
	"sync"
	"sync/atomic"
)

// ghosts measures the hits that a member would have had with more room.
//
// A ghost is the trace of an evicted key. If the key comes back when d more
// bytes have been evicted, about d more bytes would have made that miss a hit.
//
// Keys are sampled by hash, as in SHARDS (Waldspurger et al., FAST 2015), but
// at many rates at once. A key's level is the number of trailing zeros in its
// hash. Keys below the base level are ignored, those at it are remembered for
// as many samples as the table has sets, and each level above is half as common
// and remembered for twice as long. A few kilobytes thus see finely just past
// the member's size, and coarsely as far as the whole pool.
type ghosts struct {
	stride atomic.Int64  // evicted bytes for each sample; zero turns sampling off
	mask   atomic.Uint32 // 1<<(base level) - 1

	mu    sync.Mutex // guards the rest; no other lock is taken under it
	table *ghostTable
	sets  int // that the table is to have
}

const (
	// A table has a set for each bytesPerSet of an equal share of the pool, which
	// makes it under 2% of that, within these bounds.
	minSets, maxSets = 4, 64
	bytesPerSet      = 4096

	ghostWays = 8
	maxLevel  = 24
	// Distances are counted in buckets: the first reaches nearest strides, and
	// each next one twice as far.
	nearest = 8
	buckets = 14
)

type ghostTable struct {
	sets  [][ghostWays]ghost
	clock uint32  // evictions, estimated from the samples; it may wrap
	size  float64 // moving mean of evicted entries
	reach float64 // the most that the member could grow by
	seen  sightings
}

type ghost struct {
	tag     uint32 // part of the hash, then the level in the low byte; 0 is empty
	evicted uint32 // by the clock
}

// sightings is what the ghosts have seen since they were last asked.
type sightings struct {
	returns [buckets]float32 // estimated misses that more room would have saved
	beyond  [buckets]float32 // those that need more room than the pool has
	inserts float32          // estimated
	samples int              // behind returns and beyond
}

// watch sets the number of evicted bytes for each sample.
func (g *ghosts) watch(stride int64) {
	if g.stride.Load() != stride {
		g.stride.Store(stride)
	}
}

// scramble frees the sample from the bits by which members index their tables.
func scramble(hash uint64) uint64 {
	hash = (hash ^ hash>>32 + 1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	return hash ^ hash>>32
}

func (t *ghostTable) locate(h uint64) (set *[ghostWays]ghost, tag uint32) {
	level := min(bits.TrailingZeros64(h), maxLevel)
	return &t.sets[int(h>>26%maxSets)&(len(t.sets)-1)], uint32(h>>32)&^0xff | 0x80 | uint32(level)
}

func (g ghost) level() uint32 { return g.tag & 0x1f }

func (g *ghosts) evicted(hash uint64, size int64) {
	if g.stride.Load() == 0 {
		return
	}
	if h := scramble(hash); uint32(h)&g.mask.Load() == 0 {
		g.remember(h, size)
	}
}

func (g *ghosts) remember(h uint64, size int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.table == nil {
		g.table = &ghostTable{sets: make([][ghostWays]ghost, max(g.sets, minSets)), size: float64(size), reach: math.Inf(1)}
	}
	t := g.table
	t.clock += g.mask.Load() + 1
	t.size += (float64(size) - t.size) / 32

	// Replace the ghost that is furthest through its life.
	set, tag := t.locate(h)
	oldest, most := 0, uint32(0)
	for i, old := range set {
		if old.tag == 0 || old.tag == tag {
			oldest = i
			break
		}
		if age := (t.clock - old.evicted) >> old.level(); age > most {
			oldest, most = i, age
		}
	}
	set[oldest] = ghost{tag: tag, evicted: t.clock}
}

func (g *ghosts) inserted(hash uint64) {
	stride := g.stride.Load()
	if stride == 0 {
		return
	}
	if h := scramble(hash); uint32(h)&g.mask.Load() == 0 {
		g.recall(h, stride)
	}
}

func (g *ghosts) recall(h uint64, stride int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	t := g.table
	if t == nil {
		return
	}
	rate := g.mask.Load() + 1
	t.seen.inserts += float32(rate)
	set, tag := t.locate(h)
	for i, old := range set {
		if old.tag != tag {
			continue
		}
		set[i] = ghost{}
		// It stands for all the keys of the lowest level that lives so long.
		age := t.clock - old.evicted
		weight := max(uint64(rate), 1<<bits.Len32(age/uint32(len(t.sets))))
		distance := (float64(age) + 1) * t.size
		bucket := bits.Len64(uint64(distance / float64(nearest*stride)))
		counts := &t.seen.returns
		if distance > t.reach {
			counts = &t.seen.beyond
		}
		if weight <= 1<<old.level() && bucket < buckets {
			counts[bucket] += float32(weight)
			t.seen.samples++
		}
		return
	}
}

// collect returns and resets the sightings, and fits the base level to the
// stride and to the size of the member's entries.
func (g *ghosts) collect(stride, reach, equalShare int64) sightings {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.watch(stride)
	g.sets = 1 << (bits.Len64(uint64(min(max(equalShare/bytesPerSet, minSets), maxSets))) - 1)
	t := g.table
	if t == nil {
		return sightings{}
	}
	// The band is wider than a factor of two, so that the level settles.
	ideal, rate := float64(stride)/max(t.size, 1), float64(g.mask.Load()+1)
	if rate > ideal*1.6 || rate < ideal/1.6 {
		g.mask.Store(1<<min(bits.Len64(uint64(ideal*0.7)), maxLevel) - 1)
	}
	if g.sets > 2*len(t.sets) || g.sets < len(t.sets)/2 {
		t.sets = make([][ghostWays]ghost, g.sets)
	}
	seen := t.seen
	t.seen, t.reach = sightings{}, float64(reach)
	return seen
}
