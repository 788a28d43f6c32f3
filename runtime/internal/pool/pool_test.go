package pool

import (
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/stats"
)

func TestReservationIsFloorAndCeiling(t *testing.T) {
	p := New(Options{Limit: 10_000})
	rival := join(p, 0)
	rival.fill(0, 200)
	assert.EqualValues(t, 10_000, rival.Bytes())

	owner := join(p, 3000)
	assert.EqualValues(t, 7000, rival.Bytes(), "it makes way at once")
	owner.fill(0, 200)
	rival.fill(200, 200)
	assert.EqualValues(t, 3000, owner.Bytes())
	assert.Equal(t, stats.Budget{Bytes: 10_000, Reserved: 3000, Limit: 10_000}, p.Stats())

	owner.SetReserve(1000)
	assert.EqualValues(t, 1000, owner.Bytes())
	assert.EqualValues(t, 9000, rival.Capacity())

	owner.SetReserve(0)
	assert.Equal(t, stats.Budget{Bytes: 8000, Limit: 10_000}, p.Stats(), "nothing need go")
	rival.SetReserve(9000)
	assert.Equal(t, stats.Budget{Bytes: 8000, Reserved: 9000, Limit: 10_000}, p.Stats(), "nothing need go")

	rival.Leave()
	rival.Shrink(100)
	assert.Equal(t, stats.Budget{Bytes: 1000, Limit: 10_000}, p.Stats())
	assert.Zero(t, rival.Capacity())
	assert.False(t, rival.TryGrow(1))
	assert.False(t, rival.MakeRoom(1))
}

func TestSharesShrinkWithAPoolTooSmallForThem(t *testing.T) {
	p := New(Options{Limit: 10_000})
	a, b := join(p, 6000), join(p, 2000)
	a.fill(0, 100)
	b.fill(0, 100)
	p.Configure(Options{Limit: 4000})
	assert.EqualValues(t, 3000, a.Bytes())
	assert.EqualValues(t, 1000, b.Bytes())
	p.Configure(Options{Limit: 10_000})
	assert.EqualValues(t, 6000, a.Capacity())
}

func TestNoLimit(t *testing.T) {
	p := New(Options{})
	join(p, 0).fill(0, 100)
	join(p, 500).fill(0, 100)
	assert.Equal(t, stats.Budget{Bytes: 10_500, Reserved: 500}, p.Stats())
}

func TestPinnedMembers(t *testing.T) {
	p := New(Options{Limit: 10_000})
	pinned, other := join(p, 0), join(p, 0)
	pinned.fill(0, 80)
	pinned.SetPinned(true)
	other.fill(0, 500)
	assert.EqualValues(t, 8000, pinned.Bytes())
	assert.EqualValues(t, 2000, other.Capacity())
	assert.EqualValues(t, 10_000, pinned.Capacity())

	assert.False(t, other.MakeRoom(2001))
	assert.False(t, pinned.MakeRoom(2001))
	assert.EqualValues(t, 2000, other.Bytes(), "nothing goes in vain")
	assert.True(t, pinned.putStrict(item{key: 999, size: 2000}))

	p.Configure(Options{Limit: 5000})
	assert.EqualValues(t, 10_000, pinned.Bytes())
	pinned.SetPinned(false)
	assert.True(t, pinned.MakeRoom(0))
	assert.LessOrEqual(t, pinned.Bytes(), int64(5000))
}

func TestSparingMembersGoLast(t *testing.T) {
	p := New(Options{Limit: 10_000})
	spared, other := join(p, 0), join(p, 0)
	spared.fill(0, 90)
	spared.SetSparing(true)
	other.fill(0, 500)
	assert.EqualValues(t, 9000, spared.Bytes())
	spared.fill(90, 50)
	assert.Zero(t, other.Bytes())
	assert.EqualValues(t, 10_000, spared.Bytes())
}

func TestExpiredEntriesGoFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := New(Options{Limit: 10_000, Evictor: "largest"})
		brief, lasting, owner := join(p, 0), join(p, 0), join(p, 200)
		brief.put(item{key: 1, size: 400, deadline: time.Now().Add(time.Second)})
		brief.put(item{key: 2, size: 400, deadline: time.Now().Add(time.Minute)})
		owner.put(item{key: 1, size: 100})
		owner.put(item{key: 2, size: 100, deadline: time.Now().Add(time.Second)})
		lasting.fill(0, 90)

		time.Sleep(time.Second)
		lasting.fill(90, 4)
		owner.fill(3, 1)
		assert.EqualValues(t, 400, brief.Bytes())
		assert.Contains(t, owner.items, uint64(1))
		time.Sleep(time.Minute)
		lasting.fill(94, 4)
		assert.EqualValues(t, 9800, lasting.Bytes())
	})
}

func TestLargestLevelsFromTheTop(t *testing.T) {
	p := New(Options{Limit: 1_000_000, Evictor: "largest"})
	big, small, newcomer := join(p, 0), join(p, 0), join(p, 0)
	big.fill(0, 8000)
	small.fill(0, 2000)
	newcomer.fill(0, 3000)
	assert.EqualValues(t, 500_000, big.Bytes())
	assert.EqualValues(t, 200_000, small.Bytes())
	newcomer.fill(3000, 20_000)
	assert.EqualValues(t, 200_000, small.Bytes())
	assert.InEpsilon(t, 400_000, big.Bytes(), 0.05)
}

func TestAPutIsNotItsOwnVictim(t *testing.T) {
	p := New(Options{Limit: 100_000})
	hot, cold := join(p, 0), join(p, 0)
	for i := range 5000 {
		hot.read(uint64(i%1000), 100)
	}
	for key := range uint64(100) {
		cold.put(item{key: key, size: 20_000})
		require.Contains(t, cold.items, key)
	}
}

func TestAccountsSurviveConcurrentChange(t *testing.T) {
	const limit = 50_000
	for _, strict := range []bool{false, true} {
		p := New(Options{Limit: limit})
		var members []*lru
		for range 6 {
			members = append(members, join(p, 0))
		}
		var wg sync.WaitGroup
		for seed := range uint64(4) {
			wg.Go(func() {
				r := rand.New(rand.NewPCG(seed, 1))
				for range 10_000 {
					c, it := members[r.IntN(len(members))], item{key: r.Uint64N(500), size: 1 + r.Int64N(400)}
					switch op := r.IntN(200); {
					case op == 0:
						c.SetReserve(r.Int64N(2) * r.Int64N(limit/6))
					case op == 1:
						p.Configure(Options{Limit: limit - r.Int64N(limit/2), Evictor: []string{"", "largest"}[r.IntN(2)]})
					case op == 2:
						c.SetSparing(r.IntN(2) == 0)
					case op == 3:
						members[0].SetPinned(r.IntN(2) == 0)
					case op == 4:
						guest := join(p, r.Int64N(2)*1000)
						guest.putStrict(it)
						guest.Leave()
					case strict:
						c.putStrict(it)
					default:
						c.put(it)
					}
				}
			})
		}
		wg.Wait()
		members[0].SetPinned(false)
		members[0].MakeRoom(0)

		var total int64
		for _, c := range members {
			assert.Equal(t, c.sum(), c.Bytes())
			total += c.Bytes()
		}
		assert.Equal(t, total, p.Stats().Bytes)
		assert.LessOrEqual(t, total, p.Stats().Limit)
		for _, c := range members {
			c.Leave()
		}
		assert.Zero(t, p.used.Load())
		assert.Zero(t, p.pinned.Load())
	}
}
