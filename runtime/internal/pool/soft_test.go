package pool

import (
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

func TestSoftPoolFollowsPressure(t *testing.T) {
	p := New(Options{Limit: 400_000})
	p.watcher = &watcher{} // driven by the test
	rival, owner := join(p, 0), join(p, 100_000)
	rival.fill(0, 3000)
	owner.fill(0, 1000)
	collect := func(cycle uint64, live int64) int64 {
		p.watcher.adjust(p, reading{cycle: cycle, limit: 1_000_000, live: live, expansion: 1})
		return p.Stats().Limit
	}

	assert.EqualValues(t, 400_000, collect(1, 840_000))
	assert.EqualValues(t, 200_000, collect(2, 1_000_000))
	assert.EqualValues(t, 150_000, rival.Bytes())
	assert.EqualValues(t, 50_000, owner.Bytes(), "shares shrink in proportion")
	assert.EqualValues(t, 200_000, collect(2, 1_000_000), "the same reading is no news")
	assert.EqualValues(t, 200_000, collect(3, 1_000_000), "it may have begun before the cut")
	assert.EqualValues(t, 200_000, collect(4, 780_000))
	assert.EqualValues(t, 400_000/leastShare, collect(5, 2_000_000))
	assert.InDelta(t, 200_000, collect(9, 606_000), 1000)
	assert.EqualValues(t, 400_000, collect(10, 100_000))
	assert.EqualValues(t, 100_000, owner.Capacity())
}

// The bubble fails the test if a watcher outlives it.
func TestWatcherStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		soft := Options{Limit: 1000, Soft: true}
		p := New(soft)
		p.Configure(Options{Limit: 1000})
		assert.Nil(t, p.watcher)
		p.Configure(soft)
		assert.NotNil(t, p.watcher)
		p.Close()
		p.Close()
		p.Configure(soft)
	})
}

func TestGaugeAllowsForACollectorWithNoLimit(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(50))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1<<63 - 1))
	runtime.GC()
	var g gauge
	r := g.read()
	assert.Positive(t, r.live)
	assert.Positive(t, r.other)
	assert.InDelta(t, 1.5, r.expansion, 0)

	debug.SetMemoryLimit(1 << 30)
	r = g.read()
	assert.EqualValues(t, 1<<30, r.limit)
	assert.InDelta(t, 1, r.expansion, 0)
}
