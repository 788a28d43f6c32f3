package writebehind

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// maxReported bounds Error.Ops, which would otherwise grow for as long as a
	// writer fails and nobody flushes.
	maxReported = 1000

	// patience is how long Close goes on without a successful write.
	patience = 30 * time.Second
	// grace is how long Close then waits for write and failed to return.
	grace = 5 * time.Second
)

var errStalled = fmt.Errorf("closed after %v without a successful write", patience)

// Error reports operations that were given up.
type Error[T any] struct {
	Lost int   // how many
	Ops  []T   // the first of them, at most 1000
	Err  error // why the first was given up
}

func (e *Error[T]) Error() string {
	return fmt.Sprintf("write-behind gave up %d queued operation(s): %v", e.Lost, e.Err)
}

// Unwrap returns e.Err.
func (e *Error[T]) Unwrap() error { return e.Err }

func (e *Error[T]) add(err error, ops ...T) {
	if e.Lost == 0 {
		e.Err = err
	}
	e.Lost += len(ops)
	e.Ops = append(e.Ops, ops[:min(len(ops), maxReported-len(e.Ops))]...)
}

// flush is one waiting Flush or Close. Each has its own report, so that of two
// that wait for the same failed write, neither claims success.
type flush[T any] struct {
	upTo uint64
	left int // unsettled operations up to upTo
	lost Error[T]
	done chan struct{}
}

func (f *flush[T]) result() error {
	if f.lost.Lost == 0 {
		return nil
	}
	return &f.lost
}

// Flush writes what was queued before the call, without waiting for MaxDelay.
// It returns an *Error[T] for the operations given up since the last Flush
// ended. If ctx ends first it returns ctx's error, and leaves them to the next.
func (q *Queue[T]) Flush(ctx context.Context) error {
	q.mu.Lock()
	f := q.startFlush()
	q.mu.Unlock()
	select {
	case <-f.done:
	case <-ctx.Done():
		q.mu.Lock()
		defer q.mu.Unlock()
		if q.cancelFlush(f) {
			return ctx.Err()
		}
	}
	return f.result()
}

// Close refuses further operations, drains the queue and reports as Flush does.
// It keeps to the rate limit, and goes on for as long as writes succeed. After
// 30 seconds without one it cancels the writer's context and gives up the rest.
// Only a write or failed that still does not return can outlive it. Later calls
// return the same result.
func (q *Queue[T]) Close() error { return q.closeOnce() }

func (q *Queue[T]) drain() error {
	q.mu.Lock()
	close(q.closing)
	f := q.startFlush()
	q.mu.Unlock()

	stalled := !q.await(f, patience, q.progress)
	q.abandon(errStalled)
	if stalled && !q.await(f, grace, nil) && q.writeOff(f) {
		return f.result()
	}
	q.batches.Wait()
	return f.result()
}

// await reports whether f ends before d has passed with no word from progress.
func (q *Queue[T]) await(f *flush[T], d time.Duration, progress <-chan struct{}) bool {
	t := time.NewTimer(d)
	defer t.Stop()
	for {
		select {
		case <-f.done:
			return true
		case <-progress:
			t.Reset(d)
		case <-t.C:
			return false
		}
	}
}

// writeOff ends f, unless it has just ended, by counting as lost all that is
// held up by user code that does not return.
func (q *Queue[T]) writeOff(f *flush[T]) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.cancelFlush(f) {
		return false
	}
	lost := f.lost.Lost + f.left // left counts a batch stuck in failed, which is in no line
	f.lost.add(errors.Join(errStalled, errors.New("the writer or its failure hook has not returned")))
	err := f.lost.Err
	for _, l := range q.lines {
		for _, it := range l.items {
			f.lost.add(err, it.op)
		}
	}
	f.lost.Lost = lost
	return true
}

// The methods below are called with mu held.

func (q *Queue[T]) startFlush() *flush[T] {
	f := &flush[T]{upTo: q.seq, left: q.unsettled, lost: q.lost, done: make(chan struct{})}
	f.lost.Ops = slices.Clone(f.lost.Ops)
	if f.left == 0 {
		q.endFlush(f)
		return f
	}
	q.flushes = append(q.flushes, f)
	q.urgent = q.seq
	q.dispatch()
	return f
}

func (q *Queue[T]) endFlush(f *flush[T]) {
	q.lost = Error[T]{}
	close(f.done)
}

// cancelFlush reports whether f was still waiting.
func (q *Queue[T]) cancelFlush(f *flush[T]) bool {
	q.flushes = slices.DeleteFunc(q.flushes, func(g *flush[T]) bool { return g == f })
	return f.left > 0
}

// settle records the outcome of b, and ends the flushes that waited only for it.
func (q *Queue[T]) settle(b batch[T], err error) {
	q.unsettled -= len(b.ops)
	if err != nil {
		q.lost.add(err, b.ops...)
	}
	q.flushes = slices.DeleteFunc(q.flushes, func(f *flush[T]) bool {
		if err != nil {
			f.lost.add(err, b.ops...)
		}
		for _, seq := range b.seqs {
			if seq <= f.upTo {
				f.left--
			}
		}
		if f.left == 0 {
			q.endFlush(f)
		}
		return f.left == 0
	})
}
