package pool

import "math/bits"

// trail remembers sampled victims, and how many evictions ago each left.
//
// It samples at many rates at once. Keys of the base level are remembered for
// as many samples as the trail has sets, and each level above is half as common
// and remembered for twice as long. A few kilobytes thus see finely just past
// the member's size, and coarsely as far as the whole pool.
type trail struct {
	sets  []ghostSet // a power of two of them
	clock uint32     // evictions, estimated from the samples; it may wrap
}

type ghostSet [8]ghost

type ghost struct {
	tag     uint32 // 24 bits of the key's hash, then flags and its level
	evicted uint32 // by the clock
}

const (
	tagLevel  = 0x1f
	tagIsBack = 0x40 // the key has been inserted since
	tagInUse  = 0x80
)

func (g *ghost) level() uint32 { return g.tag & tagLevel }

func (t *trail) setOf(tag uint32) *ghostSet { return &t.sets[int(tag>>8)&(len(t.sets)-1)] }

func (t *trail) find(tag uint32) *ghost {
	set := t.setOf(tag)
	for i := range set {
		if set[i].tag&^tagIsBack == tag {
			return &set[i]
		}
	}
	return nil
}

// add records a victim that was sampled at one in rate, in the place of the
// ghost that is furthest through its life.
func (t *trail) add(tag, rate uint32) {
	t.clock += rate
	set := t.setOf(tag)
	oldest, most := 0, uint32(0)
	for i := range set {
		old := &set[i]
		if old.tag == 0 || old.tag&^tagIsBack == tag {
			oldest = i
			break
		}
		if age := (t.clock - old.evicted) >> old.level(); age > most {
			oldest, most = i, age
		}
	}
	set[oldest] = ghost{tag: tag, evicted: t.clock}
}

// recall notes that a key is back. It returns the evictions since the key left,
// and how many keys it stands for, which is zero if it is not remembered.
func (t *trail) recall(tag, rate uint32) (age uint32, weight float32) {
	g := t.find(tag)
	if g == nil || g.tag&tagIsBack != 0 {
		return 0, 0
	}
	g.tag |= tagIsBack
	// It stands for all the keys of the lowest level that lives so long.
	age = t.clock - g.evicted
	keys := max(uint64(rate), 1<<bits.Len32(age/uint32(len(t.sets))))
	if keys > 1<<g.level() {
		return 0, 0
	}
	return age, float32(keys)
}
