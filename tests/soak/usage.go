package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
)

// usage is what the process holds between two rounds.
type usage struct {
	heap       int // KiB, live
	resident   int // KiB, off-heap tiers included; zero without /proc
	goroutines int
	files      int // zero without /proc
}

func measure() usage {
	runtime.GC() // a sync.Pool takes two collections to empty
	debug.FreeOSMemory()
	var mem runtime.MemStats
	runtime.ReadMemStats(&mem)
	var pages, resident int
	statm, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(statm), &pages, &resident)
	files, _ := os.ReadDir("/proc/self/fd")
	return usage{int(mem.HeapAlloc >> 10), resident * (os.Getpagesize() >> 10), runtime.NumGoroutine(), len(files)}
}

func (u usage) String() string {
	return fmt.Sprintf("heap %d KiB, resident %d KiB, %d goroutines, %d files", u.heap, u.resident, u.goroutines, u.files)
}

// minRounds gives each quarter of a run a sample.
const minRounds = 4

// trend returns what is typical of the second and the last quarter of the samples.
// The first quarter is the warm-up.
func trend(samples []usage) (early, late usage) {
	n := len(samples) / 4
	return typical(samples[n : 2*n]), typical(samples[len(samples)-n:])
}

// typical takes medians, but the least heap: the buffers of a closed connection
// stay reachable for up to a second, which adds megabytes to many samples.
func typical(samples []usage) usage {
	sorted := func(field func(usage) int) []int {
		var values []int
		for _, u := range samples {
			values = append(values, field(u))
		}
		slices.Sort(values)
		return values
	}
	middle := len(samples) / 2
	return usage{
		heap:       sorted(func(u usage) int { return u.heap })[0],
		resident:   sorted(func(u usage) int { return u.resident })[middle],
		goroutines: sorted(func(u usage) int { return u.goroutines })[middle],
		files:      sorted(func(u usage) int { return u.files })[middle],
	}
}

// checkFlat allows for one more connection to Redis, which takes nearly 2 MiB.
// They open as they are needed, so the few samples of a short run are noisier.
func checkFlat(samples []usage) error {
	noise := 1
	if len(samples) < 4*minRounds {
		noise = 10
	}
	grew := func(what string, from, to, margin int) error {
		if to > from+margin*noise {
			return fmt.Errorf("%s went from %d to %d", what, from, to)
		}
		return nil
	}
	early, late := trend(samples)
	return errors.Join(
		grew("the heap, in KiB,", early.heap, late.heap, 2<<10),
		grew("resident memory, in KiB,", early.resident, late.resident, 12<<10),
		grew("goroutines", early.goroutines, late.goroutines, 4),
		grew("open files", early.files, late.files, 4),
	)
}
