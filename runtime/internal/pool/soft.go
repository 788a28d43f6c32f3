package pool

import (
	"math"
	"runtime/metrics"
	"time"

	"github.com/cachegen/cachegen/internal/memlimit"
)

const (
	watchEvery = 100 * time.Millisecond
	// A soft pool shrinks when the process needs more than highWater of its
	// memory limit, by enough to reach midWater, and grows while it needs less
	// than lowWater. The gaps keep several pools from chasing each other.
	highWater = 0.85
	midWater  = 0.80
	lowWater  = 0.75
	// It never shrinks below 1/leastShare of its configured limit.
	leastShare = 64
)

// watcher lowers a soft pool's limit under memory pressure.
type watcher struct {
	stop chan struct{}

	last     reading
	held     int64  // by the pool, when the last collection was first seen
	shed     int64  // by the last cut
	shedSeen uint64 // the first collection sure to have begun after it
}

// reading describes the process's memory as of its last garbage collection.
type reading struct {
	cycle     uint64
	limit     int64   // zero if unknown
	live      int64   // heap that survived
	other     int64   // stacks and the runtime's own
	expansion float64 // how far the collector lets the heap outgrow live
}

// spare returns how much more may be live before the process needs that
// fraction of its limit.
func (r reading) spare(fraction float64) int64 {
	return int64((fraction*float64(r.limit)-float64(r.other))/r.expansion) - r.live
}

// setWatching starts or stops the watcher. The caller holds p.mu.
func (p *Pool) setWatching(on bool) {
	switch {
	case on && p.watcher == nil:
		p.watcher = &watcher{stop: make(chan struct{})}
		go p.watcher.run(p)
	case !on && p.watcher != nil:
		close(p.watcher.stop)
		p.watcher, p.squeezed = nil, 0
	}
}

func (w *watcher) run(p *Pool) {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	var g gauge
	for {
		select {
		case <-w.stop:
			return
		case <-ticker.C:
			w.adjust(p, g.read())
		}
	}
}

// adjust acts on a reading, if it says anything new.
func (w *watcher) adjust(p *Pool, r reading) {
	if r.limit == 0 || (r.cycle == w.last.cycle && r.limit == w.last.limit) {
		return
	}
	now := p.Stats()
	if r.cycle != w.last.cycle {
		w.held = now.Bytes
	}
	w.last = r

	switch {
	case r.spare(highWater) < 0:
		target := w.held + r.spare(midWater)
		if r.cycle < w.shedSeen {
			target += w.shed // which this collection may still have seen as live
		}
		if target < now.Limit {
			w.setLimit(p, target)
			w.shed, w.shedSeen = max(now.Bytes-p.Stats().Bytes, 0), r.cycle+2
		}
	case r.spare(lowWater) > 0 && w.held+r.spare(midWater) > now.Limit:
		w.setLimit(p, w.held+r.spare(midWater))
	}
}

func (w *watcher) setLimit(p *Pool, limit int64) {
	p.mu.Lock()
	whole, old, log := p.configured(), p.limit(), p.opts.Log
	p.mu.Unlock()
	limit = min(max(limit, whole/leastShare, 1), whole)
	switch {
	case limit == old:
		return
	case limit < old:
		log.Warn("memory is short, so a soft pool shrinks", "limit", limit, "configured", whole)
	case limit == whole:
		log.Info("a soft pool is back to its full size", "limit", whole)
		limit = 0
	}
	p.change(func() {
		if p.watcher == w {
			p.squeezed = limit
		}
	})
}

// gauge takes readings from the Go runtime.
type gauge struct {
	samples []metrics.Sample
	system  int64 // the cgroup's or machine's limit
	asked   time.Time
}

func (g *gauge) read() reading {
	if g.samples == nil {
		g.samples = []metrics.Sample{
			{Name: "/gc/cycles/total:gc-cycles"},
			{Name: "/gc/heap/live:bytes"},
			{Name: "/gc/gomemlimit:bytes"},
			{Name: "/gc/gogc:percent"},
			{Name: "/memory/classes/total:bytes"},
			// The heap's part of that total.
			{Name: "/memory/classes/heap/objects:bytes"},
			{Name: "/memory/classes/heap/unused:bytes"},
			{Name: "/memory/classes/heap/free:bytes"},
			{Name: "/memory/classes/heap/released:bytes"},
		}
	}
	metrics.Read(g.samples)
	value := func(i int) int64 { return int64(g.samples[i].Value.Uint64()) }
	r := reading{
		cycle:     uint64(value(0)),
		live:      value(1),
		limit:     value(2),
		other:     value(4) - value(5) - value(6) - value(7) - value(8),
		expansion: 1,
	}
	if r.limit == math.MaxInt64 {
		// The collector knows of no limit, so it will not work harder near it.
		if g.asked.IsZero() || time.Since(g.asked) > 10*time.Second {
			g.system, g.asked = memlimit.Bytes(), time.Now()
		}
		r.limit, r.expansion = g.system, 1+float64(max(value(3), 0))/100
	}
	return r
}
