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
// That is so for LRU, but a policy that guards its admissions mostly evicts
// newcomers, which say little of what its established entries are worth. So,
// much as in ARC (Megiddo and Modha, FAST 2003), the two kinds of victim leave
// their ghosts in separate trails. A newcomer is known, whatever the policy, by
// being among the latest keys inserted.
//
// Keys are sampled by hash, as in SHARDS (Waldspurger et al., FAST 2015). A
// key's level is the number of trailing zeros in its hash, and keys below the
// base level are ignored, at the cost of a multiplication and no lock.
type ghosts struct {
	stride atomic.Int64  // evicted bytes for each sample; zero turns sampling off
	mask   atomic.Uint32 // 1<<(base level) - 1

	mu     sync.Mutex // guards the rest; no other lock is taken under it
	sets   int        // that a trail is to have
	held   int64      // the member's bytes, when last told
	sample *sample    // nil until a key is sampled
}

// The kinds of victim.
const (
	newcomer = iota
	established
	kinds
)

const (
	// A trail has a set for each bytesPerSet of an equal share of the pool, which
	// keeps ghosts under 4% of that, within these bounds. A pool smaller than
	// smallPool is treated as that large, since a few caches need a fair sample.
	minSets, maxSets = 4, 64
	bytesPerSet      = 4096
	smallPool        = 256 << 10

	maxLevel = 24
	// Distances are counted in buckets: the first reaches nearest strides, and
	// each next one twice as far.
	nearest = 8
	buckets = 14
)

type sample struct {
	trails [kinds]trail
	latest []uint32 // a ring of the tags last inserted
	next   int      // in latest
	size   float64  // moving mean of the entries that come and go
	reach  float64  // the most that the member could grow by
	seen   sightings
}

// sightings is what the ghosts have seen since they were last asked.
type sightings struct {
	returns [kinds][buckets]float32 // estimated misses that more room would have saved
	inserts float32                 // estimated
	bytes   float32                 // of the inserts
	samples int                     // behind returns
}

func newSample(sets int, size float64) *sample {
	s := &sample{latest: make([]uint32, 4*sets), size: size, reach: math.Inf(1)}
	for i := range s.trails {
		s.trails[i].sets = make([]ghostSet, sets)
	}
	return s
}

// open returns the sample, having added an entry's size to its mean.
func (g *ghosts) open(size int64) *sample {
	if g.sample == nil {
		g.sample = newSample(max(g.sets, minSets), float64(size))
	}
	g.sample.size += (float64(size) - g.sample.size) / 32
	return g.sample
}

// watch sets the number of evicted bytes for each sample.
func (g *ghosts) watch(stride int64) {
	if g.stride.Load() != stride {
		g.stride.Store(stride)
	}
}

// sampled returns the tag of a key, or zero if it is not in the sample.
func (g *ghosts) sampled(hash uint64) uint32 {
	if g.stride.Load() == 0 {
		return 0
	}
	// Scrambled, to be free of the bits by which members index their tables.
	hash = (hash ^ hash>>32 + 1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	hash ^= hash >> 32
	if uint32(hash)&g.mask.Load() != 0 {
		return 0
	}
	return uint32(hash>>32)&^0xff | tagInUse | uint32(min(bits.TrailingZeros64(hash), maxLevel))
}

func (g *ghosts) evicted(hash uint64, size int64) {
	tag := g.sampled(hash)
	if tag == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, rate := g.open(size), g.mask.Load()+1
	residents := float64(g.held) / max(s.size, 1) / float64(rate)
	if !s.isRecent(tag, 1+int(min(residents/2, float64(len(s.latest)-1)))) {
		s.trails[established].add(tag, rate)
		return
	}
	s.trails[newcomer].add(tag, rate)
	// Had it been kept in the first place, it would still be there.
	if old := s.trails[established].find(tag); old != nil {
		old.tag &^= tagIsBack
	}
}

// isRecent reports whether tag is among the last n inserted.
func (s *sample) isRecent(tag uint32, n int) bool {
	for i := range n {
		if s.latest[(s.next-1-i)&(len(s.latest)-1)] == tag {
			return true
		}
	}
	return false
}

func (g *ghosts) inserted(hash uint64, size int64) {
	tag := g.sampled(hash)
	if tag == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, rate := g.open(size), g.mask.Load()+1
	s.latest[s.next], s.next = tag, (s.next+1)&(len(s.latest)-1)
	s.seen.inserts += float32(rate)
	s.seen.bytes += float32(rate) * float32(size)
	returned := false
	for kind := range s.trails {
		age, weight := s.trails[kind].recall(tag, rate)
		distance := (float64(age) + 1) * s.size
		if weight == 0 || distance > s.reach {
			continue
		}
		if bucket := bits.Len64(uint64(distance / float64(nearest*max(g.stride.Load(), 1)))); bucket < buckets {
			s.seen.returns[kind][bucket] += weight
			returned = true
		}
	}
	if returned {
		s.seen.samples++
	}
}

// collect returns and resets the sightings, and fits the sampling to a member
// that holds that much of the room that it shares with the others.
func (g *ghosts) collect(stride, held, room int64, members int) sightings {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.watch(stride)
	g.held = held
	g.sets = 1 << (bits.Len64(uint64(min(max(max(room, smallPool)/int64(members)/bytesPerSet, minSets), maxSets))) - 1)
	s := g.sample
	if s == nil {
		return sightings{}
	}
	// Both bands are wider than a factor of two, so that they settle.
	ideal, rate := float64(stride)/max(s.size, 1), float64(g.mask.Load()+1)
	if rate > ideal*1.6 || rate < ideal/1.6 {
		g.mask.Store(1<<min(bits.Len64(uint64(ideal*0.7)), maxLevel) - 1)
	}
	if sets := len(s.trails[0].sets); g.sets > 2*sets || g.sets < sets/2 {
		g.sample = newSample(g.sets, s.size)
	}
	seen := s.seen
	g.sample.seen, g.sample.reach = sightings{}, float64(room-held)
	return seen
}
