package writebehind

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

const (
	// maxRetryDelay is where the doubling stops, unless RetryDelay is longer.
	maxRetryDelay = 5 * time.Minute

	// Once Close waits, a batch gets fewer and quicker retries, so that one the
	// writer will never accept does not use up the patience owed to the rest.
	closingRetries    = 10
	closingRetryDelay = time.Second
)

// run sees one batch through to its end.
func (q *Queue[T]) run(b batch[T]) {
	err := q.deliver(b.ops)

	q.mu.Lock()
	defer q.mu.Unlock()
	q.release(b)
	if err != nil {
		q.mu.Unlock()
		q.giveUp(b.ops, err)
		q.mu.Lock()
	}
	q.running--
	q.settle(b, err)
	q.dispatch()
}

// deliver writes ops, with retries, and returns the last error.
func (q *Queue[T]) deliver(ops []T) error {
	var last error
	delay, retries := q.s.RetryDelay, q.s.Retries
	for q.limiter.WaitN(q.ctx, len(ops)) == nil {
		last = q.guard(func() error { return q.write(q.ctx, ops) })
		if last == nil {
			select {
			case q.progress <- struct{}{}:
			default:
			}
			return nil
		}
		if q.ctx.Err() != nil {
			break
		}
		if q.isClosing() {
			retries = min(retries, closingRetries)
		}
		if retries <= 0 {
			return last
		}
		retries--
		q.log.Warn("write-behind: a write failed and will be retried", "operations", len(ops), "error", last)
		q.backOff(delay)
		if delay < maxRetryDelay {
			delay = min(2*delay, maxRetryDelay)
		}
	}
	return errors.Join(context.Cause(q.ctx), last)
}

func (q *Queue[T]) backOff(d time.Duration) {
	t := time.NewTimer(d)
	defer t.Stop()
	select {
	case <-t.C:
		return
	case <-q.closing:
	}
	select {
	case <-t.C:
	case <-time.After(closingRetryDelay):
	case <-q.ctx.Done():
	}
}

func (q *Queue[T]) giveUp(ops []T, err error) {
	q.givenUp.Add(uint64(len(ops)))
	q.log.Warn("write-behind: writes were given up", "operations", len(ops), "error", err)
	if q.failed != nil {
		_ = q.guard(func() error { q.failed(ops, err); return nil }) // guard logs a panic
	}
}

// guard turns a panic or Goexit in f into an error. Only a goroutine of its own
// can contain the second.
func (q *Queue[T]) guard(f func() error) error {
	done := make(chan error, 1)
	q.batches.Go(func() {
		err := errors.New("the writer called runtime.Goexit")
		defer func() {
			if p := recover(); p != nil {
				cause, ok := p.(error)
				if !ok {
					cause = fmt.Errorf("%v", p)
				}
				err = fmt.Errorf("the writer panicked: %w", cause)
				q.log.Warn("write-behind: a writer or its failure hook panicked", "panic", p, "stack", string(debug.Stack()))
			}
			done <- err
		}()
		err = f()
	})
	return <-done
}
