package pool

import "math"

// record estimates a member's worth: the hits that its last byte earns. Total hits
// are greatest when that is equal for all, so the balanced evictor takes from
// the member for which it is least.
//
// What a member would lose with less room cannot be seen without taxing its
// hits, so it is taken to be what it would gain with more, which its ghosts
// show. A member that loses bytes it needed soon sees them return, and wins
// them back. As in utility-based partitioning (Qureshi and Patt, MICRO 2006),
// the estimate looks ahead to the best distance, to see over a cliff such as a
// loop that nearly fits. It is capped by the hits for each byte of the whole
// member at that distance, lest a cliff be climbed that is not worth the climb.
//
// Idle members and those that only miss have neither hits nor returns.
type record struct {
	// Counts that fade as evidence comes in.
	returns               [kinds][buckets]float64
	hits, misses, inserts float64
	reads, lately         float64 // the same count, but lately fades faster

	demand               float64 // moving mean of the bytes inserted between appraisals
	counted              bool    // the member reports its hits
	lastHits, lastMisses uint64
	fresh                sightings
}

const (
	// The commons is sampled at this many points, or more for many members.
	minStrides       = 1024
	stridesPerMember = 32
	// Counts halve once this many ghosts for each member have returned, or the
	// commons has turned over this many times. So the estimates are as steady
	// beside a scan as without one, and a change of load is soon believed.
	samplesPerHalfLife   = 48
	turnoversPerHalfLife = 4
	// They last this many times longer while a member hits and never misses.
	contentedMemory = 8
	// The count of recent reads fades this many times faster.
	haste = 8
	// The weight of a member's mean hits for each byte. It decides among those
	// with no returns, such as members that have never had to evict.
	meanWeight = 1.0 / 64
	// Hits fade no further, so what has ever hit outranks what never has.
	faintest = 1e-9
)

// appraise sets the worth of members that compete for room bytes, of which
// spent have been evicted since the last time. It returns how far the evidence
// has moved on.
func appraise(members []standing, room, spent int64) (halfLives float64) {
	stride := max(room/int64(max(minStrides, stridesPerMember*len(members))), 1)
	samples := 0
	for _, m := range members {
		m.record.fresh = m.ghosts.collect(stride, m.bytes, room, len(members))
		samples += m.record.fresh.samples
	}
	halfLives = float64(samples)/float64(samplesPerHalfLife*max(len(members), 1)) +
		float64(max(spent, 0))/float64(room)/turnoversPerHalfLife
	fade := math.Exp2(-halfLives)
	var reads, lately float64
	for _, m := range members {
		m.record.update(m.member, fade)
		reads, lately = reads+m.record.reads, lately+m.record.lately
	}
	for i, m := range members {
		w := &m.record
		members[i].worth = w.perByte(float64(m.bytes), float64(stride))
		// That reads have fallen away is plain long before the counts fade.
		if now, usual := 2*w.lately*reads, w.reads*lately; now < usual {
			members[i].worth *= max(now/usual, faintest)
		}
		members[i].demand = 2 * w.demand
	}
	return halfLives
}

// update takes in what has happened since the last time.
func (w *record) update(m Member, fade float64) {
	w.demand += (float64(w.fresh.bytes) - w.demand) / 4
	var hits, misses float64
	if c, ok := m.(interface{ Hits() uint64 }); ok {
		hits, w.counted = since(&w.lastHits, c.Hits()), true
	}
	misses = float64(w.fresh.inserts)
	if c, ok := m.(interface{ Misses() uint64 }); ok {
		misses = since(&w.lastMisses, c.Misses())
	}
	w.reads = max(w.reads*fade, faintest) + hits + misses
	w.lately = max(w.lately*math.Pow(fade, haste), faintest) + hits + misses
	if w.hits > 0 {
		w.hits = max(w.hits*fade, faintest)
	}
	w.hits += hits

	// A member that has all it needs makes no ghosts. To forget why it was
	// given the room would be to push it off its cliff again and again.
	if hits > 0 && misses == 0 {
		fade = math.Pow(fade, 1.0/contentedMemory)
	}
	add := func(sum *float64, n float64) {
		if *sum = *sum*fade + n; *sum < faintest {
			*sum = 0
		}
	}
	add(&w.misses, misses)
	add(&w.inserts, float64(w.fresh.inserts))
	for kind := range kinds {
		for i := range buckets {
			add(&w.returns[kind][i], float64(w.fresh.returns[kind][i]))
		}
	}
}

// since returns what a running count has gained.
func since(last *uint64, now uint64) float64 {
	gained := now - min(*last, now)
	*last = now
	return float64(gained)
}

func (w *record) perByte(bytes, stride float64) float64 {
	// A key that is written again without being asked for was no lost hit.
	asked := min(w.misses/max(w.inserts, faintest), 1)
	var best float64
	for kind := range kinds {
		gain, distance := 0.0, nearest*stride
		for _, n := range &w.returns[kind] {
			if n > 0 {
				gain += n * asked
				// A few bytes either way are mostly noise, and cannot be acted on.
				slope := gain / max(distance, bytes/stepDown)
				if w.counted {
					slope = min(slope, (w.hits+gain)/(bytes+distance))
				}
				best = max(best, slope)
			}
			distance *= 2
		}
	}
	return best + meanWeight*w.hits/max(bytes, stride)
}
