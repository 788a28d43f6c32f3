package redis

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// fragile returns a server and two instances, of which a goes through a proxy.
func fragile(t *testing.T, s settings.Redis) (server *redistest.Server, proxy *redistest.Proxy, a, b instance) {
	t.Parallel()
	server = redistest.New(t)
	proxy = redistest.NewProxy(t, server.Addr)
	s.URL = proxy.URL()
	return server, proxy, join(t, s), join(t, at(server.URL()))
}

var hasty = settings.Redis{Timeout: 500 * time.Millisecond}

func (in instance) recovered() bool {
	s := in.conn.Stats()
	return s.Connected && s.PendingInvalidations == 0
}

func (in instance) cutOff() bool { return !in.conn.Stats().Connected }

func TestStartsWhileRedisIsDown(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	server.Kill()
	a := attach(t, dial(t, at(server.URL())), "users", true)
	require.Zero(t, a.acquire("k"))
	mark := a.Begin(ctx)
	require.True(t, a.put(mark, record("k", "v")))
	require.NoError(t, server.Restart())
	eventually(t, a.recovered)
	require.True(t, a.peer.cleared())
	require.False(t, a.put(mark, record("k", "v")), "nobody knows what overlapped it")
	require.True(t, a.put("", record("k", "v")))
}

func TestInvalidationsWaitForRecovery(t *testing.T) {
	_, proxy, a, b := fragile(t, settings.Redis{})
	b.put("", record("k", "old"))
	a.hears(evict("k"))
	proxy.Cut()
	a.put("", record("k", "new"))
	a.Drop(ctx, drops["tag"])
	a.Drop(ctx, drops["tag"])
	require.Equal(t, 2, a.conn.Stats().PendingInvalidations)
	proxy.Restore()
	eventually(t, func() bool { done := a.recovered(); return a.value("k") == "old" || done })
	require.Empty(t, a.value("k"))
	b.hears(evict("k"), drops["tag"])
	require.Empty(t, a.peer.take(), "it missed no message")
	require.EqualValues(t, 1, a.conn.Stats().Reconnects)
}

func TestTooManyInvalidationsBecomeAClear(t *testing.T) {
	_, proxy, a, b := fragile(t, settings.Redis{})
	proxy.Cut()
	attach(t, a.conn, "small", true).Drop(ctx, evict("k"))
	attach(t, a.conn, "heavy", true).Drop(ctx, evict(strings.Repeat("k", maxPendingBytes)))
	for i := range maxPendingItems + 10 {
		a.Drop(ctx, evict(strconv.Itoa(i)))
	}
	require.Equal(t, 3, a.conn.Stats().PendingInvalidations)
	small, heavy := attach(t, b.conn, "small", true), attach(t, b.conn, "heavy", true)
	proxy.Restore()
	b.hears(tier.Drop{All: true})
	heavy.hears(tier.Drop{All: true})
	small.hears(evict("k"))
}

func TestAnInvalidationRepeatedWhileItIsSentStaysPending(t *testing.T) {
	for _, d := range drops {
		o := outbox{backlogs: map[names]*backlog{}}
		o.add("c", d)
		_, turn := o.peek()
		o.add("c", d)
		o.sent(turn)
		pending, turn := o.peek()
		require.Equal(t, map[names]tier.Drop{"c": d}, pending)
		o.sent(turn)
		require.False(t, o.holds("c"))
		require.Zero(t, o.bytes)
	}
}

func TestCloseSendsWhatIsPending(t *testing.T) {
	_, proxy, a, b := fragile(t, settings.Redis{})
	proxy.Cut()
	eventually(t, func() bool { return a.conn.Stats().Errors >= 4 }) // now it retries slowly
	a.Drop(ctx, evict("k"))
	require.Empty(t, a.Detach())
	proxy.Restore()
	require.NoError(t, a.conn.Close())
	b.hears(evict("k"))
	require.Zero(t, a.acquire("k"))
}

func TestMissedMessagesDropLocalCopies(t *testing.T) {
	_, proxy, a, b := fragile(t, settings.Redis{})
	a.put("", record("k", "old", "tag"))
	proxy.Cut()
	b.Drop(ctx, drops["tag"])
	proxy.Restore()
	a.hears(tier.Drop{All: true})
	eventually(t, func() bool { return a.recovered() && a.conn.trusted() })
	require.Empty(t, a.value("k"))
}

func TestAGapInTheMessagesDropsLocalCopies(t *testing.T) {
	server, _, a, b := fragile(t, settings.Redis{})
	do(t, server, "HINCRBY", keyBase(defaultPrefix, 0)+"head", "seq", "1")
	b.Drop(ctx, evict("k"))
	a.hears(tier.Drop{All: true}, evict("k"))
}

// A load may read other local copies, as a page does its fragments.
func TestALoadThatStartsBehindTheMessagesIsNotShared(t *testing.T) {
	_, proxy, a, b := fragile(t, settings.Redis{})
	proxy.MuteSubscribers()
	b.Drop(ctx, drops["tag"])
	require.False(t, a.fill(a.lease("k"), record("k", "made from an old copy", "tag")))
	require.Empty(t, b.value("k"))
	b.lease("k")
}

func TestALeaseComesAfterTheMessagesBeforeIt(t *testing.T) {
	_, _, a, b := fragile(t, settings.Redis{})
	for i := range 100 {
		id := strconv.Itoa(i)
		b.Drop(ctx, evict(id))
		lease := a.lease(id)
		require.Equal(t, []tier.Drop{evict(id)}, a.peer.take())
		a.fill(lease, record(id, "v"))
		require.Equal(t, "v", b.value(id))
	}
}

func TestASilentSubscriptionIsNoticed(t *testing.T) {
	_, proxy, a, b := fragile(t, hasty)
	a.put("", record("own", "old", "tag"))
	proxy.MuteSubscribers()
	a.Drop(ctx, drops["tag"])
	require.Empty(t, a.value("own"), "its own writes need no message")
	b.Drop(ctx, evict("k"))
	eventually(t, a.peer.cleared)
	eventually(t, a.recovered)
	b.Drop(ctx, evict("next"))
	a.hears(evict("next"))
}

func TestAHungServerCostsOneTimeout(t *testing.T) {
	_, proxy, a, _ := fragile(t, hasty)
	proxy.Hang()
	for range 1000 {
		require.Zero(t, a.acquire("k"))
		a.Drop(ctx, evict("k"))
	}
	require.LessOrEqual(t, a.Stats().Errors, uint64(1))
	proxy.Restore()
	eventually(t, a.recovered)
	proxy.Hang()
	require.NoError(t, a.conn.Close())
}

func TestACallerWhoGivesUpIsNoOutage(t *testing.T) {
	_, _, a, _ := fragile(t, settings.Redis{})
	gone, cancel := context.WithCancel(ctx)
	cancel()
	require.Zero(t, a.Acquire(gone, []tier.Key{key("k")}, shape, 0)[0])
	require.Zero(t, a.conn.Stats().Errors)
	a.lease("k")
}

func TestMaxStalenessSuspendsLocalCopies(t *testing.T) {
	_, proxy, a, _ := fragile(t, settings.Redis{MaxStaleness: time.Second})
	proxy.Hang()
	eventually(t, a.peer.isSuspended)
	late := attach(t, a.conn, "late", false)
	require.True(t, late.peer.isSuspended())
	proxy.Restore()
	eventually(t, func() bool { return !a.peer.isSuspended() && !late.peer.isSuspended() })
}

func TestARestartWithOldDataRevivesNothing(t *testing.T) {
	for name, config := range map[string]string{"with INFO": "", "without INFO": "user default on nopass ~* &* +@all -info"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.New(t, config)
			a := join(t, at(server.URL()))
			a.put("", record("k", "old"))
			do(t, server, "SAVE")
			a.Drop(ctx, evict("k"))
			eventually(t, func() bool { return a.conn.feed.positions()[0].seq == 2 })
			require.NoError(t, server.Restart())
			eventually(t, func() bool { return a.value("k") == "old" || a.peer.cleared() })
			eventually(t, a.recovered)
			require.Empty(t, a.value("k"))
			require.Empty(t, join(t, at(server.URL())).value("k"))
		})
	}
}

func TestFailOverToALaggingReplicaRevivesNothing(t *testing.T) {
	t.Parallel()
	group := redistest.NewSentinel(t)
	a, b := join(t, at(group.URL())), join(t, at(group.URL()))
	a.put("", record("k", "old"))
	eventually(t, func() bool { n, _ := group.Replica.Do("EXISTS", a.redisKey("k")); v, _ := n.AsInt64(); return v == 1 })
	do(t, group.Replica, "CONFIG", "SET", "masteruser", "nobody", "masterauth", "wrong")
	do(t, group.Master, "CLIENT", "KILL", "TYPE", "replica")
	a.Drop(ctx, evict("k"))
	b.hears(evict("k"), evict("k"))

	require.NoError(t, group.FailOver())
	require.EqualValues(t, 1, do(t, group.Master, "EXISTS", a.redisKey("k")), "the replica did not lag")
	eventually(t, func() bool { return a.value("k") == "old" || a.peer.cleared() })
	eventually(t, b.peer.cleared)
	eventually(t, func() bool { return a.recovered() && b.recovered() })
	require.Empty(t, a.value("k")+b.value("k"))
	a.put("", record("k", "new"))
	b.hears(evict("k"))
	require.Equal(t, "new", b.value("k"))
}

func TestCheckpoint(t *testing.T) {
	server, proxy, a, b := fragile(t, settings.Redis{})
	keeps := func(name, checkpoint string) bool {
		peer := &recorder{}
		dial(t, at(proxy.URL())).Attach(name, false, checkpoint, peer)
		return !peer.cleared()
	}
	checkpoint := func() string {
		c := attach(t, a.conn, "users", false)
		c.Drop(ctx, evict("own"))
		return c.Detach()
	}
	quiet := checkpoint()
	attach(t, b.conn, "other", true).Drop(ctx, tier.Drop{All: true})
	b.fill(b.lease("k"), record("k", "a load is no write"))
	require.True(t, keeps("users", quiet))
	require.False(t, keeps("other", quiet))
	require.False(t, keeps("users", "junk"))
	for name, d := range drops {
		before := checkpoint()
		require.NotEmpty(t, before)
		b.Drop(ctx, d)
		require.False(t, keeps("users", before), name)
	}
	before := checkpoint()
	do(t, server, "FLUSHALL")
	require.False(t, keeps("users", before))

	proxy.Cut()
	eventually(t, a.cutOff)
	require.Empty(t, a.Detach())
	require.False(t, keeps("users", before))
}
