package redis

import (
	"context"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// drops are the ways to remove record("k", _, "tag").
var drops = map[string]tier.Drop{
	"key":   evict("k"),
	"tag":   {Tags: []string{"tag"}},
	"space": {Spaces: []string{"s"}},
	"all":   {All: true},
}

type pairFunc func(t *testing.T) (a, b instance)

func TestContract(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) string{
		"single":  func(t *testing.T) string { return redistest.New(t).URL() },
		"cluster": func(t *testing.T) string { return redistest.NewCluster(t).URL() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := start(t)
			pair := func(t *testing.T) (a, b instance) {
				s := settings.Redis{URL: url, Prefix: t.Name()}
				return join(t, s), join(t, s)
			}
			testLoads(t, pair)
			testFencing(t, pair)
			testRecords(t, pair)
		})
	}
}

func testLoads(t *testing.T, pair pairFunc) {
	t.Run("one load serves all", func(t *testing.T) {
		a, b := pair(t)
		lease := a.lease("k")
		require.Equal(t, tier.Answer{Busy: true}, b.acquire("k"))
		r := record("k", "v", "x", "")
		r.NotFound, r.Grace = true, 5
		require.True(t, a.fill(lease, r))
		require.Equal(t, tier.Answer{Record: r}, b.acquire("k"))
		assert.Zero(t, a.conn.Stats().MessagesSent)
		assert.EqualValues(t, 1, b.Stats().Hits)
		assert.EqualValues(t, 1, a.Stats().Misses)
	})
	t.Run("a released lease passes on", func(t *testing.T) {
		a, b := pair(t)
		lease := a.lease("k")
		a.Release(ctx, []tier.Lease{lease})
		b.lease("k")
		require.False(t, a.fill(lease, record("k", "late")))
		require.True(t, a.acquire("k").Busy)
	})
	t.Run("nobody waits for a load that a clear overtook", func(t *testing.T) {
		a, b := pair(t)
		a.lease("k")
		b.Drop(ctx, tier.Drop{All: true})
		require.True(t, b.fill(b.lease("k"), record("k", "new")))
	})
	t.Run("a large batch", func(t *testing.T) {
		a, b := pair(t)
		var keys []tier.Key
		var records []*tier.Record
		var leases []tier.Lease
		for i := range 2500 {
			r := record(strconv.Itoa(i), strconv.Itoa(i))
			keys, records = append(keys, r.Key), append(records, r)
		}
		for _, answer := range a.Acquire(ctx, keys, shape, 0) {
			leases = append(leases, answer.Lease)
		}
		b.Drop(ctx, evict("300"))
		kept := a.Fill(ctx, leases, records)
		for i, answer := range b.Get(ctx, keys, shape) {
			require.Equal(t, i != 300, kept[i])
			if kept[i] {
				require.Equal(t, records[i], answer.Record)
			}
		}
		b.Drop(ctx, tier.Drop{Keys: keys})
		require.Equal(t, make([]tier.Answer, len(keys)), a.Get(ctx, keys, shape))
	})
}

func testFencing(t *testing.T, pair pairFunc) {
	for name, d := range drops {
		t.Run("drop by "+name, func(t *testing.T) {
			a, b := pair(t)
			require.True(t, a.put("", record("k", "old", "tag")))
			b.hears(evict("k"))
			require.Equal(t, "old", b.value("k"))
			gone, cancel := context.WithCancel(ctx)
			cancel()
			b.Drop(gone, d)
			require.Empty(t, b.value("k"))
			var heard []tier.Drop
			eventually(t, func() bool { heard = append(heard, a.peer.take()...); return a.value("k") == "" && heard != nil })
			require.Equal(t, d, heard[0])

			lease := a.lease("k")
			b.Drop(ctx, d)
			require.False(t, a.fill(lease, record("k", "slow load", "tag")))
			mark := a.Begin(ctx)
			b.Drop(ctx, d)
			require.False(t, a.put(mark, record("k", "slow put", "tag")))
			require.Empty(t, a.value("k"))

			require.True(t, a.fill(a.lease("k"), record("k", "new", "tag")))
			require.Equal(t, "new", b.value("k"))
		})
	}
	t.Run("other drops spare a record, its load and its put", func(t *testing.T) {
		a, b := pair(t)
		require.True(t, a.put("", record("stored", "v", "tag")))
		lease, mark := a.lease("loaded"), a.Begin(ctx)
		b.Drop(ctx, tier.Drop{Keys: []tier.Key{{ID: "stored"}}, Tags: []string{"s"}, Spaces: []string{"tag"}})
		attach(t, b.conn, "other", true).Drop(ctx, tier.Drop{All: true})
		require.True(t, a.fill(lease, record("loaded", "v", "tag")))
		require.True(t, a.put(mark, record("put", "v", "tag")))
		require.Equal(t, "vvv", b.value("stored")+b.value("loaded")+b.value("put"))
	})
	t.Run("a put beats a slow load", func(t *testing.T) {
		a, b := pair(t)
		lease := a.lease("k")
		require.True(t, b.put(b.Begin(ctx), record("k", "new")))
		require.False(t, a.fill(lease, record("k", "old")))
		require.Equal(t, "new", a.value("k"))
	})
	t.Run("overlapping puts leave nothing", func(t *testing.T) {
		a, b := pair(t)
		first, second := a.Begin(ctx), b.Begin(ctx)
		require.True(t, a.put(first, record("k", "a")))
		require.False(t, b.put(second, record("k", "b")))
		require.Empty(t, a.value("k"))
		a.hears(evict("k"))
		b.hears(evict("k"))
	})
	t.Run("the two modes mix", func(t *testing.T) {
		a, b := pair(t)
		local := attach(t, b.conn, "users", false)
		require.True(t, a.put("", record("k", "old")))
		local.hears(evict("k"))
		require.Zero(t, local.acquire("k"))
		require.True(t, local.fill("", record("k", "loaded")))
		require.True(t, local.put(local.Begin(ctx), record("k", "new")))
		require.Empty(t, a.value("k"))
		a.hears(evict("k"))
	})
}

func testRecords(t *testing.T, pair pairFunc) {
	t.Run("another shape misses", func(t *testing.T) {
		a, b := pair(t)
		a.put("", record("k", "v"))
		require.Zero(t, b.Get(ctx, []tier.Key{key("k")}, shape+1)[0])
		answer := b.Acquire(ctx, []tier.Key{key("k")}, shape+1, 0)[0]
		require.Nil(t, answer.Record)
		require.NotEmpty(t, answer.Lease)
		require.Equal(t, "v", a.value("k"))
	})
	t.Run("a record that is too old comes with the lease", func(t *testing.T) {
		a, _ := pair(t)
		r := record("k", "v")
		a.put("", r)
		for since, leased := range map[int64]bool{r.Written - 1: false, r.Written: true, math.MaxInt64: true} {
			answer := a.Acquire(ctx, []tier.Key{r.Key}, shape, since)[0]
			require.Equal(t, r, answer.Record)
			require.Equal(t, leased, answer.Lease != "")
			a.Release(ctx, []tier.Lease{answer.Lease})
		}
	})
	t.Run("grace", func(t *testing.T) {
		a, b := pair(t)
		r := record("k", "v")
		r.Deadline, r.Grace = r.Written-1, math.MaxInt64
		a.put("", r)
		require.Equal(t, "v", a.value("k"))
		a.lease("k")
		require.Equal(t, tier.Answer{Record: r, Busy: true}, b.acquire("k"))
		r.Grace = 0
		require.True(t, a.put("", r))
		require.Empty(t, a.value("k"))
	})
	t.Run("touch moves the deadline forward, up to the expiry", func(t *testing.T) {
		a, b := pair(t)
		r := record("k", "v")
		r.Deadline -= 100
		a.put("", r)
		for _, step := range [][2]int64{{r.Deadline - 1, r.Deadline}, {r.Deadline + 1, r.Deadline + 1}, {tier.Never, r.Expires}} {
			b.Touch(ctx, r.Key, step[0])
			require.Equal(t, step[1], a.acquire("k").Record.Deadline)
		}
	})
	t.Run("a value too large removes the old one", func(t *testing.T) {
		a, _ := pair(t)
		a.put("", record("k", "old"))
		require.True(t, a.put("", record("k", string(make([]byte, maxValue+1)))))
		require.Empty(t, a.value("k"))
		require.EqualValues(t, 1, a.Stats().SkippedWrites)
	})
}

func TestLeaseOutlastsASlowLoadButNotADeadInstance(t *testing.T) {
	t.Parallel()
	s := settings.Redis{URL: redistest.New(t).URL(), Lease: 1500 * time.Millisecond}
	a, b := join(t, s), join(t, s)
	a.lease("k")
	require.Never(t, func() bool { return b.acquire("k").Lease != "" }, 2*s.Lease, 50*time.Millisecond)
	require.NoError(t, a.conn.Close())
	eventually(t, func() bool { return b.acquire("k").Lease != "" })
}
