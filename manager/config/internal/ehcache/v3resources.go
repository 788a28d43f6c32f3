package ehcache

import (
	"cmp"
	"math"
	"slices"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// The tiers, as indexes.
const (
	heap = iota
	offHeap
	disk
)

// tierName has a tier's key here, and the names of its two elements in Ehcache 3.
type tierName struct{ key, own, shared string }

func tierNames() [3]tierName {
	return [3]tierName{{"heap", "heap", "sharedHeap"}, {"offHeap", "offheap", "sharedOffheap"}, {"disk", "disk", "sharedDisk"}}
}

// resource is the size of one tier. It is zero if the tier is absent.
type resource struct {
	at         *setting
	n          int64
	isEntries  bool
	persistent bool
}

func (v *v3) resource(e *element, tier int) resource {
	if e == nil {
		return resource{}
	}
	byteUnits := []string{"B", "kB", "MB", "GB", "TB", "PB"}
	units := byteUnits
	if tier == heap {
		units = append([]string{"entries"}, byteUnits...)
	}
	r := resource{at: e.content(), persistent: tier == disk && v.isTrue(e.attr("persistent"))}
	r.n = v.positive(cmp.Or(e.attr("size"), e.content())) // an attribute before 3.0
	power := slices.Index(byteUnits, cmp.Or(v.choice(e.attr("unit"), units...), units[0]))
	if r.isEntries = power < 0; !r.isEntries {
		r.n = times(r.n, 1<<(10*power))
	}
	return r
}

// sharedPool is <shared-resources>.
type sharedPool struct {
	at    *element
	tiers [3]resource
}

func (v *v3) readShared(e *element) {
	v.shared.at = e
	for tier, name := range tierNames() {
		r := v.resource(v.child(e, name.own), tier)
		if v.shared.tiers[tier] = r; r.isEntries {
			v.report.Warnf(r.at.pos, "a pool cannot count entries, so each cache that shares this heap may hold all %d; give it in MB to share it", r.n)
		}
	}
}

func (p sharedPool) has(tier int) bool { return p.tiers[tier].at != nil && !p.tiers[tier].isEntries }

func (p sharedPool) pools() *doc.Node {
	if !p.has(heap) && !p.has(offHeap) && !p.has(disk) {
		return nil
	}
	pools, pool := newMap(p.at.pos), newMap(p.at.pos)
	for tier, name := range tierNames() {
		if r := p.tiers[tier]; p.has(tier) && r.n == 0 {
			pool.Add(name.key, &doc.Node{Kind: doc.Bad, Pos: r.at.pos})
		} else if p.has(tier) {
			set(pool, name.key, r.at.pos, bytesText(r.n))
		}
	}
	pools.Add(poolName, pool)
	return pools
}

// resources maps a cache's tiers. It reports whether there is a heap tier, and
// whether that is limited in bytes.
func (v *v3) resources(out *doc.Node, p *parts, u use) (hasHeap, sized bool) {
	own, shared, pooled := v.tiers(out, p)
	if pooled {
		set(out, "pool", out.Pos, poolName)
	}
	for tier, name := range tierNames() {
		switch r, inPool := own[tier], pooled && v.shared.has(tier); {
		case r.isEntries:
			setCount(out, "maxEntries", r.at, r.n)
		case r.n > 0:
			set(out, name.key, r.at.pos, bytesText(r.n))
			if total := &v.shared.tiers[tier].n; inPool && u != template {
				*total += min(r.n, math.MaxInt64-*total) // here it is reserved from the pool; in Ehcache it is on top
			}
		case inPool && !shared[tier] && tier != heap:
			set(out, name.key, out.Pos, "none")
		}
	}

	hasDisk := own[disk].at != nil || shared[disk]
	v.usesDisk = v.usesDisk || hasDisk && u != template
	if own[disk].persistent || shared[disk] && v.shared.tiers[disk].persistent {
		at := cmp.Or(own[disk].at, v.shared.tiers[disk].at).pos
		set(out, "persistent", at, true)
		if !v.hasDirectory && u != template {
			v.report.Errorf(at, `a persistent <disk> needs a directory; add <persistence directory="..."/> to <config>`)
		}
	}

	switch {
	case own[heap].at != nil || shared[heap]:
	case hasDisk || own[offHeap].at != nil || shared[offHeap] || has(out, "cluster"):
		set(out, "heap", out.Pos, "none")
		return false, false
	case u == jcache && p.resources == nil:
		set(out, "maxEntries", out.Pos, "unlimited")
	case u != template:
		v.report.Warnf(out.Pos, "this cache has no local resources, so it holds 10,000 entries; give it a <heap>")
	}
	return true, own[heap].at != nil && !own[heap].isEntries || pooled && v.shared.has(heap)
}

// tiers reads which tiers a cache has to itself and which it shares.
func (v *v3) tiers(out *doc.Node, p *parts) (own [3]resource, shared [3]bool, pooled bool) {
	if p.heap != nil {
		own[heap] = v.resource(p.heap, heap)
		return own, shared, false
	}
	for tier, name := range tierNames() {
		own[tier] = v.resource(v.child(p.resources, name.own), tier)
		switch e := v.child(p.resources, name.shared); {
		case e == nil:
		case own[tier].at != nil:
			v.report.Errorf(e.pos, "<%s> and <%s> are the same tier; keep one of them", name.shared, name.own)
		case v.shared.tiers[tier].at == nil:
			v.report.Errorf(e.pos, "<%s> has nothing to share; add <%s> to <shared-resources>", name.shared, name.own)
		case v.shared.has(tier):
			shared[tier], pooled = true, true
		default:
			own[tier] = v.shared.tiers[tier]
		}
	}
	for _, name := range []string{"clustered", "clustered-dedicated", "clustered-shared"} {
		if e := v.child(p.resources, name); e != nil {
			v.cluster(out, e, "shared")
		}
	}
	return own, shared, pooled
}
