package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/internal/memlimit"
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/internal/suggest"
	"github.com/cachegen/cachegen/manager/internal/convert"
)

// Resolve checks c and returns what a manager would make of it: each cache
// complete in itself, with NoDefaults set and percentages turned into bytes.
// If unknown names get a cache, CreateMissing is set and Defaults is that
// cache. The result shares no memory with c. The error lists every fault.
//
// A Redis without an address is taken to mean that the program has a client.
func (c Config) Resolve() (Config, error) {
	r := newResolver(c, true)
	out := r.resolve()
	if err := r.err(); err != nil {
		return Config{}, err
	}
	return out, nil
}

// fault is something wrong, or worth a warning, at a path.
type fault struct {
	at      path // of the key that the message is about
	source  path // where that key was written, which differs if it is inherited
	message string
	missing string // see doc.Note
}

func (f fault) Error() string { return f.at.String() + ": " + f.message }

// resolver resolves one Config, gathering its faults as it goes.
type resolver struct {
	in        Config
	hasClient bool
	// incomplete has the keys of the sections that a file gave an unreadable
	// value. Their combinations are not judged.
	incomplete map[string]bool
	// portable is for writing a file. It keeps the percentages that depend on
	// this machine's memory, and leaves the defaults for other caches to build on.
	portable bool

	inherited []field
	pools     map[string]Pool // in bytes
	templates map[string]layers
	chain     []string // the templates being resolved

	faults, warnings []fault
}

func newResolver(c Config, hasClient bool) *resolver {
	return &resolver{
		in: c, hasClient: hasClient, incomplete: map[string]bool{},
		inherited: inheritedFields(), pools: map[string]Pool{}, templates: map[string]layers{},
	}
}

func (r *resolver) fail(at path, format string, args ...any) {
	r.faults = append(r.faults, fault{at: at, source: at, message: fmt.Sprintf(format, args...)})
}

func (r *resolver) failAll(at path, faults []settings.Fault) {
	for _, f := range faults {
		r.fail(at.to(strings.Split(f.Key, ".")...), "%s", f.Message)
	}
}

func (r *resolver) err() error {
	errs := make([]error, len(r.faults))
	for i, f := range r.faults {
		errs[i] = f
	}
	return errors.Join(errs...)
}

func nearest(word string, candidates []string) string {
	if near := suggest.Nearest(word, candidates); near != "" {
		return fmt.Sprintf("; did you mean %q?", near)
	}
	return ""
}

func (r *resolver) resolve() Config {
	out := r.in.Clone()
	out.CreateMissing = out.CreateMissing || len(out.Caches) == 0
	r.checkRedis()
	for _, name := range slices.Sorted(maps.Keys(r.in.Pools)) {
		out.Pools[name] = r.pool(name)
	}
	for _, name := range slices.Sorted(maps.Keys(r.in.Templates)) {
		out.Templates[name] = r.partial(r.template(name))
	}
	defaults := r.withTemplate(r.in.Defaults, path{"defaults"})
	if r.in.Defaults.NoDefaults {
		r.fail(path{"defaults", "noDefaults"}, "has no meaning here; set it on a cache or a template")
	}
	defaults.NoDefaults = false
	out.Defaults = r.partial(defaults)
	if out.CreateMissing {
		if missing := r.finish(defaults, path{"defaults"}); !r.portable {
			out.Defaults = missing
		}
	}
	out.Defaults.Reset, out.Defaults.NoDefaults = nil, false

	members := map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(r.in.Caches)) {
		at := path{"caches", name}
		if name == "" {
			r.fail(at, "the name is empty; give the cache one")
		}
		l := r.withTemplate(r.in.Caches[name], at)
		if !l.NoDefaults {
			l = r.over(l, defaults)
		}
		c := r.finish(l, at)
		out.Caches[name] = c
		members[c.Pool] = append(members[c.Pool], name)
	}
	for _, name := range slices.Sorted(maps.Keys(r.pools)) {
		r.checkReservations(name, members[name], out.Caches)
	}
	return out
}

func (r *resolver) checkPercent(s Size, at path) {
	if s == noPercent {
		r.fail(at, "the percentage is out of range; use more than 0%% and at most 100%%")
	}
}

func (r *resolver) pool(name string) Pool {
	p, at := r.in.Pools[name], path{"pools", name}
	before := len(r.faults)
	if name == "" {
		r.fail(at, "the name is empty; give the pool one")
	}
	p.Evictor = cmp.Or(strings.ToLower(p.Evictor), "balanced")
	given := p.Heap
	if p.Heap.isPercent() {
		r.checkPercent(p.Heap, at.to("heap"))
		limit := Size(memlimit.Bytes())
		if limit == 0 {
			r.fail(at.to("heap"), "the memory limit is unknown here; set GOMEMLIMIT, or give a size")
		}
		p.Heap = p.Heap.of(limit)
	}
	for _, t := range p.tiers()[1:] {
		if t.size.isPercent() {
			r.fail(at.to(t.key), "only a pool's heap can be a percentage; give a size")
			*t.size = TiB
		}
	}
	r.failAll(at, convert.Pool(p).BadValues())
	if !r.incomplete[at.key()] {
		r.failAll(at, convert.Pool(p).Conflicts())
	}
	if len(r.faults) > before {
		r.incomplete[at.key()] = true
	}
	r.pools[name] = p
	if r.portable {
		p.Heap = given
	}
	return p
}

// tier is one of the three sizes of a cache or a pool.
type tier struct {
	key  string
	size *Size
}

func tiers(c *Cache) [3]tier {
	return [3]tier{{"heap", &c.Heap}, {"offHeap", &c.OffHeap}, {"disk", &c.Disk}}
}

func (p *Pool) tiers() []tier {
	return []tier{{"heap", &p.Heap}, {"offHeap", &p.OffHeap}, {"disk", &p.Disk}}
}

// finish turns the merged layers of the cache at own into a cache that stands
// alone, and checks what only the whole can show.
func (r *resolver) finish(l layers, own path) Cache {
	report := func(list *[]fault, key, message string) {
		if l.incomplete || r.incomplete[path{"pools", l.Pool}.key()] {
			return
		}
		source := own
		if l.from[key] != nil {
			source = l.from[key]
		}
		if !slices.Equal(source, own) {
			message = fmt.Sprintf("(from %v) %s", source, message)
		}
		*list = append(*list, fault{at: own.to(key), source: source.to(key), message: message})
	}
	fail := func(key, message string) { report(&r.faults, key, message) }

	pool := r.pools[l.Pool]
	r.dropInert(&l, own, convert.Pool(pool))
	givenHeap := l.Heap
	for i, t := range tiers(&l.Cache) {
		total := *pool.tiers()[i].size
		switch {
		case t.size.isPercent() && l.Pool == "":
			fail(t.key, "a percentage needs a pool; set pool, or give a size")
		case t.size.isPercent() && total == 0:
			fail(t.key, fmt.Sprintf("pool %q has no %s to take a percentage of; add it there, or give a size", l.Pool, t.key))
		case *t.size == Unlimited && total != 0:
			fail(t.key, fmt.Sprintf("cannot be unlimited in pool %q, which limits it; leave it out, or give a size", l.Pool))
		}
		*t.size = t.size.of(total)
	}
	s := convert.Cache(l.Cache, int64(None))
	for _, f := range s.Conflicts(convert.Pool(pool)) {
		fail(f.Key, f.Message)
	}
	if s.Persistent && s.HasDisk(convert.Pool(pool)) && r.in.DiskDir == "" && !r.incomplete["diskDir"] {
		fail("persistent", "needs a directory to keep its files in; set diskDir")
	}
	if s.Cluster != "" && r.in.Redis == nil && !r.incomplete["redis"] {
		fail("cluster", "needs Redis; add a redis section, or give the manager a Redis client")
	}

	c := l.clone()
	c.Template, c.NoDefaults, c.Reset = "", true, nil
	if !s.NoHeap {
		c.Policy = cmp.Or(c.Policy, "adaptive")
		if c.MaxEntries == 0 && !s.IsSized(convert.Pool(pool)) {
			c.MaxEntries = settings.DefaultMaxEntries
			if l.from["maxEntries"] != nil {
				report(&r.warnings, "maxEntries", `0 leaves the default limit of 10,000 entries; write "unlimited" for no limit`)
			}
		}
	}
	for i, t := range tiers(&c) {
		if i > 0 && *t.size == None && *pool.tiers()[i].size == 0 {
			*t.size = 0 // there is nothing to opt out of
		}
	}
	if r.portable && r.in.Pools[c.Pool].Heap.isPercent() {
		c.Heap = givenHeap
	}
	return c
}

// checkReservations compares what a pool's members reserve with what it has.
func (r *resolver) checkReservations(name string, members []string, caches map[string]Cache) {
	pool, at := r.pools[name], path{"pools", name}
	if r.incomplete[at.key()] {
		return
	}
	for i, t := range pool.tiers() {
		var sum Size
		var terms, competing []string
		for _, member := range members {
			c := caches[member]
			if size := tiers(&c)[i].size.of(*t.size); size > 0 {
				sum += min(size, math.MaxInt64-sum)
				terms = append(terms, fmt.Sprintf("%s %s", member, rough(size)))
			} else if size == 0 {
				competing = append(competing, member)
			}
		}
		switch {
		case *t.size == 0:
		case sum > *t.size:
			r.fail(at.to(t.key), "reservations add up to %s (%s), which is %s more than the pool's %s; lower them or enlarge the pool",
				rough(sum), someOf(terms, " + "), rough(sum-*t.size), rough(*t.size))
		case *t.size-sum <= Size(len(terms)) && len(terms) > 0 && len(competing) > 0: // each percentage rounds down
			r.warnings = append(r.warnings, fault{
				at: at.to(t.key), source: at.to(t.key),
				message: "reservations take all of it, which leaves nothing for " + someOf(competing, ", "),
			})
		}
	}
}

// rough is Size.String, rounded where the exact figure would be hard to read.
func rough(s Size) string {
	if exact := s.String(); s < MiB || len(exact) <= len("1234MiB") {
		return exact
	}
	return fmt.Sprintf("%.1fMiB", float64(s)/float64(MiB))
}

func someOf(words []string, separator string) string {
	const most = 10
	if len(words) > most {
		words = append(words[:most:most], fmt.Sprintf("%d more", len(words)-most))
	}
	return strings.Join(words, separator)
}
