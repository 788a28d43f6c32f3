// Soak runs the whole product under mixed load, and fails if it breaks a promise.
//
//	go run ./tests/soak -for 10m [-seed N]
//
// Six managers stand for the instances of two services. Each has generated
// decorators over a versioned store, and a pool of heap, off-heap and disk; all
// use one redis-server, which the command starts on loopback. While workers read,
// put, evict, clear and run transactions, configs are reloaded and Redis is
// killed and restarted with old data.
//
// It exits 1 if a read is older than its instance's own write, a call fails, an
// entry is stale once traffic has stopped, a pool is over its limit, or memory,
// goroutines or open files grow. A seed fixes what each goroutine does, but not
// how they interleave.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"time"

	"github.com/cachegen/cachegen/internal/redistest"
)

func main() {
	d := flag.Duration("for", time.Minute, "how long to run")
	seed := flag.Uint64("seed", 1, "seed of the workload")
	flag.Parse()
	if flag.NArg() > 0 || *d < time.Second {
		fmt.Fprintln(os.Stderr, "usage: soak [-for DURATION] [-seed N], for one second or more")
		os.Exit(2)
	}
	if err := command(*d, *seed); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func command(d time.Duration, seed uint64) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	redis, err := redistest.Start()
	if err != nil {
		return err
	}
	defer redis.Close()
	r := newReport(os.Stdout)
	r.logf("soaking for %v with seed %d", d, seed)
	err = run(ctx, redis, d, seed, r)
	if !r.summarise() {
		err = errors.Join(err, fmt.Errorf("faults found with seed %d", seed))
	}
	return err
}
