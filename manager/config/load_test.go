package config_test

import (
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
)

func everyKey(t testing.TB) string {
	data, err := os.ReadFile("testdata/every-key.yaml")
	require.NoError(t, err)
	return string(data)
}

func TestEveryKeyReachesTheRuntime(t *testing.T) {
	g := group(t, everyKey(t))
	assert.Equal(t, "redis.test", g.Redis.TLS.ServerName)
	assert.True(t, g.Redis.TLS.InsecureSkipVerify)
	g.Redis.TLS = nil
	assert.Equal(t, settings.Group{
		Pools:   map[string]settings.Pool{"app": {Heap: 256 << 20, OffHeap: 1536 << 20, Disk: 10 << 30, Evictor: "largest", Strict: true, Soft: true}},
		Missing: &settings.Cache{Policy: "adaptive", MaxEntries: 10_000, TTL: 10 * time.Minute, Copy: true},
		DiskDir: "/var/cache/app",
		Redis: &settings.Redis{
			URL: "redis://localhost:6379", Addrs: []string{"localhost:6380"}, Username: "app", Password: "open sesame",
			MasterName: "main", SentinelUsername: "watcher", SentinelPassword: "abracadabra",
			Prefix: "app", Timeout: 250 * time.Millisecond, Lease: 5 * time.Second, MaxStaleness: time.Minute,
		},
		Caches: map[string]settings.Cache{
			"café": {Policy: "adaptive", MaxEntries: settings.Unlimited, Pinned: true, TTL: 30 * time.Second},
			"idle": {Policy: "adaptive", MaxEntries: 10_000, Disabled: true},
			"users": {
				Pool: "app", Policy: "lfu", Strict: true, Copy: true, MaxEntries: 5000,
				Heap: 64 << 20, OffHeap: 64 << 20, Disk: 1 << 30, MaxDiskEntries: 100_000,
				Persistent: true, DiskSync: true, Cluster: "shared",
				TTL: 5 * time.Minute, TTI: time.Minute, Jitter: 0.1, NotFoundTTL: 10 * time.Second, StaleIfError: time.Hour,
				RefreshAfter: 4 * time.Minute, RefreshTimeout: 20 * time.Second, MaxRefreshes: 4, SizeMaxDepth: 20, SizeMaxObjects: 1000,
				WriteBehind: &settings.WriteBehind{
					QueueSize: 500, BatchSize: 50, MaxDelay: 2 * time.Second, Coalesce: true,
					RateLimit: 100, Retries: 3, RetryDelay: 500 * time.Millisecond, Concurrency: 2,
				},
			},
		},
	}, g)
}

func TestFileOverridesWhatItInheritsWithZero(t *testing.T) {
	g := group(t, `
defaults: {ttl: 1m, tti: 1m, copy: true, maxEntries: 5, disk: 1GiB, cluster: shared, writeBehind: true, template: base}
redis: {url: "redis://localhost"}
templates:
  base: {jitter: 5%}
  forever: {ttl: never}
  plain: {template: forever, copy: false}
caches:
  a: {template: plain, tti: 0, maxEntries: unlimited, disk: none, cluster: none, writeBehind: false, jitter: 0}
  b:
`)
	assert.Equal(t, settings.Cache{Policy: "adaptive", MaxEntries: settings.Unlimited}, g.Caches["a"])
	assert.Equal(t, 0.05, g.Caches["b"].Jitter)
	assert.Equal(t, &settings.WriteBehind{}, g.Caches["b"].WriteBehind)
	assert.Nil(t, g.Missing)
}

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	encoded, err := enc.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const (
		yaml = "# NOTE\ncaches:\n  用户:\n    ttl: 90m\n    heap: 64MiB\n    policy: lru\n"
		json = "// NOTE\n{\"caches\": {\n\t\"用户\": {\"ttl\": \"90m\", \"heap\": 67108864, \"policy\": \"lru\",},\n}}"
		xml  = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- NOTE -->\n<ehcache>\n<cache name=\"用户\" timeToLiveSeconds=\"5400\" maxBytesLocalHeap=\"64m\"/></ehcache>"
	)
	declare := func(name string) string { return strings.Replace(xml, "UTF-8", name, 1) }
	files := map[string]string{
		"declared GBK":          encode(t, simplifiedchinese.GBK, declare("GBK")),
		"declared GB2312":       encode(t, simplifiedchinese.GBK, declare("gb2312")),
		"declared wrongly":      declare("GBK"),
		"declared UTF-16 only":  declare("UTF-16"),
		"XML 1.1":               strings.Replace(xml, "1.0", "1.1", 1),
		"DOCTYPE":               strings.Replace(xml, "<ehcache>", `<!DOCTYPE ehcache SYSTEM "ehcache.dtd" [<!ENTITY a "b">]><ehcache>`, 1),
		"anchors":               "x-base: &b {ttl: 1m, heap: 64MB}\nx-more: &m {policy: LRU, heap: 1g}\ncaches:\n  用户: {<<: [*b, *m], ttl: 1h30m}",
		"spellings":             "---\ncaches: {用户: {ttl: 1.5 Hours, heap: 64 mib, policy: ' Lru'}}\n...\n",
		"no-break spaces":       strings.ReplaceAll(yaml, " ", "\u00a0"),
		"YAML in one flow":      "{caches: {用户: {ttl: 90m, heap: 64m, policy: lru}}}",
		"JSON escapes, $schema": `{"$schema": "a\/b", "caches": {"\u7528\u6237": {"ttl": "PT1H30M", "heap": "64m", "policy": "lru"}}}`,
	}
	for format, clean := range map[string]string{"YAML": yaml, "JSON": json, "XML": xml} {
		files[format] = clean
		files[format+" BOM"] = "\uFEFF" + clean
		files[format+" CRLF"] = strings.ReplaceAll(clean, "\n", "\r\n")
		files[format+" CR"] = strings.ReplaceAll(clean, "\n", "\r")
		files[format+" blank lines"] = "\n  \n" + clean
		files[format+" stray bytes"] = strings.Replace(clean, "NOTE", "caf\xe9 \xc2\x85 \x01 \x96: x", 1)
		files[format+" UTF-16LE"] = encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean)
		files[format+" UTF-16BE bare"] = encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean)
		files[format+" UTF-32LE"] = encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean)
	}
	for name, text := range files {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, map[string]settings.Cache{"用户": {TTL: 90 * time.Minute, Heap: 64 << 20, Policy: "lru"}}, group(t, text).Caches)
		})
	}
}

func TestDeclaredEncodings(t *testing.T) {
	for _, c := range []struct {
		label, name string
		enc         encoding.Encoding
	}{{"ISO-8859-1", "café", charmap.ISO8859_1}, {"Cp1251", "кэш", charmap.Windows1251}, {"Shift_JIS", "利用者", japanese.ShiftJIS}} {
		text := fmt.Sprintf(`<?xml version='1.0' encoding='%s'?><ehcache><cache name="%s"/></ehcache>`, c.label, c.name)
		assert.Contains(t, group(t, encode(t, c.enc, text)).Caches, c.name)
	}
}

func TestFaultsHaveALineAndACause(t *testing.T) {
	for name, c := range map[string][]string{
		"all at once": {
			"caches:\n  a:\n    ttl: 30\n    polcy: lru\n  b:\n    template: shrot\n  c:\n    policy: lur\n  d:\n    ttl: 1m\n    refreshAfter: 1m\ntemplates: {short: {}}",
			`f:3:10: caches.a.ttl: "30" has no unit`, `f:4:5: caches.a: unknown key "polcy"; did you mean "policy"?`,
			`f:6:5: caches.b.template: there is no template "shrot"; did you mean "short"?`,
			`f:8:5: caches.c.policy: unknown value "lur"; did you mean "lru"?`, `f:11:5: caches.d.refreshAfter: 1m0s is not shorter`,
		},
		"decimal comma":         {"defaults:\n  heap: 1,5GB", `f:2:9: defaults.heap: "1,5GB" has a comma`},
		"decimal comma in flow": {"defaults: {maxEntries: 10,000}", `f:1:27: defaults: the comma before "000"`},
		"decimal comma in JSON": {"{\"defaults\":\n{\"jitter\": 0,1}}", `f:2:14: defaults: the comma before "1"`},
		"thousands point":       {"defaults: {maxEntries: 10.000}", "decimals or thousands"},
		"duplicate key":         {"defaults:\n  ttl: 1m\n  ttl: 2m", "f:3:3: defaults.ttl: duplicate of the one on line 2"},
		"duplicate cache":       {"{\"caches\": {\"a\": {},\n \"a\": {}}}", "f:2:2: caches.a: duplicate of the one on line 1"},
		"tabs":                  {"caches:\n  a:\n\tttl: 1m\n\ttti: 1m", "f:3:1: this line is indented with a tab", "f:4:1:"},
		"indentation":           {"caches:\n  a:\n    ttl: 1m\n  b:\n    ttl: 1m\n   tti: 1m\n  c:\n", "f:6: not valid YAML: this line does not line up"},
		"open brace":            {"caches:\n  a:\n  b: {ttl: 1m\n  c: {}\n", "f:3: not valid YAML"},
		"fence":                 {"```yaml\ncaches:\n```", "f:1:1: not valid YAML: this is a Markdown fence"},
		"cycle":                 {"templates:\n  a: {template: b}\n  b: {template: a}\ncaches: {c: {template: a}}", "f:3:7: templates.b.template: templates form a cycle, a -> b -> a"},
		"second document":       {"caches:\n  a:\n---\ndefaults: {}", "f:4:1: a second YAML document"},
		"empty":                 {" \n", "f:1: the file is empty"},
		"no value":              {"defaults:\n  ttl:\n", "defaults.ttl: has no value"},
		"list of caches":        {"caches: [a, b]", "f:1:9: caches: is a list"},
		"another cache's key":   {"defaults: {expireAfterWrite: 1m}", `did you mean "ttl"?`},
		"legacy bytes in name":  {"caches:\n  caf\xe9:", "f:2:3: this text has control characters or bytes"},
		"unset variables":       {"diskDir: ${CACHEGEN_A}/${CACHEGEN_B}\ndefaults: {disk: 1g, persistent: true}", "f:1:10: the variable CACHEGEN_A is not set", "CACHEGEN_B"},
		"reservations": {
			"pools:\n  p: {heap: 100MiB}\ncaches:\n  a: {pool: p, heap: 60%}\n  b: {pool: p, heap: 50MiB}",
			"f:2:7: pools.p.heap: reservations add up to 110MiB (a 60MiB + b 50MiB), which is 10MiB more than the pool's 100MiB",
		},
		"percentage, no pool":   {"defaults: {heap: 10%}", "f:1:12: defaults.heap: a percentage needs a pool"},
		"percentage, no tier":   {"pools: {p: {heap: 1g}}\ndefaults: {pool: p, disk: 10%}", `pool "p" has no disk`},
		"unlimited in a pool":   {"pools: {p: {disk: 1g}}\ndefaults: {pool: p, disk: unlimited}", `cannot be unlimited in pool "p"`},
		"bad pool only once":    {"pools: {p: {heap: lots}}\ndefaults: {pool: p, heap: 10%}", `pools.p.heap: "lots" is not a size`},
		"empty pool":            {"pools:\n  p:", "f:2:3: pools.p.heap: the pool has nothing to share"},
		"inherited":             {"defaults:\n  refreshAfter: 5m\ncaches:\n  a: {ttl: 1m}", "f:2:3: caches.a.refreshAfter: (from defaults)"},
		"persistent":            {"caches:\n  a: {disk: 1g, persistent: true}", "f:2:17: caches.a.persistent: needs a directory"},
		"persistent, no disk":   {"caches:\n  a: {persistent: true}", "needs a disk tier"},
		"cluster":               {"caches:\n  a: {cluster: shared}", "f:2:7: caches.a.cluster: needs Redis"},
		"redis without address": {"redis: {prefix: a}", "f:1:1: redis: has no url"},
		"no tier at all":        {"defaults: {heap: none}", "nowhere to keep entries"},
		"inert":                 {"caches: {a: {refreshTimeout: 1s}}", "has no effect without refreshAfter"},
		"unused template":       {"templates: {t: {jitter: 2}}", "templates.t.jitter: 2 is out of range"},
		"TLS file":              {"redis:\n  url: rediss://localhost\n  tls: {caFile: testdata/absent.pem}", "f:3:3: redis.tls: caFile: open testdata/absent.pem"},
	} {
		t.Run(name, func(t *testing.T) { assertErrors(t, c[0], c[1:]...) })
	}
}

func TestJSONSyntaxErrors(t *testing.T) {
	_, err := config.Read(strings.NewReader("{\"defaults\":\n  {\"jitter\": 0,1}}"), "CACHE.JSON")
	require.ErrorContains(t, err, "CACHE.JSON:2:16: not valid JSON")
	assert.ErrorContains(t, err, "decimal point")
}

func TestLikelySlipsDrawWarnings(t *testing.T) {
	_, warnings, err := read("pools: {p: {heap: 1g}}\ncaches:\n  a: {heap: 1000}\n  b: {maxEntries: 0}\n  c: {pool: p, heap: 100%}\n  d: {pool: p}")
	require.NoError(t, err)
	assertLines(t, warnings, []string{"leaves nothing for d", "f:3:13: warning: caches.a.heap: 1000 counts bytes", `f:4:7: warning: caches.b.maxEntries: 0 leaves the default`})
}

func TestVariablesAreOnlyEverValues(t *testing.T) {
	const awkward = "x\ncaches: {evil: {}}, \"a\": <b> ${OTHER}"
	t.Setenv("CACHEGEN_TTL", "1h")
	t.Setenv("CACHEGEN_DIR", "loses to the option")
	for _, text := range []string{
		"diskDir: ${CACHEGEN_DIR}\ncaches: {a: {ttl: ${CACHEGEN_UNSET:-${CACHEGEN_TTL}}}}",
		`{"diskDir": "${CACHEGEN_DIR}", "caches": {"a": {"ttl": "${CACHEGEN_TTL:-1s}"}}}`,
		`<config xmlns="http://www.ehcache.org/v3"><persistence directory="${cachegen.dir}"/><cache alias="a"><expiry><ttl unit="hours">${n:-1}</ttl></expiry></cache></config>`,
	} {
		g := group(t, text, vars("CACHEGEN_DIR", awkward))
		assert.Equal(t, awkward, g.DiskDir)
		assert.Len(t, g.Caches, 1)
		assert.Equal(t, time.Hour, g.Caches["a"].TTL)
	}
	assert.Equal(t, "a$b${c}", group(t, "diskDir: a$b$${c}").DiskDir)

	_, _, err := read("diskDir: ${CACHEGEN_UNSET}")
	assert.ErrorIs(t, err, config.ErrEnvironment)
}

func TestWithRedis(t *testing.T) {
	const clustered = "caches: {a: {cluster: invalidate}}\n"
	supplied := config.WithRedis(config.Redis{URL: "redis://localhost:1"})
	assert.Equal(t, "redis://localhost:1", group(t, clustered, supplied).Redis.URL)
	assert.Equal(t, "redis://localhost:2", group(t, clustered+"redis: {url: 'redis://localhost:2'}", supplied).Redis.URL)
	assert.Equal(t, &settings.Redis{Prefix: "p"}, group(t, clustered+"redis: {prefix: p}", config.WithRedis(config.Redis{})).Redis)
}

func TestNoErrorShowsAPassword(t *testing.T) {
	for _, redis := range []string{
		"url: 'redis://u:hunter2@localhost:port'", "url: 'redis://u:1/hunter2@localhost'", "url: 'redis://u:1#hunter2@localhost'",
		"url: 'u:hunter2@localhost'", "url: 'redis://localhost?password=hunter2'", "addrs: ['u:hunter2@localhost:1']",
		"password: *hunter2", "password: !hunter2 ", "password: 'a${hunter2'", "password:hunter2", "password: [hunter2]",
	} {
		_, _, err := read("redis: {" + redis + "}")
		require.Error(t, err, redis)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestLimits(t *testing.T) {
	bomb := "x-0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("x-%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	assertErrors(t, bomb, "limit of 1000000 values")
	assertErrors(t, "x-a: &a [*a]", "an alias contains itself")
	assertErrors(t, "x-a: "+strings.Repeat("[", 100_000), "limit of 64")
	assertErrors(t, strings.Repeat("[", 100)+strings.Repeat("]", 100), "limit of 64")
	assertErrors(t, strings.Repeat("<a>", 100_000), "64 levels")
	assertErrors(t, strings.Repeat("#", 16<<20+1), "limit of 16 MiB")
}

func manyCaches(format string, n int) string {
	parts := map[string][3]string{
		"YAML": {"caches:\n", "  c%d: {ttl: 1m, maxEntries: 100}\n", ""},
		"JSON": {`{"caches": {`, `"c%d": {"ttl": "1m", "maxEntries": 100},`, "}}"},
		"XML":  {"<ehcache>", `<cache name="c%d" timeToLiveSeconds="60" maxEntriesLocalHeap="100" statistics="true"/>`, "</ehcache>"},
	}[format]
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, parts[1], i)
	}
	return parts[0] + b.String() + parts[2]
}

func TestWorkGrowsLinearlyWithCaches(t *testing.T) {
	allocated := func(text string, caches int) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c, _, err := read(text)
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		require.Len(t, c.Caches, caches)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for _, format := range []string{"YAML", "JSON", "XML"} {
		assert.Less(t, allocated(manyCaches(format, 2000), 2000)/allocated(manyCaches(format, 200), 200), 15.0, format)
	}
}

func BenchmarkRead(b *testing.B) {
	for _, format := range []string{"YAML", "JSON", "XML"} {
		for _, n := range []int{500, 5000} {
			text := manyCaches(format, n)
			b.Run(fmt.Sprint(format, "/", n), func(b *testing.B) {
				for b.Loop() {
					_, _, err := read(text)
					require.NoError(b, err)
				}
			})
		}
	}
}

func TestLoadAndLoadFS(t *testing.T) {
	fromDisk, err := config.Load("testdata/every-key.yaml")
	require.NoError(t, err)
	fromFS, err := config.LoadFS(fstest.MapFS{"CACHE.XML": {Data: []byte(everyKey(t))}}, "CACHE.XML")
	require.NoError(t, err)
	assert.Equal(t, fromDisk, fromFS)

	_, err = config.Load("testdata/absent.yaml")
	require.ErrorIs(t, err, fs.ErrNotExist)
	_, err = config.LoadFS(fstest.MapFS{}, "absent.yaml")
	assert.ErrorIs(t, err, fs.ErrNotExist)
}
