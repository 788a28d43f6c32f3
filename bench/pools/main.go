// Pools compares the hit ratios of the pool evictors with fixed splits of the
// same bytes. Run it with "go run ./pools"; it prints a Markdown table, and
// exits with status 1 if balanced is over three points short of the best split.
//
// The cost of a put is measured by "go test ./pools -bench .".
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

const (
	poolSize = 4 * config.MiB
	// Fixed splits are tried in steps of 1/splits of the pool.
	splits = 20
	margin = 3
)

func main() {
	log.SetFlags(0)
	policy := flag.String("policy", "adaptive", "eviction policy of both caches")
	reads := flag.Int("reads", 600_000, "reads in each run")
	flag.Parse()
	if err := compare(*policy, *reads); err != nil {
		log.Fatal(err)
	}
}

func compare(policy string, reads int) error {
	var shortfalls error
	fmt.Println("| Load | `balanced` | `largest` | Equal split | Best fixed split |\n|---|---|---|---|---|")
	for _, s := range scenarios() {
		var failed error
		measure := func(evictor string, first config.Size) float64 {
			ratio, err := s.run(policy, evictor, first, reads)
			if err != nil {
				failed = err
			}
			return ratio
		}
		balanced, largest := measure("balanced", 0), measure("largest", 0)
		var equal, best float64
		var bestAt int
		for i := range splits + 1 {
			ratio := measure("", min(max(poolSize*config.Size(i)/splits, 1), poolSize-1))
			if i == splits/2 {
				equal = ratio
			}
			if ratio > best {
				best, bestAt = ratio, 100*i/splits
			}
		}
		if failed != nil {
			return failed
		}
		fmt.Printf("| %s | %.1f | %.1f | %.1f | %.1f (%d:%d) |\n", s.name, balanced, largest, equal, best, bestAt, 100-bestAt)
		if balanced < best-margin {
			shortfalls = errors.Join(shortfalls, fmt.Errorf("%s: balanced is %.1f points short", s.name, best-balanced))
		}
	}
	return shortfalls
}

// run returns the percentage of reads that hit, from a cold start. The first
// cache reserves first bytes and the second the rest, or both compete if it is 0.
func (s scenario) run(policy, evictor string, first config.Size, reads int) (float64, error) {
	names, shares := [2]string{"first", "second"}, [2]config.Size{}
	if first > 0 {
		shares = [2]config.Size{first, poolSize - first}
	}
	m, err := manager.New(manager.Config{
		Pools:    map[string]config.Pool{"app": {Heap: poolSize, Evictor: evictor}},
		Defaults: config.Cache{Pool: "app", Policy: policy},
		Caches:   map[string]config.Cache{names[0]: {Heap: shares[0]}, names[1]: {Heap: shares[1]}},
	})
	if err != nil {
		return 0, err
	}
	defer m.Close()
	var caches [2]*cache.Cache[int, []byte]
	for i, name := range names {
		if caches[i], err = manager.Cache[int, []byte](m, name); err != nil {
			return 0, err
		}
	}

	// Each entry is charged for the whole of its value, shared or not.
	values := [2][]byte{make([]byte, s.sizes[0]), make([]byte, s.sizes[1])}
	ctx, r, hits := context.Background(), rand.New(rand.NewPCG(1, 2)), 0
	for i := range reads {
		which, key := s.next(r, i, reads)
		if _, ok := caches[which].Get(ctx, key); ok {
			hits++
		} else if err := caches[which].Put(ctx, key, values[which]); err != nil {
			return 0, err
		}
	}
	return 100 * float64(hits) / float64(reads), nil
}
