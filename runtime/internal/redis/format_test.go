package redis

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

var update = flag.Bool("update", false, "write the fixture of a new format version")

func fixtureRecord() *tier.Record {
	return &tier.Record{
		Key: tier.Key{Space: "by id", ID: "\x01:42"}, Value: []byte("Ada"), Shape: 0x1122334455667788, Tags: []string{"team:1"},
		Written: 1_700_000_000e9, Expires: tier.Never, Deadline: 8_000_000_000e9, Grace: 60e9,
	}
}

// Instances of different releases share one Redis, so a change here needs a new version.
func TestFormatIsPinned(t *testing.T) {
	t.Parallel()
	server := redistest.New(t)
	a := join(t, at(server.URL()))
	a.conn.feed.mu.Lock()
	a.conn.feed.self = 0xAB
	a.conn.feed.mu.Unlock()
	epoch := word(a.conn.feed.positions()[0].epoch)

	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{server.Addr}})
	require.NoError(t, err)
	defer client.Close()
	sub, _ := client.Dedicate()
	defer sub.Close()
	messages := make(chan rueidis.PubSubMessage, 4)
	sub.SetPubSubHooks(rueidis.PubSubHooks{OnMessage: func(m rueidis.PubSubMessage) { messages <- m }})
	require.NoError(t, sub.Do(ctx, sub.B().Psubscribe().Pattern("*").Build()).Error())

	a.Drop(ctx, tier.Drop{All: true})
	a.Drop(ctx, tier.Drop{Spaces: []string{"by id"}, Tags: []string{"team:1"}})
	require.True(t, a.put("", fixtureRecord()))

	var out strings.Builder
	line := func(name string, content ...string) {
		fmt.Fprintf(&out, "%+q\n", name)
		for _, c := range content {
			fmt.Fprintf(&out, "\t%x\n", strings.ReplaceAll(c, epoch, "\xee\xee\xee\xee\xee\xee\xee\xee"))
		}
	}
	for range cap(messages) {
		m := <-messages
		line(m.Channel, m.Message)
	}
	for _, k := range slices.Sorted(slices.Values(allKeys(t, server))) {
		switch do(t, server, "TYPE", k) {
		case "string":
			line(k, do(t, server, "GET", k).(string))
		case "zset":
			var members []string
			for _, m := range do(t, server, "ZRANGE", k, "0", "-1").([]any) {
				members = append(members, m.(string))
			}
			line(k, members...)
		default:
			line(k)
		}
	}
	for p := range clusterPartitions {
		line(keyBase("my app", p))
	}
	file := fmt.Sprintf("testdata/format-%d.txt", version)
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(out.String()), 0o644))
	}
	want, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, strings.ReplaceAll(string(want), "\r", ""), out.String())
}

func FuzzDecode(f *testing.F) {
	f.Add(encodeValue("users", fixtureRecord()))
	f.Add([]byte(messagePrefix(1) + position{1, 2}.String() + messageBody(3, "users", tier.Drop{Keys: []tier.Key{key("k")}, Tags: []string{"t"}})))
	f.Fuzz(func(t *testing.T, b []byte) {
		// Mend the checksums, so that the parsers behind them see the damage.
		if value := slices.Clone(b); len(b) >= atGuards {
			seal(value[atChecksum:])
			if r, _ := decodeValue(key("k"), value); r != nil {
				require.LessOrEqual(t, r.Deadline, r.Expires)
				require.Less(t, len(r.Value)+len(r.Tags), len(b))
			}
		}
		if b = slices.Clone(b); len(b) >= messageHeader+bodyHeader {
			seal(b[messageHeader:])
			if m, ok := decodeMessage(b); ok {
				again, ok := decodeMessage([]byte(messagePrefix(m.part) + m.at.String() + messageBody(m.sender, m.cache, m.drop)))
				require.True(t, ok)
				require.Equal(t, m, again)
			}
		}
	})
}
