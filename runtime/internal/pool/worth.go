package pool

import "math"

// worth estimates the hits that a member earns with its last byte. Total hits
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
type worth struct {
	// Counts that fade as evidence comes in.
	returns               [buckets]float64
	hits, misses, inserts float64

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
	// The weight of a member's mean hits for each byte. It decides among those
	// with no returns, such as members that have never had to evict.
	meanWeight = 1.0 / 64
	// Hits fade no further, so what has ever hit outranks what never has.
	faintest = 1e-9
)

// appraise sets the worth of members that compete for room bytes, of which
// spent have been evicted since the last time.
func appraise(members []standing, room, spent int64) {
	stride := max(room/int64(max(minStrides, stridesPerMember*len(members))), 1)
	samples := 0
	for _, m := range members {
		m.account.worth.fresh = m.account.ghosts.collect(stride)
		samples += m.account.worth.fresh.samples
	}
	halfLives := float64(samples)/float64(samplesPerHalfLife*max(len(members), 1)) +
		float64(max(spent, 0))/float64(room)/turnoversPerHalfLife
	fade := math.Exp2(-halfLives)
	for i, m := range members {
		w := &m.account.worth
		counted := w.update(m.account.member, fade)
		members[i].worth = w.perByte(float64(m.bytes), float64(stride), float64(room), counted)
	}
}

// update takes in what has happened since the last time, and reports whether
// the member counts its hits.
func (w *worth) update(m Member, fade float64) (counted bool) {
	for i, n := range w.fresh.returns {
		if w.returns[i] = w.returns[i]*fade + float64(n); w.returns[i] < faintest {
			w.returns[i] = 0
		}
	}
	w.inserts = max(w.inserts*fade, faintest) + float64(w.fresh.inserts)
	if c, ok := m.(interface{ Misses() uint64 }); ok {
		w.misses = tally(w.misses, fade, &w.lastMisses, c.Misses())
	} else {
		w.misses = w.inserts
	}
	c, counted := m.(interface{ Hits() uint64 })
	if counted {
		w.hits = tally(w.hits, fade, &w.lastHits, c.Hits())
	}
	return counted
}

// tally fades sum, and adds what a running count has gained.
func tally(sum, fade float64, last *uint64, now uint64) float64 {
	if sum > 0 {
		sum = max(sum*fade, faintest)
	}
	if now > *last {
		sum += float64(now - *last)
	}
	*last = now
	return sum
}

func (w *worth) perByte(bytes, stride, room float64, counted bool) float64 {
	// A key that is written again without being asked for was no lost hit.
	asked := min(w.misses/w.inserts, 1)
	var best, gain float64
	distance := nearest * stride
	for _, n := range w.returns {
		gain += n * asked
		// A few bytes either way are mostly noise, and cannot be acted on.
		slope := gain / max(distance, bytes/stepDown)
		if counted {
			slope = min(slope, (w.hits+gain)/(bytes+distance))
		}
		best = max(best, slope)
		if bytes+distance >= room {
			break
		}
		distance *= 2
	}
	return best + meanWeight*w.hits/max(bytes, stride)
}
