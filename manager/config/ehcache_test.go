package config_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
)

func v3(body string) string {
	return `<config xmlns="http://www.ehcache.org/v3" xmlns:j="http://www.ehcache.org/v3/jsr107" xmlns:tc="http://www.ehcache.org/v3/clustered">` + body + "</config>"
}

// assertMeans checks that the one cache of an Ehcache file, a, comes out as
// the YAML for it does. Its policy is LRU unless that says otherwise.
func assertMeans(t *testing.T, xml, yaml string) {
	t.Helper()
	client := config.WithRedis(config.Redis{})
	want := group(t, "diskDir: d\npools: {shared: {heap: 100m, offHeap: 100m, disk: 100m}}\ndefaults: {policy: lru}\ncaches: {a: {"+yaml+"}}", client)
	assert.Equal(t, want.Caches["a"], group(t, xml, client).Caches["a"], xml)
}

func TestEhcache2Caches(t *testing.T) {
	for xml, yaml := range map[string]string{
		`maxElementsInMemory="0">`:                             "maxEntries: unlimited",
		`MaxEntriesLocalHeap="0x10">`:                          "maxEntries: 16",
		`maxEntriesLocalHeap="1" maxElementsInMemory="2">`:     "maxEntries: 2",
		`maxEntriesLocalHeap="0" maxBytesLocalHeap="10 M">`:    "heap: 10MiB",
		`timeToLiveSeconds="60" timeToIdleSeconds="0">`:        "ttl: 1m",
		`timeToLiveSeconds="60" eternal="TRUE">`:               "",
		`timeToIdleSeconds="99999999999999999999">`:            "tti: 2147483647s",
		`memoryStoreEvictionPolicy="Fifo">`:                    "policy: fifo",
		`memoryStoreEvictionPolicy="MRU">`:                     "",
		`copyOnWrite="true">`:                                  "copy: true",
		`transactionalMode="xa_strict">`:                       "copy: true",
		`maxMemoryOffHeap="1g">`:                               "offHeap: 1GiB",
		`maxBytesLocalOffHeap="1g" overflowToOffHeap="false">`: "",

		`maxEntriesLocalDisk="5">`:                                             "",
		`overflowToDisk="true" diskSpoolBufferSizeMB="2">`:                     "disk: unlimited",
		`overflowToDisk="true" maxElementsOnDisk="5">`:                         "maxDiskEntries: 5",
		`overflowToDisk="false" diskPersistent="true">`:                        "disk: unlimited, persistent: true",
		`overflowToDisk="false"><persistence strategy="localTempSwap"/>`:       "disk: unlimited",
		`maxBytesLocalDisk="1m"><persistence strategy="NONE"/>`:                "disk: 1MiB",
		`><persistence strategy="localRestartable" synchronousWrites="true"/>`: "disk: unlimited, persistent: true, diskSync: true",

		`><pinning store="inCache"/>`:     "pinned: true, maxEntries: unlimited",
		`><pinning store="localMemory"/>`: "",
		`maxEntriesLocalHeap="5" overflowToDisk="true" maxEntriesLocalDisk="9"><pinning store="inCache"/>`: "maxEntries: 5, disk: unlimited",
		`maxEntriesLocalHeap="5" overflowToDisk="true"><pinning store="localMemory"/>`:                     "maxEntries: unlimited, disk: unlimited",
		`maxBytesLocalHeap="1m"><sizeOfPolicy maxDepth="50" maxDepthExceededBehavior="abort"/>`:            "heap: 1MiB, sizeMaxObjects: 50",

		`><cacheWriter writeMode="write-through" retryAttempts="2"/>`: "",
		`><cacheWriter writeMode="WRITE_BEHIND" writeBatching="true" writeBatchSize="50" maxWriteDelay="8" rateLimitPerSecond="5" writeCoalescing="true"
			retryAttempts="2" retryAttemptDelaySeconds="0" writeBehindConcurrency="3" writeBehindMaxQueueSize="20"/>`: "writeBehind: {queueSize: 20, batchSize: 20, maxDelay: 8s, rateLimit: 5, coalesce: true, retries: 2, retryDelay: 1ms, concurrency: 3}",

		`><terracotta><nonstop/></terracotta>`:                              "cluster: shared",
		`><terracotta clustered="false"/>`:                                  "",
		`><cacheEventListenerFactory class="x.RMICacheReplicatorFactory"/>`: "cluster: shared",
		`><cacheEventListenerFactory class="x.JGroupsCacheReplicatorFactory" properties="a=b; replicatePuts = false" propertySeparator=";"/>`: "cluster: invalidate",
	} {
		assertMeans(t, `<ehcache><defaultCache maxEntriesLocalHeap="7" timeToIdleSeconds="7" copyOnRead="true"/><cache name="a" `+xml+`</cache></ehcache>`, yaml)
	}
}

func TestEhcache2Pools(t *testing.T) {
	const root = `<ehcache maxBytesLocalHeap="100m" maxBytesLocalOffHeap="100m" maxBytesLocalDisk="100m">`
	for xml, yaml := range map[string]string{
		`maxEntriesLocalHeap="0"`:                          "",
		`maxBytesLocalHeap="25%" maxBytesLocalDisk="10%"`:  "heap: 25MiB, disk: 10MiB",
		`overflowToDisk="false" overflowToOffHeap="false"`: "disk: none, offHeap: none",
	} {
		assertMeans(t, root+`<cache name="a" `+xml+`/></ehcache>`, "pool: shared, "+yaml)
	}
}

func TestEhcache2DefaultCacheServesUnknownNames(t *testing.T) {
	g := group(t, `<ehcache><defaultCache maxElementsInMemory="5" timeToLiveSeconds="1"/><cache name="a"/></ehcache>`)
	assert.Equal(t, &settings.Cache{Policy: "lru", MaxEntries: 5, TTL: time.Second}, g.Missing)
	assert.Nil(t, group(t, `<ehcache><cache name="a"/></ehcache>`).Missing)
}

func TestEhcache2DiskStore(t *testing.T) {
	t.Setenv("CACHEGEN_DIR", "/env")
	wd, err := os.Getwd()
	require.NoError(t, err)
	for path, want := range map[string]string{
		"java.io.tmpdir/a":         filepath.Join(os.TempDir(), "a"),
		"${java.io.tmpdir}//a":     filepath.Join(os.TempDir(), "a"),
		"user.dir/a":               filepath.Join(wd, "a"),
		"user.home/a":              "/given/a",
		"${cachegen.dir}/a":        "/env/a",
		"${cachegen.user.dir:-/b}": "/b",
	} {
		g := group(t, `<ehcache><diskStore path="`+path+`"/></ehcache>`, vars("user.home", "/given"))
		assert.Equal(t, filepath.Clean(want), filepath.Clean(g.DiskDir))
	}

	const unset = "<ehcache>\n<diskStore path=\"${cachegen.unset}\"/><cache name=\"a\" maxEntriesLocalHeap=\"1\" "
	assertErrors(t, unset+`overflowToDisk="true"/></ehcache>`, "f:2:12: path: the variable cachegen.unset is not set")
	_, warnings, err := read(unset + "/></ehcache>")
	require.NoError(t, err)
	assertLines(t, warnings, []string{"no cache uses the disk"})
}

func TestEhcache3Caches(t *testing.T) {
	const shared = `<persistence directory="d"/>
		<default-copiers><copier type="Person">x.PersonCopier</copier></default-copiers>
		<cache-template name="tiered"><expiry><ttl>5</ttl></expiry><resources><heap>5</heap><offheap unit="MB">5</offheap></resources></cache-template>
		<cache-template name="short"><heap>9</heap></cache-template>`
	for xml, yaml := range map[string]string{
		`><heap unit="kB">512</heap><expiry><tti unit="days">2</tti></expiry>`:     "heap: 512KiB, tti: 48h",
		`><resources><disk unit="GB" persistent="true">1</disk></resources>`:       "heap: none, disk: 1GiB, persistent: true",
		`><resources><heap>1</heap><tc:clustered-shared sharing="p"/></resources>`: "maxEntries: 1, cluster: shared",
		`uses-template="tiered">`: "ttl: 5s, maxEntries: 5, offHeap: 5MiB",
		`uses-template="tiered"><expiry><none/></expiry><resources><heap>1</heap></resources>`:                                 "maxEntries: 1",
		`uses-template="tiered"><expiry><tti>1</tti></expiry><heap>1</heap>`:                                                   "maxEntries: 1, tti: 1s",
		`uses-template="short"><resources><heap>1</heap></resources>`:                                                          "maxEntries: 9",
		`><value-type>Person</value-type>`:                                                                                     "copy: true",
		`><value-type copier="x.IdentityCopier">Person</value-type>`:                                                           "",
		`><eviction-prioritizer>LFU</eviction-prioritizer><heap size="3" unit="entries"/>`:                                     "maxEntries: 3, policy: lfu",
		`><heap unit="MB">1</heap><heap-store-settings><max-object-graph-size>7</max-object-graph-size></heap-store-settings>`: "heap: 1MiB, sizeMaxObjects: 7",
		`><loader-writer><class>x.W</class><write-behind size="9" concurrency="2"><batching batch-size="3" coalesce="true">
			<max-write-delay unit="millis">40</max-write-delay></batching></write-behind></loader-writer>`: "writeBehind: {queueSize: 9, concurrency: 2, batchSize: 3, coalesce: true, maxDelay: 40ms}",
	} {
		assertMeans(t, v3(shared+`<cache alias="a" `+xml+`</cache>`), yaml)
	}
}

func TestEhcache3JCacheDefaultsSpareDeclaredCaches(t *testing.T) {
	g := group(t, v3(`<service><j:defaults default-template="t"><j:cache name="named" template="small"/></j:defaults></service>
		<cache-template name="t"><expiry><ttl>1</ttl></expiry></cache-template>
		<cache-template name="small"><heap>2</heap></cache-template>
		<cache-template name="unused"><heap>${cachegen.unset}</heap></cache-template>
		<cache alias="declared"><heap>3</heap></cache>`))
	assert.Equal(t, &settings.Cache{Policy: "lru", MaxEntries: settings.Unlimited, TTL: time.Second}, g.Missing)
	assert.Equal(t, map[string]settings.Cache{"named": {Policy: "lru", MaxEntries: 2}, "declared": {Policy: "lru", MaxEntries: 3}}, g.Caches)
}

func TestEhcache3SharedResources(t *testing.T) {
	g := group(t, v3(`<shared-resources><heap unit="MB">10</heap><offheap unit="MB">20</offheap></shared-resources>
		<cache alias="a"><resources><sharedHeap/></resources></cache>
		<cache alias="b"><resources><heap unit="MB">1</heap><sharedOffheap/></resources></cache>`))
	assert.Equal(t, settings.Pool{Heap: 11 << 20, OffHeap: 20 << 20, Evictor: "balanced"}, g.Pools["shared"])
	assert.Equal(t, map[string]settings.Cache{
		"a": {Pool: "shared", Policy: "lru", NoOffHeap: true},
		"b": {Pool: "shared", Policy: "lru", Heap: 1 << 20},
	}, g.Caches)
}

func TestEhcacheDropsNothingInSilence(t *testing.T) {
	_, warnings, err := read(`<ehcache updateCheck="false" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="e.xsd">
<cacheManagerPeerProviderFactory class="x.P" properties="${cachegen.unset}"/>
<cacheManagerEventListenerFactory class=""/>
<cache name="a" maxEntriesLocalHeap="1" statistics="true">
<cacheEventListenerFactory class="x.Audit"/>
<cacheEventListenerFactory class="x.RMICacheReplicatorFactory"/>
<searchable><searchAttribute name="n"/></searchable>
</cache></ehcache>`)
	require.NoError(t, err)
	assertLines(t, warnings, []string{
		"f:1:10: warning: ignored, having no effect here: updateCheck (line 1), statistics (line 4)",
		"f:2:1: warning: <cacheManagerPeerProviderFactory> is ignored and every cache is local",
		"f:5:1: warning: <cacheEventListenerFactory> (x.Audit) needs Java and is ignored; register a listener with Cache.Listen",
		"f:6:1: warning: <cacheEventListenerFactory> is ignored and this cache is LOCAL",
		"f:7:1: warning: <searchable> needs Java",
	})

	_, warnings, err = read(v3(`<cache-template name="t"><heap>1</heap>
<expiry><class>x.E</class></expiry></cache-template><cache alias="a" uses-template="t"/><cache alias="b" uses-template="t"/>`))
	require.NoError(t, err)
	assertLines(t, warnings, []string{"f:2:9: warning: the class of <expiry> (x.E) needs Java"})
}

func TestEhcacheFaults(t *testing.T) {
	for _, c := range [][]string{
		{
			"<ehcache>\n<cache name=\"a\"\n  timeToLiveSecond=\"1\"\n  maxEntriesLocalHeap=\"1,000\">\n<persistenze/></cache>\n<cache name=\"a\"/><cache/></ehcache>",
			`f:3:3: unknown attribute "timeToLiveSecond" on <cache>; did you mean "timeToLiveSeconds"?`, `f:4:3: maxEntriesLocalHeap: "1,000" is not a whole number`,
			`f:5:1: unknown element <persistenze> in <cache>; did you mean "persistence"?`, "f:6:1: caches.a: duplicate of the one on line 2", "<cache> has no name",
		},
		{`<ehcache><cache name="a" eternal="true" eternal="false"/></ehcache>`, "duplicate attribute eternal"},
		{`<ehcache><defaultCache/><defaultCache/></ehcache>`, "duplicate of the <defaultCache>"},
		{`<ehcache><defaultCache timeToLiveSeconds="-1"/></ehcache>`, "is negative"},
		{`<ehcache><defaultCache maxBytesLocalHeap="0"/></ehcache>`, "leave the attribute out"},
		{`<ehcache><defaultCache overflowToOffHeap="true"/></ehcache>`, "needs a size"},
		{`<ehcache><defaultCache diskPersistent="true"><persistence strategy="none"/></defaultCache></ehcache>`, "contradicts diskPersistent"},
		{"<ehcache\n maxBytesLocalHeap=\"1m\"><cache name=\"a\" maxBytesLocalHeap=\"2m\"/></ehcache>", "f:2:2: pools.shared.heap: reservations add up to 2MiB"},
		{"<ehcache>\n<cache name=\"a\">\n</ehcache>", "f:3:10: not valid XML: element <cache> closed by </ehcache>"},
		{`<!DOCTYPE e [<!ENTITY x SYSTEM "testdata/every-key.yaml">]><ehcache><cache name="&x;"/></ehcache>`, "never expanded"},
		{`<beans/>`, "is not an Ehcache configuration"},
		{`<configurations><configuration/><configuration/></configurations>`, "exactly one <config>"},
		{v3(`<cache alias="a"><expiry><ttl>0</ttl></expiry></cache>`), "is not above zero"},
		{v3(`<cache alias="a"><expiry><ttl unit="minute">1</ttl></expiry></cache>`), `did you mean "minutes"?`},
		{v3(`<cache alias="a" uses-template="t"><heap>1</heap></cache>`), `"t" is not a <cache-template>`},
		{v3(`<cache alias="a" uses-template="t"/><cache-template name="t"><heap>${cachegen.unset}</heap></cache-template>`), "cachegen.unset is not set"},
		{v3(`<cache alias="a"><resources><disk persistent="true">9</disk></resources></cache>`), "add <persistence directory"},
		{v3(`<cache alias="a"><capacity>1</capacity></cache>`), "<capacity> is pre-release"},
	} {
		assertErrors(t, c[0], c[1:]...)
	}
}
