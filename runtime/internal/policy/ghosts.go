package policy

// ghost is what is remembered of an evicted key.
type ghost struct {
	age        uint32 // ticks since its last use
	count      uint32
	fromWindow bool
	// behind is how much has been evicted after it from the same side (window
	// or main), as a share of the cache: the extra room that would have kept it.
	behind float32
}

// ghosts remembers the most recently evicted keys in four bytes each. A key's
// hash picks a bucket, which is a small FIFO, and gives a fingerprint; about one
// new key in 250 is mistaken for a ghost, which costs one poor admission. The
// zero value is empty and holds no memory.
type ghosts struct {
	buckets [][ways]uint32
	sized   int // the number of residents that buckets was made for

	// Each side's evictions, in units of sized/serialsPerLap.
	serial [2]struct {
		now  uint32
		part int
	}
}

const (
	ghostsPerNode = 2
	ways          = 8
	minBuckets    = 4
	serialsPerLap = 32

	// A slot, from the low bits up: count, side, serial, tick of the last use,
	// fingerprint. No fingerprint is 0, which marks a free slot.
	sideShift   = 4
	serialShift = sideShift + 1
	serialMask  = 1<<7 - 1
	usedShift   = serialShift + 7
	usedMask    = 1<<9 - 1
	printShift  = usedShift + 9

	// Ages are capped so that a ghost is gone before its tick wraps round.
	maxGhostAge = usedMask - 2*ghostsPerNode*ticksPerLap
)

func (t *ghosts) empty() bool { return t.buckets == nil }

// fit makes the table suit n residents. Fingerprints cannot be rehashed, so a
// cache that has changed much in length starts its history again.
func (t *ghosts) fit(n int) {
	if t.empty() || n > t.sized+t.sized/2+ways || t.oversized(n) {
		*t = ghosts{sized: n, buckets: make([][ways]uint32, max(n*ghostsPerNode/ways, minBuckets))}
	}
}

// trim frees a table that has become too large for n residents.
func (t *ghosts) trim(n int) {
	if t.oversized(n) {
		*t = ghosts{}
	}
}

func (t *ghosts) oversized(n int) bool { return n < t.sized-t.sized/4-ways }

func (t *ghosts) locate(hash uint64) (bucket *[ways]uint32, fingerprint uint32) {
	return &t.buckets[hash>>32*uint64(len(t.buckets))>>32], max(uint32(hash)>>printShift, 1)
}

// put remembers a key that is being evicted. The table must have been fitted.
func (t *ghosts) put(hash uint64, tick uint32, g ghost) {
	var side uint32
	if g.fromWindow {
		side = 1
	}
	s := &t.serial[side]
	for s.part += serialsPerLap; s.part >= t.sized; s.part -= t.sized {
		s.now++
	}
	bucket, fingerprint := t.locate(hash)
	used := (tick - min(g.age, maxGhostAge)) & usedMask
	slot := fingerprint<<printShift | used<<usedShift | s.now&serialMask<<serialShift | side<<sideShift | g.count
	for i := 0; i < ways && slot != 0; i++ {
		slot, bucket[i] = bucket[i], slot
	}
}

// take finds the ghost of a key and forgets it.
func (t *ghosts) take(hash uint64, tick uint32) (ghost, bool) {
	if t.empty() {
		return ghost{}, false
	}
	bucket, fingerprint := t.locate(hash)
	for i := range bucket {
		slot := bucket[i]
		if slot>>printShift != fingerprint {
			continue
		}
		bucket[i] = 0
		side := slot >> sideShift & 1
		return ghost{
			age:        (tick - slot>>usedShift) & usedMask,
			count:      slot & countMask,
			fromWindow: side == 1,
			behind:     float32((t.serial[side].now-slot>>serialShift)&serialMask) / serialsPerLap,
		}, true
	}
	return ghost{}, false
}
