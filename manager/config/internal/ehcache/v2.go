package ehcache

import (
	"cmp"
	"os"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// v2 reads Ehcache 2.
type v2 struct {
	*reader
	pool       *doc.Node // the manager's sizes; it has no keys if there are none
	sizeOf     *element  // the manager's sizeOfPolicy
	persistent *setting  // the first that makes a cache persistent
}

func (r *reader) readV2(root *element) *doc.Node {
	v := &v2{reader: r, pool: newMap(root.pos), sizeOf: r.child(root, "sizeOfPolicy")}
	out := newMap(root.pos)
	v.pool.Add("heap", r.size(root.attr("maxBytesLocalHeap")))
	v.pool.Add("offHeap", r.size(root.attr("maxBytesLocalOffHeap")))
	v.pool.Add("disk", r.size(root.attr("maxBytesLocalDisk")))
	if len(v.pool.Pairs) > 0 {
		pools := newMap(root.pos)
		pools.Add(poolName, v.pool)
		out.Add("pools", pools)
	}
	v.manager(root)

	defaultCache := r.child(root, "defaultCache")
	if defaultCache != nil {
		r.ignoreAttrs(defaultCache, "name")
		out.Add("defaults", v.cache(defaultCache))
		set(out, "createMissing", defaultCache.pos, true)
	}
	caches := newMap(root.pos)
	for _, e := range root.all("cache") {
		c := v.cache(e)
		set(c, "noDefaults", e.pos, true)
		if name, ok := r.name(e, "name"); ok {
			caches.Add(name, c)
		}
	}
	out.Add("caches", caches)
	out.Add("diskDir", v.diskStore(r.child(root, "diskStore")))
	return out
}

// manager takes what on the root concerns no cache in particular.
func (v *v2) manager(root *element) {
	v.ignoreAttrs(root, "name", "updateCheck", "monitoring", "dynamicConfig", "defaultTransactionTimeoutInSeconds")
	for _, a := range root.attrs {
		if !a.taken { // Ehcache allows any attribute here
			a.taken = true
			if advice := v.report.Nearest(a.name, root.askedAttrs); advice != "" {
				v.report.Warnf(a.pos, "unknown attribute %s is ignored, as in Ehcache; %s", doc.Quote(a.name), advice)
			} else {
				v.ignore(a)
			}
		}
	}
	for _, name := range []string{"cacheManagerPeerProviderFactory", "cacheManagerPeerListenerFactory", "terracottaConfig"} {
		for _, e := range root.all(name) {
			v.clusterTransport(e)
		}
	}
	v.factories(root, "cacheManagerEventListenerFactory", "register a listener with the manager")
	v.factories(root, "transactionManagerLookup", useTransactions)
	v.factories(root, "managementRESTService", useAdmin)
	v.sizeLimit(v.sizeOf)
}

// factories warns of each child of that name. An empty class stands for none.
func (v *v2) factories(parent *element, name, instead string) {
	for _, e := range parent.all(name) {
		if class := e.attr("class"); class == nil || class.raw != "" {
			v.javaOnly(e, raw(class), instead)
		}
		e.opaque = true
	}
}

func (v *v2) diskStore(e *element) *doc.Node {
	path := e.attr("path")
	if path != nil && path.raw != "" {
		return v.directory(path, v.expandPath)
	}
	if v.persistent == nil {
		return nil
	}
	v.report.Warnf(v.persistent.pos, "with no <diskStore path>, persistent caches are kept in the temporary directory, as in Ehcache")
	dir, _ := v.lookup("java.io.tmpdir")
	return scalar(v.persistent.pos, dir)
}

// expandPath also replaces the properties that a diskStore may name bare.
func (v *v2) expandPath(raw string) (string, error) {
	var marked strings.Builder
	for raw != "" {
		plain, variable, found := strings.Cut(raw, "${")
		for _, token := range []string{"user.home", "user.dir", "java.io.tmpdir", "ehcache.disk.store.dir"} {
			plain = strings.Replace(plain, token, "${"+token+"}", 1)
		}
		marked.WriteString(plain)
		if raw = ""; found {
			end := cmp.Or(strings.IndexByte(variable, '}')+1, len(variable))
			marked.WriteString("${" + variable[:end])
			raw = variable[end:]
		}
	}
	path, err := v.expand(marked.String())
	const separator = string(os.PathSeparator)
	if len(path) > 1 { // a Windows share starts with two
		path = path[:1] + strings.ReplaceAll(path[1:], separator+separator, separator)
	}
	return path, err
}

// cache maps a <cache> or the <defaultCache>.
func (v *v2) cache(e *element) *doc.Node {
	return v.translate(e.pos, func(out *doc.Node) {
		v.tiers(e, out)
		v.lifetimes(e, out)
		v.policy(out, e.attr("memoryStoreEvictionPolicy"))
		v.copying(e, out)
		v.writer(v.last(e, "cacheWriter"), out)
		v.replication(e, out)

		v.ignoreAttrs(e, "statistics", "logging", "clearOnFlush", "diskExpiryThreadIntervalSeconds", "diskAccessStripes")
		v.ignoreAttrs(e, "diskSpoolBufferSizeMB", "cacheLoaderTimeoutMillis")
		v.factories(e, "cacheLoaderFactory", useLoader)
		v.factories(e, "bootstrapCacheLoaderFactory", "a cache starts warm if it is persistent or has cluster: shared")
		v.factories(e, "cacheExtensionFactory", "refreshAfter reloads in the background, and other work can run beside the manager")
		v.factories(e, "cacheDecoratorFactory", "concurrent misses already share one load, and refreshAfter refreshes ahead")
		v.factories(e, "cacheExceptionHandlerFactory", useStale)
		v.factories(e, "copyStrategy", useCopy)
		v.factories(e, "elementValueComparator", "no operation here compares values")
		v.factories(e, "searchable", "there are no queries, but tags and Cache.EvictFunc pick out entries to evict")
	})
}

// last takes the children of that name, of which the last wins.
func (v *v2) last(e *element, name string) *element {
	found := e.all(name)
	if len(found) == 0 {
		return nil
	}
	last := found[len(found)-1]
	for _, lost := range found[:len(found)-1] {
		lost.opaque = true
		v.report.Warnf(lost.pos, "<%s> is replaced by the one on line %d, as in Ehcache", name, last.pos.Line)
	}
	return last
}

// aliased takes an attribute that has an old name too. The later one wins.
func (v *v2) aliased(e *element, name, old string) *setting {
	a, b, winner := e.attr(name), e.attr(old), e.attr(name, old)
	if a != nil && b != nil && a.raw != b.raw {
		v.report.Warnf(winner.pos, "%s and %s are one setting; the later, %s, wins, as in Ehcache", name, old, doc.Quote(winner.raw))
	}
	return winner
}

func (v *v2) lifetimes(e *element, out *doc.Node) {
	eternal := v.isTrue(e.attr("eternal"))
	for _, lifetime := range [][2]string{{"timeToLiveSeconds", "ttl"}, {"timeToIdleSeconds", "tti"}} {
		s := e.attr(lifetime[0])
		if !eternal {
			setDuration(out, lifetime[1], s, v.count(s), time.Second)
		} else if s != nil && s.raw != "0" {
			v.report.Warnf(s.pos, `%s has no effect beside eternal="true", as in Ehcache; entries never expire`, s.name)
		}
	}
}

func (v *v2) copying(e *element, out *doc.Node) {
	onRead, onWrite := v.isTrue(e.attr("copyOnRead")), v.isTrue(e.attr("copyOnWrite"))
	mode := e.attr("transactionalMode")
	transactional := cmp.Or(v.choice(mode, "off", "local", "xa", "xa_strict"), "off") != "off"
	if transactional {
		v.report.Warnf(mode.pos, "%s needs Java and is ignored, but for the copying that it implies; %s", mode.name, useTransactions)
	}
	if onRead || onWrite || transactional {
		set(out, "copy", e.pos, true)
	}
}

func (v *v2) writer(e *element, out *doc.Node) {
	if e == nil {
		return
	}
	v.factories(e, "cacheWriterFactory", useWriter)
	v.ignoreAttrs(e, "notifyListenersOnException", "minWriteDelay")
	var (
		batching, batchSize   = e.attr("writeBatching"), e.attr("writeBatchSize")
		maxDelay, rateLimit   = e.attr("maxWriteDelay"), e.attr("rateLimitPerSecond")
		retries, retryDelay   = e.attr("retryAttempts"), e.attr("retryAttemptDelaySeconds")
		coalesce, concurrency = e.attr("writeCoalescing"), e.attr("writeBehindConcurrency")
		queueSize             = e.attr("writeBehindMaxQueueSize")
	)
	if v.choice(e.attr("writeMode"), "write-through", "write-behind") != "write-behind" {
		v.ignore(batching, batchSize, maxDelay, rateLimit, retries, retryDelay, coalesce, concurrency, queueSize)
		return
	}
	if !v.isTrue(batching) {
		v.ignore(batchSize, maxDelay, rateLimit)
		batchSize, maxDelay, rateLimit = nil, nil, nil
	}
	w := newMap(e.pos)
	v.setQueue(w, queueSize, v.clamped(queueSize), batchSize, v.clamped(batchSize))
	for _, delay := range []struct {
		key string
		s   *setting
	}{{"maxDelay", maxDelay}, {"retryDelay", retryDelay}} {
		if delay.s != nil { // zero would mean our default, one second
			setDuration(w, delay.key, delay.s, max(v.clamped(delay.s)*1000, 1), time.Millisecond)
		}
	}
	setCount(w, "rateLimit", rateLimit, v.clamped(rateLimit))
	setCount(w, "retries", retries, v.clamped(retries))
	setCount(w, "concurrency", concurrency, v.clamped(concurrency))
	if v.isTrue(coalesce) {
		set(w, "coalesce", coalesce.pos, true)
	}
	out.Add("writeBehind", w)
}

// replication maps Terracotta, and the listeners: a replicator is one of those.
func (v *v2) replication(e *element, out *doc.Node) {
	if tc := v.last(e, "terracotta"); tc != nil {
		tc.opaque = true
		if clustered := tc.attr("clustered"); clustered == nil || v.isTrue(clustered) {
			v.cluster(out, tc, "shared")
		}
	}
	if s := e.attr("maxEntriesInCache"); s != nil && s.raw != "0" {
		v.report.Warnf(s.pos, "%s limits a Terracotta server and is ignored; Redis is limited by its own maxmemory", s.name)
	}
	for _, listener := range e.all("cacheEventListenerFactory") {
		listener.opaque = true
		switch class := raw(listener.attr("class")); {
		case strings.Contains(class, "Replicat"):
			v.cluster(out, listener, replicationMode(raw(listener.attr("properties")), raw(listener.attr("propertySeparator"))))
		case class != "":
			v.javaOnly(listener, class, useListener)
		}
	}
}

// replicationMode is "shared" if a replicator sends new values to its peers,
// as it does unless told otherwise.
func replicationMode(properties, separator string) string {
	for line := range strings.Lines(strings.ReplaceAll(properties, cmp.Or(separator, ","), "\n")) {
		name, value, _ := strings.Cut(line, "=")
		name = strings.TrimSpace(name)
		if (name == "replicatePuts" || name == "replicatePutsViaCopy") && strings.EqualFold(strings.TrimSpace(value), "false") {
			return "invalidate"
		}
	}
	return "shared"
}
