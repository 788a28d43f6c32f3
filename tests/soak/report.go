package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cachegen/cachegen/runtime/stats"
)

// The kinds of fault.
const (
	staleRead  = "stale or wrong reads"
	failedCall = "failed calls"
	staleEntry = "stale entries once settled"
	overLimit  = "pools over a limit"
	tierError  = "off-heap or disk errors"
	growth     = "leaks"
)

// What is counted beside the workers' operations.
const (
	audited  = "entry audited"
	reloaded = "config reload"
	reopened = "instance restart"
	crashed  = "Redis restart"
)

// printedFaults limits the faults of each kind that are described.
const printedFaults = 10

// report gathers what happened. It is safe for concurrent use.
type report struct {
	start time.Time

	mu     sync.Mutex // guards the rest
	out    io.Writer
	counts map[string]uint64
	faults map[string]int
}

func newReport(out io.Writer) *report {
	return &report{start: time.Now(), out: out, counts: map[string]uint64{}, faults: map[string]int{}}
}

func (r *report) count(what string) { r.add(what, 1) }

func (r *report) add(what string, n uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[what] += n
}

func (r *report) logf(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Fprintf(r.out, "%7.2fs  %s\n", time.Since(r.start).Seconds(), fmt.Sprintf(format, args...))
}

// fail records err, unless it is nil.
func (r *report) fail(kind string, err error) {
	if err == nil {
		return
	}
	r.mu.Lock()
	r.faults[kind]++
	n := r.faults[kind]
	r.mu.Unlock()
	if n <= printedFaults {
		r.logf("FAULT (%s) %v", kind, err)
	}
}

// absorb adds the last statistics of a manager.
func (r *report) absorb(name string, s stats.Snapshot) {
	for _, c := range s.Caches {
		r.add("load", c.Loads)
		r.add("refresh", c.Refreshes)
		for _, t := range c.Tiers {
			r.add("hit in "+t.Name, t.Hits)
			if t.Errors > 0 && t.Name != stats.TierRedis {
				r.fail(tierError, fmt.Errorf("%s: %s: %d in %s", name, c.Name, t.Errors, t.Name))
			}
		}
	}
	r.add("Redis reconnection", s.Redis.Reconnects)
}

// summarise prints the totals, and reports whether the run was free of faults.
func (r *report) summarise() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	var total uint64
	fmt.Fprintln(r.out)
	for _, op := range operations() {
		total += r.counts[op.name]
	}
	fmt.Fprintf(r.out, "%12d  operations\n", total)
	for _, what := range slices.Sorted(maps.Keys(r.counts)) {
		fmt.Fprintf(r.out, "%12d  %s\n", r.counts[what], what)
	}
	fmt.Fprintln(r.out)
	for _, kind := range []string{staleRead, failedCall, staleEntry, overLimit, tierError, growth} {
		fmt.Fprintf(r.out, "%12d  %s\n", r.faults[kind], kind)
	}
	return len(r.faults) == 0
}
