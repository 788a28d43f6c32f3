package redis

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

func TestMain(m *testing.M) {
	// A Cluster client that has lost a node sleeps for up to a second before it
	// looks for it again, and closing it does not cut that short.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/redis/rueidis.(*call).DelayDo.func1"))
}

const shape = 7

var ctx = context.Background()

// recorder is a Peer that remembers what it is told.
type recorder struct {
	mu        sync.Mutex
	drops     []tier.Drop
	suspended bool
}

func (r *recorder) Invalidate(d tier.Drop) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.drops = append(r.drops, d)
}

func (r *recorder) Suspend(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.suspended = on
}

func (r *recorder) isSuspended() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.suspended
}

func (r *recorder) take() []tier.Drop {
	r.mu.Lock()
	defer r.mu.Unlock()
	drops := r.drops
	r.drops = nil
	return drops
}

func (r *recorder) cleared() bool {
	return slices.ContainsFunc(r.take(), func(d tier.Drop) bool { return d.All })
}

// An instance has one cache on a Conn of its own.
type instance struct {
	*Cache
	t    *testing.T
	peer *recorder
}

func dial(t *testing.T, s settings.Redis) *Conn {
	t.Helper()
	if s.Timeout == 0 {
		s.Timeout = 5 * time.Second // a busy machine is not an outage
	}
	conn, err := Dial(s, nil, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	return conn
}

func attach(t *testing.T, conn *Conn, name string, shared bool) instance {
	peer := &recorder{}
	in := instance{conn.Attach(name, shared, "", peer), t, peer}
	require.True(t, peer.cleared())
	return in
}

func join(t *testing.T, s settings.Redis) instance {
	t.Helper()
	conn := dial(t, s)
	eventually(t, func() bool { return conn.Stats().Connected && conn.trusted() })
	return attach(t, conn, "users", true)
}

func at(url string) settings.Redis { return settings.Redis{URL: url} }

func (c *Conn) trusted() bool { return c.views.doubts.Load() == c.views.cleared.Load() }

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, 20*time.Second, 2*time.Millisecond)
}

func key(id string) tier.Key { return tier.Key{Space: "s", ID: id} }

func evict(id string) tier.Drop { return tier.Drop{Keys: []tier.Key{key(id)}} }

func record(id, value string, tags ...string) *tier.Record {
	now := time.Now().UnixNano()
	end := now + int64(time.Hour)
	return &tier.Record{Key: key(id), Value: []byte(value), Shape: shape, Tags: tags, Written: now, Expires: end, Deadline: end}
}

// value returns what Redis gives for a key, or "".
func (in instance) value(id string) string {
	if r := in.Get(ctx, []tier.Key{key(id)}, shape)[0].Record; r != nil {
		return string(r.Value)
	}
	return ""
}

func (in instance) acquire(id string) tier.Answer {
	return in.Acquire(ctx, []tier.Key{key(id)}, shape, 0)[0]
}

func (in instance) lease(id string) tier.Lease {
	in.t.Helper()
	l := in.acquire(id).Lease
	require.NotEmpty(in.t, l)
	return l
}

func (in instance) fill(l tier.Lease, r *tier.Record) bool {
	return in.Fill(ctx, []tier.Lease{l}, []*tier.Record{r})[0]
}

func (in instance) put(since tier.Mark, r *tier.Record) bool {
	return in.Put(ctx, since, []*tier.Record{r})[0]
}

func (in instance) redisKey(id string) string {
	return keyBase(defaultPrefix, 0) + "v:" + in.names.entry(key(id))
}

// hears waits for the next drops.
func (in instance) hears(want ...tier.Drop) {
	in.t.Helper()
	var got []tier.Drop
	eventually(in.t, func() bool { got = append(got, in.peer.take()...); return len(got) >= len(want) })
	require.Equal(in.t, want, got)
}

// do returns a command's reply as a string, a number or a list.
func do(t *testing.T, s *redistest.Server, command ...string) any {
	t.Helper()
	reply, err := s.Do(command...)
	require.NoError(t, err)
	v, err := reply.ToAny()
	require.NoError(t, err)
	return v
}

func allKeys(t *testing.T, s *redistest.Server) (keys []string) {
	for _, k := range do(t, s, "KEYS", "*").([]any) {
		keys = append(keys, k.(string))
	}
	return keys
}
