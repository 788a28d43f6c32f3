// Package writebehind queues a cache's writes and hands them to its writer in
// the background, in batches.
//
// Each key has a line of operations. Only the head of a line can be written,
// and it stays there through every retry, which keeps the order for a key
// whatever the concurrency. It follows that a batch never names a key twice, so
// a writer may apply a batch in any order. Lines whose head is not being written
// wait in a heap, oldest first.
//
// There is no standing goroutine. Whatever may make a batch due (an Add, a
// Flush, the end of a write, the timer) calls dispatch, which starts one
// goroutine for each batch. No lock is held while write or failed runs.
package writebehind

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/logs"
)

// ErrClosed is what Add returns once Close has been called.
var ErrClosed = errors.New("write-behind queue is closed")

// Queue is a bounded queue of writes and deletes, each a T. It is safe for
// concurrent use, and must be made by New.
type Queue[T any] struct {
	s       settings.WriteBehind // with defaults filled in
	write   func(context.Context, []T) error
	failed  func([]T, error)
	log     *logs.Logger
	limiter *rate.Limiter

	ctx       context.Context // given to write; ends when Close gives up
	abandon   context.CancelCauseFunc
	closing   chan struct{} // closed, under mu, by Close
	progress  chan struct{} // tells Close that a batch was written
	closeOnce func() error
	batches   sync.WaitGroup

	size    atomic.Int64 // operations in lines; changed under mu
	givenUp atomic.Uint64

	mu        sync.Mutex // guards the rest
	lines     map[string]*line[T]
	ready     byAge[T]
	seq       uint64 // of the newest operation
	urgent    uint64 // operations up to this one do not wait for MaxDelay
	unsettled int    // size, plus operations whose failed hook is running
	running   int    // batches
	timer     *time.Timer
	room      chan struct{} // closed when size falls; nil if no Add waits
	flushes   []*flush[T]
	lost      Error[T] // not yet reported
}

// New returns an empty queue.
//
// write gets at most one operation for each id in a batch, and must neither
// change nor keep the slice; a retry passes it the whole batch again. failed,
// which may be nil, gets each batch that is given up, after its operations have
// ceased to be Pending and before Flush returns. Both occupy one of the
// Concurrency places while they run, so neither may wait for the queue.
func New[T any](s settings.WriteBehind, write func(ctx context.Context, batch []T) error, failed func(batch []T, err error), log *logs.Logger) *Queue[T] {
	s.QueueSize = positive(s.QueueSize, 10_000)
	s.BatchSize = positive(s.BatchSize, 1)
	s.MaxDelay = positive(s.MaxDelay, time.Second)
	s.RetryDelay = positive(s.RetryDelay, time.Second)
	s.Concurrency = positive(s.Concurrency, 1)
	limit := rate.Inf
	if s.RateLimit > 0 {
		limit = rate.Limit(s.RateLimit)
		s.BatchSize = min(s.BatchSize, s.RateLimit) // a larger one would break the limit by itself
	}
	q := &Queue[T]{
		s: s, write: write, failed: failed, log: log,
		limiter:  rate.NewLimiter(limit, s.BatchSize),
		closing:  make(chan struct{}),
		progress: make(chan struct{}, 1),
		lines:    map[string]*line[T]{},
	}
	q.ctx, q.abandon = context.WithCancelCause(context.Background())
	q.closeOnce = sync.OnceValue(q.drain)
	return q
}

func positive[N int | time.Duration](n, otherwise N) N { return cmp.Or(max(n, 0), otherwise) }

// Add queues op for the key that id names. While the queue is full it waits,
// until ctx ends. If it returns an error, nothing was queued.
func (q *Queue[T]) Add(ctx context.Context, id string, op T) error {
	for {
		room, err := q.tryAdd(id, op)
		if room == nil {
			return err
		}
		select {
		case <-room:
		case <-q.closing:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// tryAdd returns a channel to wait on if the queue is full.
func (q *Queue[T]) tryAdd(id string, op T) (<-chan struct{}, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.isClosing() {
		return nil, ErrClosed
	}
	l := q.lines[id]
	if l != nil && q.s.Coalesce && l.replaceWaiting(op) {
		return nil, nil
	}
	if q.full() {
		if q.room == nil {
			q.room = make(chan struct{})
		}
		return q.room, nil
	}
	q.seq++
	it := item[T]{op: op, seq: q.seq, added: time.Now()}
	if l != nil {
		l.items = append(l.items, it)
	} else {
		l = &line[T]{id: id, items: []item[T]{it}}
		q.lines[id] = l
		heap.Push(&q.ready, l)
	}
	q.size.Add(1)
	q.unsettled++
	q.dispatch()
	return nil, nil
}

// Pending returns the newest operation for id that is queued or being written.
func (q *Queue[T]) Pending(id string) (op T, ok bool) {
	if q.size.Load() == 0 {
		return op, false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	l := q.lines[id]
	if l == nil {
		return op, false
	}
	return l.items[len(l.items)-1].op, true
}

// Stats returns how many operations are queued or being written, and how many
// have ever been given up.
func (q *Queue[T]) Stats() (queued int, failed uint64) {
	return int(q.size.Load()), q.givenUp.Load()
}

func (q *Queue[T]) full() bool { return q.size.Load() >= int64(q.s.QueueSize) }

func (q *Queue[T]) isClosing() bool {
	select {
	case <-q.closing:
		return true
	default:
		return false
	}
}

// dispatch starts the batches that are due, and sets the timer for the next.
// The caller holds mu.
func (q *Queue[T]) dispatch() {
	for q.running < q.s.Concurrency && len(q.ready) > 0 {
		if wait := q.untilDue(); wait > 0 {
			q.wakeIn(wait)
			return
		}
		b := q.ready.take(q.s.BatchSize)
		q.running++
		q.batches.Go(func() { q.run(b) })
	}
	if q.timer != nil {
		q.timer.Stop()
	}
}

// untilDue returns how much longer the next batch may wait to fill.
func (q *Queue[T]) untilDue() time.Duration {
	oldest := &q.ready[0].items[0]
	if len(q.ready) >= q.s.BatchSize || q.full() || oldest.seq <= q.urgent {
		return 0
	}
	return q.s.MaxDelay - time.Since(oldest.added)
}

func (q *Queue[T]) wakeIn(d time.Duration) {
	if q.timer != nil {
		q.timer.Reset(d)
		return
	}
	q.timer = time.AfterFunc(d, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.dispatch()
	})
}

// release takes a finished batch out of its lines. The caller holds mu.
func (q *Queue[T]) release(b batch[T]) {
	for _, l := range b.lines {
		l.dropHead()
		if len(l.items) == 0 {
			delete(q.lines, l.id)
		} else {
			heap.Push(&q.ready, l)
		}
	}
	q.size.Add(-int64(len(b.lines)))
	if q.room != nil {
		close(q.room)
		q.room = nil
	}
}
