package ehcache

import (
	"cmp"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// tiers maps which tiers an Ehcache 2 cache has, and their limits.
func (v *v2) tiers(e *element, out *doc.Node) {
	if len(v.pool.Pairs) > 0 {
		set(out, "pool", e.pos, poolName)
	}
	pinning := v.last(e, "pinning")
	store := v.choice(pinning.attr("store"), "inCache", "localMemory", "localHeap")
	hasDisk := v.disk(e, out, store == "inCache")
	v.offHeap(e, out)

	entries, bytes := v.aliased(e, "maxEntriesLocalHeap", "maxElementsInMemory"), e.attr("maxBytesLocalHeap")
	limit, sized := v.count(entries), bytes != nil || has(v.pool, "heap")
	out.Add("heap", v.size(bytes))

	switch {
	case pinning == nil:
	case store == "inCache" && !hasDisk:
		set(out, "pinned", pinning.pos, true)
		if sized {
			v.report.Warnf(pinning.pos, "Ehcache lets a pinned cache pass its limit in bytes; here it stops taking new entries")
		} else if limit > 0 {
			v.report.Warnf(pinning.pos, "as in Ehcache, pinning lifts the limit of %d entries", limit)
		}
		entries, limit = cmp.Or(entries, pinning.content()), 0
	case store == "inCache":
		v.report.Warnf(pinning.pos, "as in Ehcache, pinning lifts the cache's own disk limits, and its heap stays limited")
	case hasDisk && !sized:
		v.report.Warnf(pinning.pos, "as in Ehcache, pinning lifts the limit on heap entries")
		entries, limit = cmp.Or(entries, pinning.content()), 0
	default:
		v.report.Warnf(pinning.pos, `this pinning has no effect in Ehcache, nor here; store="inCache" becomes pinned: true`)
	}

	switch {
	case limit > 0:
		set(out, "maxEntries", entries.pos, limit)
	case sized:
	case entries != nil:
		set(out, "maxEntries", entries.pos, "unlimited")
	default:
		v.report.Warnf(e.pos, "<%s> has no heap limit, so it holds 10,000 entries; set maxEntriesLocalHeap", e.name)
	}

	sizeOf := v.last(e, "sizeOfPolicy")
	if s, n := v.sizeLimit(cmp.Or(sizeOf, v.sizeOf)); sized {
		setCount(out, "sizeMaxObjects", s, n)
	} else if sizeOf != nil {
		v.ignore(s)
	}
}

// sizeLimit reads a sizeOfPolicy. Its maxDepth counts objects, despite the
// name, and stops the walk only if told to abort.
func (v *v2) sizeLimit(e *element) (*setting, int64) {
	depth := e.attr("maxDepth")
	if v.choice(e.attr("maxDepthExceededBehavior"), "continue", "abort") != "abort" {
		v.ignore(depth)
		return nil, 0
	}
	if depth == nil {
		return e.content(), 1000
	}
	return depth, v.count(depth)
}

func (v *v2) offHeap(e *element, out *doc.Node) {
	overflow, bytes := e.attr("overflowToOffHeap"), v.aliased(e, "maxBytesLocalOffHeap", "maxMemoryOffHeap")
	switch pooled := has(v.pool, "offHeap"); {
	case overflow != nil && !v.isTrue(overflow):
		v.ignore(bytes)
		if pooled {
			set(out, "offHeap", overflow.pos, "none")
		}
	case overflow != nil && bytes == nil && !pooled:
		v.report.Errorf(overflow.pos, "%s needs a size; set maxBytesLocalOffHeap on the cache or on <ehcache>", overflow.name)
	default:
		out.Add("offHeap", v.size(bytes))
	}
}

// disk reports whether the cache has a disk tier, and maps it. Any one of the
// settings that ask for a disk gets one, whatever overflowToDisk says.
func (v *v2) disk(e *element, out *doc.Node, pinned bool) bool {
	var (
		overflow, diskPersistent = e.attr("overflowToDisk"), e.attr("diskPersistent")
		entries                  = v.aliased(e, "maxEntriesLocalDisk", "maxElementsOnDisk")
		bytes                    = e.attr("maxBytesLocalDisk")
		overflows, persists      = v.isTrue(overflow), v.isTrue(diskPersistent)
		pooled                   = has(v.pool, "disk")
	)
	persistence := v.last(e, "persistence")
	strategy := v.strategy(persistence, overflows, diskPersistent, persists)
	sync := persistence.attr("synchronousWrites")
	if strategy == "localRestartable" {
		persists, diskPersistent = true, persistence.content()
	}
	if !persists && !overflows && strategy != "localTempSwap" && bytes == nil && (overflow != nil || !pooled) {
		if pooled {
			set(out, "disk", overflow.pos, "none")
		}
		if raw(entries) != "0" {
			v.ignore(entries)
		}
		v.ignore(sync)
		return false
	}

	v.usesDisk = true
	size, limit := v.size(bytes), v.count(entries)
	if pinned {
		size, limit = nil, 0
	}
	out.Add("disk", size)
	setCount(out, "maxDiskEntries", entries, limit)
	if size == nil && limit == 0 && !pooled {
		set(out, "disk", e.pos, "unlimited")
	}
	if persists {
		set(out, "persistent", diskPersistent.pos, true)
		v.persistent = cmp.Or(v.persistent, diskPersistent)
	}
	if v.isTrue(sync) && persists {
		set(out, "diskSync", sync.pos, true)
	} else if raw(sync) != "false" {
		v.ignore(sync)
	}
	return true
}

// strategy reads <persistence>, and checks it against the attributes that it
// superseded. Ehcache refuses the two together even where they agree.
func (v *v2) strategy(e *element, overflows bool, diskPersistent *setting, persists bool) string {
	if e == nil {
		return ""
	}
	s := e.attr("strategy")
	strategy := v.choice(s, "none", "localTempSwap", "localRestartable", "distributed")
	switch {
	case s == nil:
		v.report.Errorf(e.pos, "<persistence> has no strategy; use none, localTempSwap or localRestartable")
	case strategy == "":
	case diskPersistent != nil && persists != (strategy == "localRestartable"):
		v.report.Errorf(s.pos, "strategy %s contradicts diskPersistent on line %d; remove one of them", strategy, diskPersistent.pos.Line)
	case overflows && (strategy == "none" || strategy == "distributed"):
		v.report.Errorf(s.pos, `strategy %s contradicts overflowToDisk="true"; remove one of them`, strategy)
	case strategy == "distributed":
		v.ignore(s) // <terracotta> is what makes the cache a clustered one
	}
	return strategy
}
