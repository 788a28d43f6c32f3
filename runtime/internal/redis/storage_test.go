package redis

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

func TestLosingAnyKeyRevivesNothing(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	for name, d := range drops {
		for _, kind := range []string{"}:head", "}:hk:", "}:hg:", "}:g:", "}:l:", "}:"} {
			for _, lose := range [][]string{{"DEL"}, {"SET", "junk"}, {"SADD", "junk"}} {
				t.Log(name, kind, lose)
				eventually(t, func() bool { return a.put("", record("k", "old", "tag")) })
				mark := a.Begin(ctx)
				lease := a.Acquire(ctx, []tier.Key{key("k")}, shape, tier.Never)[0].Lease
				require.NotEmpty(t, lease)
				a.Drop(ctx, d)
				for _, k := range allKeys(t, server) {
					if strings.Contains(k, kind) {
						do(t, server, "DEL", k)
						do(t, server, append([]string{lose[0], k}, lose[1:]...)...)
					}
				}
				a.put("", record("neighbour", "makes the guards again", "tag"))
				require.Empty(t, a.value("k"))
				require.False(t, a.fill(lease, record("k", "old", "tag")))
				require.False(t, a.put(mark, record("k", "old", "tag")))
				require.Empty(t, a.value("k"))
				eventually(t, func() bool { return a.conn.trusted() && a.conn.Stats().Connected })
			}
		}
	}
	require.Zero(t, a.conn.Stats().Errors)
}

func TestANewInstanceKnowsOfEarlierDrops(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	a.put("", record("dropped", "v", "tag"))
	a.put("", record("kept", "v"))
	a.Drop(ctx, drops["tag"])
	b := join(t, at(server.URL()))
	require.Empty(t, b.value("dropped"))
	require.Equal(t, "v", b.value("kept"))
}

func calls(t *testing.T, s *redistest.Server, command string) int {
	m := regexp.MustCompile(`cmdstat_` + command + `:calls=(\d+)`).FindStringSubmatch(do(t, s, "INFO", "commandstats").(string))
	if m == nil {
		return 0
	}
	n, err := strconv.Atoi(m[1])
	require.NoError(t, err)
	return n
}

func TestAHitIsOnePlainCommand(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	a.put("", record("k", "v", "tag"))
	a.Drop(ctx, tier.Drop{Tags: []string{"other"}})
	for range 100 { // the client opens its connections lazily, and each is a reason for doubt
		require.Equal(t, "v", a.value("k"))
	}
	eventually(t, a.conn.trusted)
	do(t, server, "CONFIG", "RESETSTAT")
	for range 100 {
		require.NotNil(t, a.acquire("k").Record)
	}
	require.Equal(t, 100, calls(t, server, "getex"))
	require.Zero(t, calls(t, server, "get"), "the script read a value")
}

func TestNothingGrowsWithoutBound(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	mark, lease := a.Begin(ctx), a.lease("slow")
	a.Drop(ctx, tier.Drop{Keys: []tier.Key{key("k")}, Tags: []string{"tag"}})
	var flood tier.Drop
	for i := range 9000 {
		flood.Keys, flood.Tags = append(flood.Keys, key(strconv.Itoa(i))), append(flood.Tags, strconv.Itoa(i))
	}
	a.Drop(ctx, flood)
	require.False(t, a.put(mark, record("k", "v")), "the history forgot the evict")
	require.False(t, a.fill(lease, record("slow", "v", "tag")), "the history forgot the tag")

	eternal := record("k", "v", "tag")
	eternal.Expires, eternal.Deadline = tier.Never, tier.Never
	require.True(t, a.put("", eternal))
	require.Equal(t, eternal, a.acquire("k").Record)
	a.lease("held")
	for _, k := range allKeys(t, server) {
		if !strings.HasSuffix(k, ":head") {
			require.Positive(t, do(t, server, "PTTL", k), k)
		}
		if do(t, server, "TYPE", k) == "zset" {
			require.LessOrEqual(t, do(t, server, "ZCARD", k), int64(8192))
		}
	}
}

func TestAFullServerStillCarriesInvalidations(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a, b := join(t, at(server.URL())), join(t, at(server.URL()))
	a.put("", record("k", "old"))
	do(t, server, "CONFIG", "SET", "maxmemory", "1")
	require.True(t, a.put("", record("k", "new")))
	b.hears(evict("k"), evict("k"))
	require.True(t, b.fill(b.lease("k"), record("k", "new")))
	require.Empty(t, b.value("k"))
	require.Zero(t, a.conn.Stats().Errors+b.conn.Stats().Errors)
}

func TestDamageIsCountedAndMisses(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	for i, damage := range [][]string{{"SET", ""}, {"SET", "junk"}, {"APPEND", "x"}, {"SETRANGE", "70", "xx"}, {"SETRANGE", "0", "\x02"}} {
		a.put("", record("k", "v"))
		do(t, server, append([]string{damage[0], a.redisKey("k")}, damage[1:]...)...)
		answer := a.acquire("k")
		require.Nil(t, answer.Record)
		require.True(t, a.fill(answer.Lease, record("k", "mended")))
		require.Equal(t, "mended", a.value("k"))
		require.EqualValues(t, i+1, a.conn.Stats().Damaged)
	}
	do(t, server, "PUBLISH", channelName(defaultPrefix, 0), "junk")
	a.hears(tier.Drop{All: true})
	require.EqualValues(t, 6, a.conn.Stats().Damaged)
	require.Zero(t, a.conn.Stats().Errors)
}

func TestNamesKeepApplicationsAndCachesApart(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	var all []instance
	for _, db := range []string{"/0", "/1"} {
		for _, prefix := range []string{"a", "a:1", "a%3A1", "{a}*"} {
			conn := dial(t, settings.Redis{URL: server.URL() + db, Prefix: prefix})
			for _, name := range []string{"", "b", "b:s", "}{\x00\xff"} {
				all = append(all, attach(t, conn, name, true))
			}
		}
	}
	for i, in := range all {
		in.Drop(ctx, tier.Drop{All: true})
		require.True(t, in.put("", record("k", fmt.Sprint(i))))
	}
	for i, in := range all {
		require.Equal(t, fmt.Sprint(i), in.value("k"))
		require.NotEmpty(t, in.Detach())
		require.Empty(t, in.peer.take())
	}
}

func TestAClusterHoldsACacheOnAllItsNodes(t *testing.T) {
	t.Parallel()
	cluster := redistest.NewCluster(t)
	a := join(t, at(cluster.URL()))
	for i := range 100 {
		a.put("", record(strconv.Itoa(i), "v"))
	}
	for _, node := range cluster.Nodes {
		require.Greater(t, len(do(t, node, "KEYS", "*}:v:*").([]any)), 20)
	}

	cluster.Nodes[1].Kill()
	a.Drop(ctx, tier.Drop{Spaces: []string{"s"}})
	require.Equal(t, 1, a.conn.Stats().PendingInvalidations)
	require.NoError(t, cluster.Nodes[1].Restart())
	eventually(t, func() bool { return a.conn.Stats().Connected && a.conn.Stats().PendingInvalidations == 0 })
	for i := range 100 {
		require.Empty(t, a.value(strconv.Itoa(i)))
	}
}

func TestMovingASlotRevivesNothing(t *testing.T) {
	t.Parallel()
	cluster := redistest.NewCluster(t)
	a := join(t, at(cluster.URL()))
	id := "k"
	for a.conn.live.Load().partition(a.names.entry(key(id))) != 0 {
		id += "k"
	}
	require.True(t, a.put("", record(id, "old")))

	from, to, head := cluster.Nodes[0], cluster.Nodes[1], keyBase(defaultPrefix, 0)+"head"
	slot := fmt.Sprint(do(t, from, "CLUSTER", "KEYSLOT", head))
	fromID, toID := do(t, from, "CLUSTER", "MYID").(string), do(t, to, "CLUSTER", "MYID").(string)
	host, port, _ := strings.Cut(to.Addr, ":")
	do(t, to, "CLUSTER", "SETSLOT", slot, "IMPORTING", fromID)
	do(t, from, "CLUSTER", "SETSLOT", slot, "MIGRATING", toID)
	do(t, from, "MIGRATE", host, port, head, "0", "5000")
	a.Drop(ctx, evict(id))
	require.Empty(t, a.value(id))
	for _, k := range do(t, from, "CLUSTER", "GETKEYSINSLOT", slot, "100").([]any) {
		do(t, from, "MIGRATE", host, port, k.(string), "0", "5000") // fails if the script has made the key there
	}
	for _, node := range []*redistest.Server{to, from, cluster.Nodes[2]} {
		do(t, node, "CLUSTER", "SETSLOT", slot, "NODE", toID)
	}
	eventually(t, a.recovered)
	require.Empty(t, a.value(id))
	eventually(t, func() bool { return a.put("", record(id, "new")) && a.value(id) == "new" })
}
