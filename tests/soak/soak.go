package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cachegen/cachegen/internal/redistest"
)

const (
	workersEach = 4
	maxRound    = 10 * time.Second
)

// soak is one run. It goes in rounds: traffic under reloads and Redis restarts,
// then a pause in which every entry is audited and the process is measured.
type soak struct {
	redis     *redistest.Server
	instances []*instance
	seeds     *rand.Rand
	report    *report
}

// run soaks for d, or until ctx ends. Faults go to the report; the error is for
// what kept the run from going on.
func run(ctx context.Context, redis *redistest.Server, d time.Duration, seed uint64, r *report) error {
	dir, err := os.MkdirTemp("", "cachegen-soak-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	goroutines := runtime.NumGoroutine()
	s := &soak{redis: redis, seeds: rand.New(rand.NewPCG(seed, 0)), report: r}
	stores := map[string]*store{}
	for _, p := range profiles() {
		if stores[p.fleet] == nil {
			stores[p.fleet] = newStore()
		}
		s.instances = append(s.instances, &instance{profile: p, store: stores[p.fleet], redisURL: redis.URL(), dir: dir})
	}
	if err = s.each((*instance).open); err == nil {
		err = s.rounds(ctx, d)
	}
	err = errors.Join(err, s.each(s.close))
	r.fail(growth, await(time.Now().Add(messageGrace), func() error {
		if n := runtime.NumGoroutine() - goroutines; n > 0 {
			return fmt.Errorf("%d goroutines outlive their managers", n)
		}
		return nil
	}))
	return err
}

func (s *soak) rounds(ctx context.Context, d time.Duration) error {
	var samples []usage
	for end := time.Now().Add(d); len(samples) < minRounds || time.Now().Before(end); {
		if err := errors.Join(s.traffic(ctx, min(d/(minRounds+1), maxRound)), ctx.Err()); err != nil {
			return err
		}
		if err := s.pause(ctx); err != nil {
			return err
		}
		samples = append(samples, measure())
		s.report.logf("round %d: %v", len(samples), samples[len(samples)-1])
	}
	early, late := trend(samples)
	s.report.logf("second quarter: %v", early)
	s.report.logf("last quarter:   %v", late)
	s.report.fail(growth, checkFlat(samples))
	return nil
}

func (s *soak) traffic(ctx context.Context, d time.Duration) error {
	stop, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	var g errgroup.Group
	for _, in := range s.instances {
		for range workersEach {
			w := &worker{in, s.newRand(), s.report}
			g.Go(func() error { w.run(stop); return nil })
		}
	}
	reloads, crashes := s.newRand(), s.newRand()
	g.Go(func() error {
		for sleep(stop, between(reloads, 0, d/10)) {
			s.report.count(reloaded)
			s.report.fail(failedCall, s.instances[reloads.IntN(len(s.instances))].reload(randomTuning(reloads)))
		}
		return nil
	})
	g.Go(func() error { return s.crashRedis(stop, crashes, d) })
	return g.Wait()
}

// crashRedis kills Redis once, at any point of a round of length d, and starts
// it again. It comes back with the data of a moment before or of an earlier
// round, so with values that have since been evicted.
func (s *soak) crashRedis(stop context.Context, r *rand.Rand, d time.Duration) error {
	sleep(stop, between(r, d/10, d*8/10))
	if r.IntN(2) == 0 {
		if _, err := s.redis.Do("SAVE"); err != nil {
			return err
		}
	}
	sleep(stop, between(r, 0, d/10))
	s.redis.Kill()
	sleep(stop, between(r, 0, d/10))
	s.report.count(crashed)
	return s.redis.Restart()
}

func (s *soak) pause(ctx context.Context) error {
	if err := s.each((*instance).settle); err != nil {
		return err
	}
	deadline := time.Now().Add(messageGrace)
	return s.each(func(in *instance) error {
		s.report.fail(overLimit, in.checkLimits())
		if err := (audit{in, s.report, deadline}).run(ctx); err != nil || !in.rows.Persistent {
			return err
		}
		// The others live for the whole run, so that their leaks add up.
		s.report.count(reopened)
		if err := errors.Join(s.close(in), in.open()); err != nil {
			return err
		}
		return in.settle()
	})
}

func (s *soak) close(in *instance) error {
	if in.manager == nil {
		return nil
	}
	s.report.absorb(in.name, in.manager.Stats())
	return in.manager.Close()
}

// each calls f for all the instances at once.
func (s *soak) each(f func(*instance) error) error {
	var g errgroup.Group
	for _, in := range s.instances {
		g.Go(func() error { return f(in) })
	}
	return g.Wait()
}

func (s *soak) newRand() *rand.Rand { return rand.New(rand.NewPCG(s.seeds.Uint64(), 0)) }

func between(r *rand.Rand, low, high time.Duration) time.Duration {
	return low + time.Duration(r.Int64N(int64(high-low)+1))
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
