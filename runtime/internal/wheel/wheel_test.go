package wheel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/wheel"
)

func add(w *wheel.Wheel, deadline int64) *entry.Node {
	n := new(entry.Node)
	n.Deadline.Store(deadline)
	w.Add(n)
	return n
}

func pop(w *wheel.Wheel, now int64) *entry.Node { return w.Pop(now, new(math.MaxInt)) }

func TestZeroWheelIsEmpty(t *testing.T) {
	var w wheel.Wheel
	assert.EqualValues(t, int64(clock.Never), w.Next())
	assert.Nil(t, pop(&w, clock.Never-1))
}

func TestDueAtItsDeadlineAndNoSooner(t *testing.T) {
	for _, deadline := range []int64{1, 63, 64, 65, 4095, 4096, 1 << 40, 1<<60 + 1, clock.Never - 1} {
		var w wheel.Wheel
		n := add(&w, deadline)
		assert.Nil(t, pop(&w, deadline-1), "deadline %d", deadline)
		assert.Same(t, n, pop(&w, deadline), "deadline %d", deadline)
	}
}

func TestNeverHasNoTimer(t *testing.T) {
	var w wheel.Wheel
	n := add(&w, clock.Never)
	assert.Nil(t, n.TimerPrev)
	wheel.Remove(n)
	count, err := w.Check()
	require.NoError(t, err)
	assert.Zero(t, count)
}

func TestWorkFollowsWhatIsDue(t *testing.T) {
	var w wheel.Wheel
	for i := range int64(10_000) {
		add(&w, 1<<40+i)
	}
	due, budget := add(&w, 1000), 2
	assert.Same(t, due, w.Pop(2000, &budget))
	assert.Nil(t, w.Pop(2000, &budget))
	assert.Equal(t, 1, budget)
}

func TestAgreesWithAList(t *testing.T) {
	for seed := range uint64(20) {
		m := model{t: t, rand: rand.New(rand.NewPCG(seed, 0)), now: 1, widest: 6 + 2*int(seed)}
		for range 1000 {
			m.step()
			m.check()
		}
		m.now = clock.Never - 1
		m.expire(math.MaxInt)
		assert.Empty(t, m.waiting, "seed %d", seed)
	}
}

type model struct {
	t       *testing.T
	rand    *rand.Rand
	widest  int // bits in a span
	now     int64
	wheel   wheel.Wheel
	waiting []*entry.Node
}

// span returns durations of every magnitude alike.
func (m *model) span() int64 { return m.rand.Int64N(1 << m.rand.IntN(m.widest)) }

func (m *model) step() {
	switch op := m.rand.IntN(12); {
	case op < 5 || len(m.waiting) == 0:
		m.waiting = append(m.waiting, add(&m.wheel, m.now+m.span()))
	case op == 5:
		m.waiting = append(m.waiting, add(&m.wheel, max(1, m.now-m.span())))
	case op == 6:
		i := m.rand.IntN(len(m.waiting))
		wheel.Remove(m.waiting[i])
		m.waiting = slices.Delete(m.waiting, i, i+1)
	case op == 7:
		m.waiting[m.rand.IntN(len(m.waiting))].Deadline.Add(m.span())
	case op < 11: // leaves slots half emptied
		m.now += m.span() / 8
		m.expire(1 + m.rand.IntN(3))
	default:
		m.now += m.span() / 8
		m.expire(math.MaxInt)
	}
}

func (m *model) expire(budget int) {
	for n := m.wheel.Pop(m.now, &budget); n != nil; n = m.wheel.Pop(m.now, &budget) {
		require.LessOrEqual(m.t, n.Deadline.Load(), m.now, "found early")
		i := slices.Index(m.waiting, n)
		require.GreaterOrEqual(m.t, i, 0, "found twice, or after its removal")
		m.waiting = slices.Delete(m.waiting, i, i+1)
	}
	if budget > 0 {
		due := func(n *entry.Node) bool { return n.Deadline.Load() <= m.now }
		require.False(m.t, slices.ContainsFunc(m.waiting, due), "found late")
		require.Greater(m.t, m.wheel.Next(), m.now)
	}
}

func (m *model) check() {
	count, err := m.wheel.Check()
	require.NoError(m.t, err)
	require.Equal(m.t, len(m.waiting), count)
}
