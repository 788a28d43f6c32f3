package main

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"text/tabwriter"
	"time"
)

// measure runs work on cpus goroutines and as many CPUs. It returns the elapsed
// nanoseconds and the allocations for each operation of them all.
func measure(work workload, cpus int, length time.Duration) (ns, allocs float64) {
	const batch = 10_000
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cpus))
	runtime.GC()
	var before, after runtime.MemStats
	var ops atomic.Int64
	var wg sync.WaitGroup
	runtime.ReadMemStats(&before)
	start := time.Now()
	for range cpus {
		wg.Go(func() {
			for more := true; more; more = time.Since(start) < length {
				work(batch)
				ops.Add(batch)
			}
		})
	}
	wg.Wait()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	return float64(elapsed) / float64(ops.Load()), float64(after.Mallocs-before.Mallocs) / float64(ops.Load())
}

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

func table(header string) *tabwriter.Writer {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "\n"+header)
	return w
}

func (s scenario) report(filter *regexp.Regexp, rounds int, length time.Duration) {
	entrants := slices.DeleteFunc(s.entrants, func(e entrant) bool { return !filter.MatchString(s.name + "/" + e.name) })
	if len(entrants) == 0 {
		return
	}
	ns, allocs := make([][2][]float64, len(entrants)), make([]float64, len(entrants))
	for range rounds {
		for i, e := range entrants {
			work, stop := e.start()
			work(traceSize) // to warm up
			for cpu := range ns[i] {
				var sample float64
				sample, allocs[i] = measure(work, cpu+1, length)
				ns[i][cpu] = append(ns[i][cpu], sample)
			}
			stop()
		}
	}
	w := table(s.name + "\tns, 1 CPU\tratio\tns, 2 CPUs\tratio\tallocations")
	for i, e := range entrants {
		one, two := median(ns[i][0]), median(ns[i][1])
		fmt.Fprintf(w, "%s\t%.1f\t%.2f\t%.1f\t%.2f\t%.2f\n", e.name, one, one/median(ns[0][0]), two, two/median(ns[0][1]), allocs[i])
	}
	check(w.Flush())
}

func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// bytesPerEntry measures a cache that has just become full, and again when as
// many other keys have been through it, since policies remember evicted keys.
func bytesPerEntry(c contender[int64], n int) (full, churned float64) {
	empty := liveHeap()
	s := c.open(n)
	defer s.close()
	s.fill(n, intKey)
	full = (liveHeap() - empty) / float64(n)
	s.fill(n, func(i int) int64 { return int64(n + i) })
	return full, (liveHeap() - empty) / float64(n)
}

func reportMemory(filter *regexp.Regexp) {
	contenders := slices.DeleteFunc(everyContender(), func(c contender[int64]) bool { return !filter.MatchString("memory/" + c.name) })
	if len(contenders) == 0 {
		return
	}
	w := table("memory, 1,000,000 entries\tbytes each, full\tafter evictions")
	for _, c := range contenders {
		full, churned := bytesPerEntry(c, 1_000_000)
		fmt.Fprintf(w, "%s\t%.1f\t%.1f\n", c.name, full, churned)
	}
	check(w.Flush())
}

func reportScale(filter *regexp.Regexp, rounds int, length time.Duration) {
	contenders := slices.DeleteFunc(everyContender()[:2], func(c contender[int64]) bool { return !filter.MatchString("scale/" + c.name) })
	if len(contenders) == 0 {
		return
	}
	timed := func(work workload) float64 {
		samples := make([]float64, rounds)
		for i := range samples {
			samples[i], _ = measure(work, 1, length)
		}
		return median(samples)
	}
	w := table("scale, 1 CPU\tentries\tns a hit\tns a miss that evicts\tbytes each, full\tafter evictions")
	for _, c := range contenders {
		for _, n := range []int{100_000, 1_000_000, 10_000_000} {
			full, churned := bytesPerEntry(c, n)
			s := c.open(n)
			s.fill(n, intKey)
			hit := timed(hits(context.Background(), n, intKey)(s))
			fmt.Fprintf(w, "%s\t%d\t%.1f\t%.1f\t%.1f\t%.1f\n", c.name, n, hit, timed(misses(s)), full, churned)
			s.close()
		}
	}
	check(w.Flush())
}
