package writebehind_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/writebehind"
)

var errDown = errors.New("database is down")

// fixture is a queue of strings whose first letter is their key. Time in these
// tests is synctest's, which also fails a test that leaves a goroutine behind.
type fixture struct {
	*writebehind.Queue[string]
	t     *testing.T
	start time.Time

	mu     sync.Mutex
	calls  []string // "when [batch]"
	failed []string
}

type writer = func(context.Context, []string) error

func with(t *testing.T, s settings.WriteBehind, write writer, test func(*testing.T, *fixture)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t, start: time.Now()}
		f.Queue = writebehind.New(s, func(ctx context.Context, batch []string) error {
			f.mu.Lock()
			f.calls = append(f.calls, fmt.Sprint(time.Since(f.start), batch))
			f.mu.Unlock()
			return write(ctx, batch)
		}, func(batch []string, _ error) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.failed = append(f.failed, batch...)
		}, nil)
		defer f.Close()
		test(t, f)
	})
}

func (f *fixture) add(ops ...string) {
	for _, op := range ops {
		require.NoError(f.t, f.Add(f.t.Context(), op[:1], op))
	}
}

// after returns the writer's calls once d has passed.
func (f *fixture) after(d time.Duration) []string {
	time.Sleep(d)
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.calls)
}

func succeed(context.Context, []string) error { return nil }
func fail(context.Context, []string) error    { return errDown }
func slow(context.Context, []string) error    { time.Sleep(time.Second); return nil }

func lost(t *testing.T, err error) *writebehind.Error[string] {
	t.Helper()
	var e *writebehind.Error[string]
	require.ErrorAs(t, err, &e)
	return e
}

func TestSchedule(t *testing.T) {
	type s = settings.WriteBehind
	for name, tt := range map[string]struct {
		s     s
		write writer
		ops   []string
		want  []string
	}{
		"by default at once and in order": {s{}, slow, []string{"a1", "a2", "b"}, []string{"0s [a1]", "1s [a2]", "2s [b]"}},
		"a partial batch waits for MaxDelay": {s{BatchSize: 2, MaxDelay: time.Minute}, succeed,
			[]string{"a", "b", "c"}, []string{"0s [a b]", "1m0s [c]"}},
		"a batch names a key once":   {s{BatchSize: 3}, succeed, []string{"a1", "a2", "b"}, []string{"1s [a1 b]", "1s [a2]"}},
		"a full queue does not wait": {s{BatchSize: 9, QueueSize: 2}, succeed, []string{"a", "b"}, []string{"0s [a b]"}},
		"coalescing keeps the newest": {s{BatchSize: 3, Coalesce: true}, succeed,
			[]string{"a1", "b", "a2"}, []string{"1s [a2 b]"}},
		"coalescing spares what is being written and needs no room": {s{Coalesce: true, QueueSize: 2}, slow,
			[]string{"a1", "a2", "a3"}, []string{"0s [a1]", "1s [a3]"}},
		"rate limit": {s{RateLimit: 2}, succeed, []string{"a", "b", "c"}, []string{"0s [a]", "500ms [b]", "1s [c]"}},
		"rate limit counts operations and caps a batch": {s{RateLimit: 2, BatchSize: 4}, succeed,
			[]string{"a", "b", "c", "d"}, []string{"0s [a b]", "1s [c d]"}},
		"retries double their delay and hold the key": {s{Retries: 2, Concurrency: 2}, fail,
			[]string{"a1", "a2"}, []string{"0s [a1]", "1s [a1]", "3s [a1]", "3s [a2]", "4s [a2]", "6s [a2]"}},
		"the doubling stops": {s{Retries: 3, RetryDelay: 4 * time.Minute}, fail,
			[]string{"a"}, []string{"0s [a]", "4m0s [a]", "9m0s [a]", "14m0s [a]"}},
	} {
		t.Run(name, func(t *testing.T) {
			with(t, tt.s, tt.write, func(t *testing.T, f *fixture) {
				f.add(tt.ops...)
				assert.Equal(t, tt.want, f.after(time.Hour))
			})
		})
	}
}

func TestConcurrencyPassesABusyKey(t *testing.T) {
	with(t, settings.WriteBehind{Concurrency: 2}, slow, func(t *testing.T, f *fixture) {
		f.add("a1", "a2", "b", "c")
		assert.ElementsMatch(t, []string{"0s [a1]", "0s [b]", "1s [a2]", "1s [c]"}, f.after(time.Minute))
	})
}

func TestCoalescingDoesNotPostponeAWrite(t *testing.T) {
	with(t, settings.WriteBehind{BatchSize: 2, Coalesce: true}, succeed, func(t *testing.T, f *fixture) {
		f.add("a1")
		f.after(900 * time.Millisecond)
		f.add("a2")
		assert.Equal(t, []string{"1s [a2]"}, f.after(time.Minute))
	})
}

func TestBackPressure(t *testing.T) {
	with(t, settings.WriteBehind{QueueSize: 1}, slow, func(t *testing.T, f *fixture) {
		f.add("a")
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		require.ErrorIs(t, f.Add(ctx, "b", "b"), context.DeadlineExceeded)
		f.add("c")
		assert.Equal(t, time.Second, time.Since(f.start))

		refused := make(chan error)
		go func() { refused <- f.Add(t.Context(), "d", "d") }()
		synctest.Wait()
		require.NoError(t, f.Close())
		require.ErrorIs(t, <-refused, writebehind.ErrClosed)
		assert.Equal(t, []string{"0s [a]", "1s [c]"}, f.after(0))
	})
}

func TestPendingUntilWritten(t *testing.T) {
	with(t, settings.WriteBehind{}, slow, func(t *testing.T, f *fixture) {
		f.add("a1", "a2")
		_, ok := f.Pending("b")
		assert.False(t, ok)
		for want := 2; want > 0; want-- {
			op, _ := f.Pending("a")
			assert.Equal(t, "a2", op)
			queued, _ := f.Stats()
			assert.Equal(t, want, queued)
			f.after(time.Second)
		}
		_, ok = f.Pending("a")
		assert.False(t, ok)
	})
}

func TestFlushCoversOnlyEarlierWrites(t *testing.T) {
	with(t, settings.WriteBehind{BatchSize: 9, MaxDelay: time.Hour}, slow, func(t *testing.T, f *fixture) {
		f.add("a")
		time.AfterFunc(time.Millisecond, func() { f.add("b") })
		require.NoError(t, f.Flush(t.Context()))
		assert.Equal(t, time.Second, time.Since(f.start))
		assert.Equal(t, []string{"0s [a]"}, f.after(time.Minute))
	})
}

func TestFlushReportsLossesOnce(t *testing.T) {
	with(t, settings.WriteBehind{Retries: 1}, fail, func(t *testing.T, f *fixture) {
		f.add("a", "b")
		ctx, cancel := context.WithTimeout(t.Context(), 1500*time.Millisecond)
		defer cancel()
		require.ErrorIs(t, f.Flush(ctx), context.DeadlineExceeded)

		other := make(chan error)
		go func() { other <- f.Flush(t.Context()) }()
		for _, err := range []error{f.Flush(t.Context()), <-other} {
			assert.Equal(t, &writebehind.Error[string]{Lost: 2, Ops: []string{"a", "b"}, Err: errDown}, err)
			require.ErrorIs(t, err, errDown)
		}
		assert.Equal(t, []string{"a", "b"}, f.failed)
		require.NoError(t, f.Flush(t.Context()))
		_, failed := f.Stats()
		assert.EqualValues(t, 2, failed)
	})
}

func TestReportIsBounded(t *testing.T) {
	with(t, settings.WriteBehind{}, fail, func(t *testing.T, f *fixture) {
		f.add(slices.Repeat([]string{"a"}, 1200)...)
		e := lost(t, f.Close())
		assert.Equal(t, 1200, e.Lost)
		assert.Len(t, e.Ops, 1000)
		assert.Same(t, e, f.Close())
	})
}

func TestCloseGoesOnWhileWritesSucceed(t *testing.T) {
	with(t, settings.WriteBehind{RateLimit: 1}, succeed, func(t *testing.T, f *fixture) {
		f.add(slices.Repeat([]string{"a"}, 100)...)
		require.NoError(t, f.Close())
		assert.Equal(t, 99*time.Second, time.Since(f.start))
		assert.Len(t, f.after(0), 100)
	})
}

func TestCloseGetsPastABatchThatNeverSucceeds(t *testing.T) {
	write := func(_ context.Context, batch []string) error {
		if batch[0] == "a" {
			return errDown
		}
		return nil
	}
	with(t, settings.WriteBehind{Retries: 1000, RetryDelay: time.Hour}, write, func(t *testing.T, f *fixture) {
		f.add("a", "b")
		f.after(time.Minute)
		assert.Equal(t, []string{"a"}, lost(t, f.Close()).Ops)
	})
}

func TestCloseIsBounded(t *testing.T) {
	hang := func(ctx context.Context, _ []string) error { <-ctx.Done(); return ctx.Err() }
	for name, write := range map[string]writer{"failing": fail, "hanging": hang} {
		t.Run(name, func(t *testing.T) {
			with(t, settings.WriteBehind{Retries: 1000}, write, func(t *testing.T, f *fixture) {
				f.add(slices.Repeat([]string{"a"}, 50)...)
				assert.Equal(t, 50, lost(t, f.Close()).Lost)
				assert.Len(t, f.failed, 50)
				assert.Equal(t, 30*time.Second, time.Since(f.start))
			})
		})
	}
}

func TestCloseLeavesAWriterThatIgnoresItsContext(t *testing.T) {
	deaf := func(context.Context, []string) error { time.Sleep(time.Hour); return errDown }
	with(t, settings.WriteBehind{}, deaf, func(t *testing.T, f *fixture) {
		f.add("a", "b")
		e := lost(t, f.Close())
		assert.Equal(t, 35*time.Second, time.Since(f.start))
		assert.Equal(t, 2, e.Lost)
		assert.ElementsMatch(t, []string{"a", "b"}, e.Ops)
		require.ErrorContains(t, e, "has not returned")
		assert.Len(t, f.after(time.Hour), 1)
	})
}

func TestUserCodeThatDoesNotReturn(t *testing.T) {
	for want, die := range map[string]func(){"panicked: boom": func() { panic("boom") }, "Goexit": runtime.Goexit} {
		synctest.Test(t, func(t *testing.T) {
			var q *writebehind.Queue[string]
			var written []string
			q = writebehind.New(settings.WriteBehind{}, func(_ context.Context, batch []string) error {
				if batch[0] == "bad" {
					die()
				}
				written = append(written, batch...)
				return nil
			}, func([]string, error) {
				_, pending := q.Pending("bad")
				assert.False(t, pending)
				die()
			}, nil)
			require.NoError(t, q.Add(t.Context(), "bad", "bad"))
			require.NoError(t, q.Add(t.Context(), "good", "good"))
			require.ErrorContains(t, q.Close(), want)
			assert.Equal(t, []string{"good"}, written)
		})
	}
}

func TestOrderAndBoundsUnderLoad(t *testing.T) {
	const keys, writes = 8, 50
	type op struct{ key, n int }
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			s := settings.WriteBehind{
				QueueSize: 1 + rng.IntN(20), BatchSize: 1 + rng.IntN(5), Concurrency: 1 + rng.IntN(4),
				Coalesce: seed%2 == 0, Retries: 100, RetryDelay: time.Millisecond,
			}
			var mu sync.Mutex // guards rng and stored
			var stored [keys]int
			q := writebehind.New(s, func(_ context.Context, batch []op) error {
				mu.Lock()
				pause, broken := rng.IntN(50), rng.IntN(4) == 0
				mu.Unlock()
				time.Sleep(time.Duration(pause) * time.Millisecond)
				if broken {
					return errDown
				}
				mu.Lock()
				defer mu.Unlock()
				assert.LessOrEqual(t, len(batch), s.BatchSize)
				for _, o := range batch {
					assert.True(t, o.n == stored[o.key]+1 || s.Coalesce && o.n > stored[o.key], "seed %d", seed)
					stored[o.key] = o.n
				}
				return nil
			}, nil, nil)

			var wg sync.WaitGroup
			for key := range keys {
				wg.Go(func() {
					for n := 1; n <= writes; n++ {
						assert.NoError(t, q.Add(t.Context(), strconv.Itoa(key), op{key, n}))
						queued, _ := q.Stats()
						assert.LessOrEqual(t, queued, s.QueueSize)
						if n%10 == 0 {
							assert.NoError(t, q.Flush(t.Context()))
							mu.Lock()
							assert.Equal(t, n, stored[key], "seed %d", seed)
							mu.Unlock()
						}
					}
				})
			}
			wg.Wait()
			require.NoError(t, q.Close())
		})
	}
}
