package policy

// tuner sets the two things in which workloads differ most: how much room new
// keys get, and how much frequency counts against age.
//
// Both follow the misses that a little more room would have saved, which are
// keys that return soon after their eviction. One from the window widens the
// window, and one from the main queues narrows it, so it settles where its last
// slot earns as much as theirs. Likewise, if the keys that return have higher
// counts than victims do on average, frequency is worth more than it gets.
//
// Steps are divided by the cache's length, so that a cache of any size adapts
// within the same number of laps.
type tuner struct {
	window    float32 // as a share of the cache
	weights   [classes]float32
	meanClass float32 // of recent victims from the main queues
	churn     float32 // the main queues' share of recent victims
	evictions uint64
}

const (
	minWindow, maxWindow = 1.0 / 256, 0.9
	windowRate           = 4
	windowReach          = 1.0 / 32 // "a little more room", as a share of the cache
	farMiss              = 1.0 / 16 // the say of a miss that no window could have saved

	// Each class weighs this much of the one below: from a node that lasts four
	// times as long for twice the uses, to plain recency.
	minRatio, firstRatio, maxRatio = 0.25, 0.7, 1
	ratioRate                      = 12
	ratioReach                     = 1.0 / 4

	// The main queues count as settled while they supply few victims, and not at
	// all once they supply fullChurn of them.
	churnRate = 2
	fullChurn = 0.25

	// A small cache steps as if it were this long, or one miss would upset it.
	minTunedLen = 256
)

func newTuner() tuner {
	t := tuner{window: minWindow}
	t.setRatio(firstRatio)
	return t
}

// windowLen returns the window's part of n nodes, which is between 1 and n.
func (t *tuner) windowLen(n int) int { return int(t.window*float32(n)) + 1 }

func (t *tuner) staleness(age uint32, class int) float32 { return float32(age) * t.weights[class] }

func (t *tuner) evicted(g ghost, n int) {
	t.evictions++
	t.churn -= t.churn * churnRate * step(n)
	if !g.fromWindow {
		t.churn += churnRate * step(n)
		t.meanClass += (float32(class(g.count)) - t.meanClass) * 8 * step(n)
	}
}

// windowMiss notes the return of a key that the window gave up; recent says
// that the main queues hold something as old.
//
// In a long loop none is recent, and the main queues evict nothing, so they have
// no ghosts to speak for them though every slot of theirs is earning. While they
// are that settled, such a miss counts for them instead.
func (t *tuner) windowMiss(behind float32, recent bool, n int) {
	by := nearness(behind, windowReach)
	if !recent {
		settled := max(1-t.churn/fullChurn, 0)
		by -= settled * (by + farMiss)
	}
	t.widen(by, n)
}

// mainMiss notes the return of a key that the main queues gave up.
func (t *tuner) mainMiss(behind float32, class, n int) {
	t.widen(-nearness(behind, windowReach), n)
	surplus := (float32(class) - t.meanClass) * nearness(behind, ratioReach)
	t.setRatio(t.weights[1] * (1 - surplus*ratioRate*step(n)))
}

func (t *tuner) widen(by float32, n int) {
	// The first steps are four times as long, since the start is only a guess.
	laps := float32(t.evictions) * step(n)
	haste := 1 + 12/(4+laps)
	t.window = min(max(t.window+by*haste*windowRate*step(n), minWindow), maxWindow)
}

func (t *tuner) setRatio(ratio float32) {
	ratio = min(max(ratio, minRatio), maxRatio)
	t.weights[0] = 1
	for c := 1; c < classes; c++ {
		t.weights[c] = t.weights[c-1] * ratio
	}
}

func step(n int) float32 { return 1 / float32(max(n, minTunedLen)) }

// nearness falls from 1 as the room that would have saved a miss grows beyond
// reach. It has a tail so that distant misses still pull when no others do.
func nearness(behind, reach float32) float32 {
	x := reach / (reach + behind)
	return x * x
}
