package ehcache

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// v3 reads Ehcache 3. A template's parts are replaced whole, where ours merge
// key by key, so each cache is translated together with its template.
type v3 struct {
	*reader
	templates    map[string]*parts
	copied       map[string]bool // the Java types that have a default copier
	heapStore    *element
	hasDirectory bool
	shared       sharedPool
}

// parts are the children of a cache or a template that have a meaning here.
type parts struct {
	valueType, expiry, loaderWriter, policy, heap, resources, heapSettings *element
}

// use says what a translation is for.
type use int

const (
	declared use = iota // a <cache>
	jcache              // a cache that JCache would create from a template
	template            // a template, for caches that the program adds
)

func (r *reader) readV3(root *element) *doc.Node {
	directory := r.child(root, "persistence").attr("directory")
	v := &v3{
		reader: r, templates: map[string]*parts{}, copied: map[string]bool{},
		heapStore: r.child(root, "heap-store"), hasDirectory: raw(directory) != "",
	}
	v.readShared(r.child(root, "shared-resources"))
	defaults := v.manager(root)

	out, templates, caches := newMap(root.pos), newMap(root.pos), newMap(root.pos)
	for _, e := range root.all("cache-template") {
		p := v.parts(e)
		c := v.template(e.pos, p)
		if name, ok := r.name(e, "name"); ok {
			v.templates[name] = p
			templates.Add(name, c)
		}
	}
	names := map[string]bool{}
	for _, e := range root.all("cache") {
		p, ok := v.withTemplate(v.parts(e), e.attr("uses-template"))
		c := newMap(e.pos)
		if ok {
			c = v.cache(e.pos, p, declared)
		}
		if name, ok := r.name(e, "alias"); ok {
			names[name] = true
			caches.Add(name, c)
		}
	}

	if s := defaults.attr("default-template"); s != nil {
		p, _ := v.withTemplate(&parts{}, s)
		out.Add("defaults", v.cache(s.pos, p, jcache))
		set(out, "createMissing", s.pos, true)
	}
	for _, e := range defaults.all("cache") {
		p, _ := v.withTemplate(&parts{}, e.attr("template"))
		if name, ok := r.name(e, "name"); ok && names[name] {
			r.report.Warnf(e.pos, "the <cache> named %s is declared, so this template does not apply to it, as in Ehcache", doc.Quote(name))
		} else if ok {
			caches.Add(name, v.cache(e.pos, p, jcache))
		}
	}
	if has(out, "defaults") {
		for _, pair := range slices.Concat(templates.Pairs, caches.Pairs) {
			set(pair.Value, "noDefaults", pair.Pos, true)
		}
	}
	out.Add("pools", v.shared.pools())
	out.Add("templates", templates)
	out.Add("caches", caches)
	if v.hasDirectory {
		out.Add("diskDir", r.directory(directory, r.expand))
	}
	return out
}

// manager takes what concerns no cache in particular, and returns JSR-107's
// <defaults>, if there is one.
func (v *v3) manager(root *element) (defaults *element) {
	v.ignoreChildren(root, "thread-pools", "event-dispatch", "write-behind", "disk-store")
	v.sizeLimit(v.heapStore)
	for _, e := range v.child(root, "default-serializers").all("serializer") {
		v.javaOnly(e, e.raw, useCodec)
	}
	for _, e := range v.child(root, "default-copiers").all("copier") {
		v.copied[raw(e.attr("type"))] = v.copier(e.content())
	}
	for _, service := range root.all("service") {
		if e := v.child(service, "defaults"); e != nil && defaults != nil {
			e.opaque = true
			v.report.Errorf(e.pos, "duplicate of the <defaults> on line %d; keep one of them", defaults.pos.Line)
		} else if e != nil {
			defaults = e
			v.ignoreAttrs(e, "enable-management", "enable-statistics", "jsr-107-compliant-atomics")
		}
		for _, e := range service.all("cluster") {
			v.clusterTransport(e)
		}
		v.extensions(service)
	}
	return defaults
}

// extensions takes the children of e that belong to a schema other than the core.
func (v *v3) extensions(e *element) {
	for _, c := range e.children {
		if c.taken || c.space == e.space {
			continue
		}
		c.taken, c.opaque = true, true
		switch c.space[strings.LastIndexByte(c.space, '/')+1:] {
		case "jsr107", "clustered": // MBeans, and the consistency of a clustered store
			v.ignore(c.content())
		case "tx":
			v.javaOnly(c, "", useTransactions)
		case "management":
			v.javaOnly(c, "", useAdmin)
		default:
			v.javaOnly(c, c.space, "extensions have no counterpart")
		}
	}
}

// parts takes the children of a cache or a template. It deals at once with
// those that only draw a warning, so each draws one however often it is used.
func (v *v3) parts(e *element) *parts {
	p := &parts{
		valueType: v.child(e, "value-type"), expiry: v.child(e, "expiry"), loaderWriter: v.child(e, "loader-writer"),
		heap: v.child(e, "heap"), resources: v.child(e, "resources"), heapSettings: v.child(e, "heap-store-settings"),
		policy: v.child(e, "eviction-prioritizer"), // before 3.0
	}
	if p.heap != nil && p.resources != nil {
		p.resources.opaque = true
		v.report.Errorf(p.resources.pos, "<%s> has both <heap> and <resources>; move the heap inside", e.name)
	}
	for _, t := range []*element{v.child(e, "key-type"), p.valueType} {
		v.ignore(t.content())
		v.copier(t.attr("copier"))
		if s := t.attr("serializer"); s != nil {
			v.report.Warnf(s.pos, "the serializer %s needs Java and is ignored; %s", s.raw, useCodec)
		}
	}
	for _, listeners := range e.all("listeners") {
		v.ignoreAttrs(listeners, "dispatcher-thread-pool", "dispatcher-concurrency")
		for _, l := range listeners.all("listener") {
			v.javaOnly(l, raw(v.child(l, "class").content()), useListener)
		}
	}
	for _, class := range [][2]string{{"eviction-advisor", "use cache.WithAdvisor"}, {"resilience", useStale}} {
		c := v.child(e, class[0])
		v.javaOnly(c, raw(c.content()), class[1])
	}
	v.ignoreChildren(e, "disk-store-settings")
	v.extensions(e)
	for _, c := range e.children {
		if slices.ContainsFunc([]string{"capacity", "eviction-veto", "integration", "store-by-value"}, c.is) {
			c.taken, c.opaque = true, true
			v.report.Errorf(c.pos, "<%s> is pre-release Ehcache 3 syntax, which is not read; rewrite it for Ehcache 3.0 or later", c.name)
		}
	}
	return p
}

// copier reports whether the class that s names makes copies.
func (v *v3) copier(s *setting) bool {
	if s == nil || strings.HasSuffix(s.raw, ".IdentityCopier") {
		return false
	}
	if !strings.HasSuffix(s.raw, ".SerializingCopier") {
		v.report.Warnf(s.pos, "the copier %s needs Java and is ignored; %s", s.raw, useCopy)
	}
	return true
}

// withTemplate fills the parts that own lacks from the template that s names.
func (v *v3) withTemplate(own *parts, s *setting) (_ *parts, ok bool) {
	if s == nil {
		return own, true
	}
	name, ok := v.text(s)
	t := v.templates[name]
	if t == nil {
		if ok && len(v.report.Errors) < 20 { // a suggestion is a pass over every template
			v.bad(s, name, "is not a <cache-template>; "+cmp.Or(v.report.Nearest(name, slices.Sorted(maps.Keys(v.templates))), "define it"))
		} else if ok {
			v.bad(s, name, "is not a <cache-template>; define it")
		}
		t = &parts{}
		ok = false
	}
	if own.resources != nil && own.heap == nil && t.heap != nil {
		own.resources.opaque = true
		v.report.Warnf(own.resources.pos, "as in Ehcache, these <resources> lose to the template's <heap> on line %d; put that inside <resources> to let them win", t.heap.pos.Line)
	}
	return &parts{
		valueType: cmp.Or(own.valueType, t.valueType), expiry: cmp.Or(own.expiry, t.expiry),
		loaderWriter: cmp.Or(own.loaderWriter, t.loaderWriter), policy: cmp.Or(own.policy, t.policy),
		heap: cmp.Or(own.heap, t.heap), resources: cmp.Or(own.resources, t.resources),
		heapSettings: cmp.Or(own.heapSettings, t.heapSettings),
	}, ok
}

// template translates a template by itself. A variable that is not set does not
// matter here: a cache that uses the template will report it.
func (v *v3) template(at doc.Pos, p *parts) *doc.Node {
	before := len(v.report.Errors)
	out := v.cache(at, p, template)
	errs := v.report.Errors[before:]
	if len(errs) == 0 || slices.ContainsFunc(errs, func(n doc.Note) bool { return n.Missing == "" }) {
		return out
	}
	v.report.Warnf(at, "this template is left out, as the variable %s is not set", errs[0].Missing)
	v.report.Errors = v.report.Errors[:before]
	return nil
}

func (v *v3) cache(at doc.Pos, p *parts, u use) *doc.Node {
	return v.translate(at, func(out *doc.Node) {
		hasHeap, sized := v.resources(out, p, u)
		if s, n := v.sizeLimit(cmp.Or(p.heapSettings, v.heapStore)); sized {
			setCount(out, "sizeMaxObjects", s, n)
		} else if p.heapSettings != nil {
			v.ignore(s)
		}
		if hasHeap {
			v.policy(out, p.policy.content())
		}
		v.expiry(p.expiry, out)
		v.loaderWriter(p.loaderWriter, out)
		if s := p.valueType.attr("copier"); v.copier(s) || s == nil && v.copied[raw(p.valueType.content())] {
			set(out, "copy", at, true)
		}
	})
}

func (v *v3) sizeLimit(e *element) (*setting, int64) {
	v.ignoreChildren(e, "max-object-size")
	s := v.child(e, "max-object-graph-size").content()
	if raw(s) == "" {
		return nil, 0
	}
	return s, v.positive(s)
}

// classOf warns of the <class> in e, and leaves the rest of e to be read.
func (v *v3) classOf(e *element, instead string) {
	if class := v.child(e, "class"); class != nil {
		v.report.Warnf(class.pos, "the class of <%s> (%s) needs Java and is ignored; %s", e.name, class.raw, instead)
	}
}

func (v *v3) expiry(e *element, out *doc.Node) {
	v.duration(out, "ttl", v.child(e, "ttl"))
	v.duration(out, "tti", v.child(e, "tti"))
	v.classOf(e, "entries NEVER expire until you set a ttl or use cache.WithExpiry")
	if none := v.child(e, "none"); none != nil && (has(out, "ttl") || has(out, "tti")) {
		v.report.Errorf(none.pos, "<none> contradicts the lifetime beside it; remove one of them")
	}
}

func (v *v3) duration(out *doc.Node, key string, e *element) {
	unit := map[string]time.Duration{
		"nanos": time.Nanosecond, "micros": time.Microsecond, "millis": time.Millisecond,
		"minutes": time.Minute, "hours": time.Hour, "days": 24 * time.Hour,
	}[v.choice(e.attr("unit"), "nanos", "micros", "millis", "seconds", "minutes", "hours", "days")]
	setDuration(out, key, e.content(), v.positive(e.content()), cmp.Or(unit, time.Second))
}

func (v *v3) loaderWriter(e *element, out *doc.Node) {
	v.classOf(e, "give the cache a loader and a writer with cache.WithLoader and cache.WithWriter")
	behind := v.child(e, "write-behind")
	if behind == nil {
		return
	}
	v.ignoreAttrs(behind, "thread-pool")
	v.child(behind, "non-batching")
	w, batching := newMap(behind.pos), v.child(behind, "batching")
	size, batchSize, concurrency := behind.attr("size"), batching.attr("batch-size"), behind.attr("concurrency")
	v.setQueue(w, size, v.positive(size), batchSize, v.positive(batchSize))
	setCount(w, "concurrency", concurrency, v.positive(concurrency))
	v.duration(w, "maxDelay", v.child(batching, "max-write-delay"))
	if s := batching.attr("coalesce"); v.isTrue(s) {
		set(w, "coalesce", s.pos, true)
	}
	out.Add("writeBehind", w)
}
