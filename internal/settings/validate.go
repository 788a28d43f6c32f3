package settings

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cachegen/cachegen/internal/suggest"
)

// Fault is one thing wrong with a setting.
type Fault struct {
	Key     string // as a config file spells it, such as "ttl" or "writeBehind.retries"
	Message string
}

func (f Fault) Error() string { return f.Key + ": " + f.Message }

type faults []Fault

func (fs *faults) when(wrong bool, key, format string, args ...any) {
	if wrong {
		*fs = append(*fs, Fault{key, fmt.Sprintf(format, args...)})
	}
}

func (fs *faults) oneOf(key, value string, allowed ...string) {
	if value == "" || slices.Contains(allowed, value) {
		return
	}
	advice := "use one of " + strings.Join(allowed, ", ")
	if near := suggest.Nearest(value, allowed); near != "" {
		advice = fmt.Sprintf("did you mean %q?", near)
	}
	fs.when(true, key, "unknown value %q; %s", value, advice)
}

func notNegative[N int | int64 | time.Duration](fs *faults, key string, n N) {
	fs.when(n < 0, key, "%v is negative; use zero or more", n)
}

// Validate reports, as joined Faults, every value of c that is out of range
// and every combination that is contradictory or has no effect. If c names a
// pool, the pool is taken to have every tier.
func (c Cache) Validate() error {
	var pool Pool
	if c.Pool != "" {
		pool = Pool{Heap: 1, OffHeap: 1, Disk: 1}
	}
	var errs []error
	for _, f := range append(c.BadValues(), c.Conflicts(pool)...) {
		errs = append(errs, f)
	}
	return errors.Join(errs...)
}

// BadValues returns the values that are wrong whatever the others are, so it
// also suits a template.
func (c Cache) BadValues() []Fault {
	var fs faults
	fs.oneOf("policy", c.Policy, "adaptive", "lru", "lfu", "fifo", "clock")
	fs.oneOf("cluster", c.Cluster, ClusterInvalidate, ClusterShared)
	if c.MaxEntries != Unlimited {
		notNegative(&fs, "maxEntries", c.MaxEntries)
	}
	fs.when(c.Heap == Unlimited, "heap", "cannot be unlimited; leave it out and make maxEntries unlimited")
	fs.when(c.OffHeap == Unlimited, "offHeap", "cannot be unlimited; give it a size")
	for _, tier := range []struct {
		key  string
		size int64
	}{{"heap", c.Heap}, {"offHeap", c.OffHeap}, {"disk", c.Disk}} {
		if tier.size != Unlimited {
			notNegative(&fs, tier.key, tier.size)
		}
	}
	notNegative(&fs, "maxDiskEntries", c.MaxDiskEntries)
	notNegative(&fs, "ttl", c.TTL)
	notNegative(&fs, "tti", c.TTI)
	fs.when(!(c.Jitter >= 0 && c.Jitter < 1), "jitter", "%v is out of range; use a fraction from 0 up to but not including 1", c.Jitter)
	notNegative(&fs, "notFoundTTL", c.NotFoundTTL)
	notNegative(&fs, "staleIfError", c.StaleIfError)
	notNegative(&fs, "refreshAfter", c.RefreshAfter)
	notNegative(&fs, "refreshTimeout", c.RefreshTimeout)
	notNegative(&fs, "maxRefreshes", c.MaxRefreshes)
	notNegative(&fs, "sizeMaxDepth", c.SizeMaxDepth)
	notNegative(&fs, "sizeMaxObjects", c.SizeMaxObjects)
	if w := c.WriteBehind; w != nil {
		notNegative(&fs, "writeBehind.queueSize", w.QueueSize)
		notNegative(&fs, "writeBehind.batchSize", w.BatchSize)
		notNegative(&fs, "writeBehind.maxDelay", w.MaxDelay)
		notNegative(&fs, "writeBehind.rateLimit", w.RateLimit)
		notNegative(&fs, "writeBehind.retries", w.Retries)
		notNegative(&fs, "writeBehind.retryDelay", w.RetryDelay)
		notNegative(&fs, "writeBehind.concurrency", w.Concurrency)
		queue := cmp.Or(w.QueueSize, 10_000)
		fs.when(queue > 0 && w.BatchSize > queue, "writeBehind.batchSize",
			"a batch of %d never fills from a queue of %d; lower it or raise queueSize", w.BatchSize, queue)
	}
	return fs
}

// Conflicts returns the settings that contradict others or have no effect
// beside them. The pool is c's, or zero if it has none.
func (c Cache) Conflicts(pool Pool) []Fault {
	var fs faults
	const noHeap = "has no effect on a cache without a heap tier; remove one of the two"
	if c.NoHeap {
		fs.when(c.Heap != 0, "heap", noHeap)
		fs.when(c.MaxEntries != 0, "maxEntries", noHeap)
		fs.when(!c.HasOffHeap(pool) && !c.HasDisk(pool) && c.Cluster != ClusterShared,
			"heap", "without a heap tier the cache has nowhere to keep entries; add offHeap, disk or a shared cluster")
	}
	fs.when(c.NoOffHeap && c.OffHeap != 0, "offHeap", "the tier is both sized and turned off; remove one of the two")
	fs.when(c.NoDisk && c.Disk != 0, "disk", "the tier is both sized and turned off; remove one of the two")
	if !c.HasDisk(pool) {
		const noDisk = "needs a disk tier; set disk, or remove it"
		fs.when(c.MaxDiskEntries > 0, "maxDiskEntries", noDisk)
		fs.when(c.Persistent, "persistent", noDisk)
	}
	const leastPersistent = 8 << 10 // the file's header and some records
	fs.when(c.Persistent && c.Disk > 0 && c.Disk < leastPersistent, "disk", "a persistent cache needs at least 8KiB; raise it")
	fs.when(c.DiskSync && !c.Persistent, "diskSync", "has no effect on a cache that is not persistent; set persistent, or remove it")
	if !c.IsSized(pool) {
		const notSized = "has no effect without a heap limit in bytes; set heap or pool, or remove it"
		fs.when(c.SizeMaxDepth > 0, "sizeMaxDepth", notSized)
		fs.when(c.SizeMaxObjects > 0, "sizeMaxObjects", notSized)
	}
	fs.when(c.TTL > 0 && c.RefreshAfter >= c.TTL, "refreshAfter",
		"%v is not shorter than the ttl of %v, so entries would expire before any refresh; lower it or raise ttl", c.RefreshAfter, c.TTL)
	if c.RefreshAfter == 0 {
		const noRefresh = "has no effect without refreshAfter; set that, or remove it"
		fs.when(c.RefreshTimeout > 0, "refreshTimeout", noRefresh)
		fs.when(c.MaxRefreshes > 0, "maxRefreshes", noRefresh)
	}
	return fs
}

// HasOffHeap reports whether c, in pool, has an off-heap tier.
func (c Cache) HasOffHeap(pool Pool) bool {
	return !c.NoOffHeap && (c.OffHeap != 0 || pool.OffHeap != 0)
}

// HasDisk reports whether c, in pool, has a disk tier.
func (c Cache) HasDisk(pool Pool) bool {
	return !c.NoDisk && (c.Disk != 0 || c.MaxDiskEntries != 0 || pool.Disk != 0)
}

// IsSized reports whether c, in pool, has a heap tier limited in bytes.
func (c Cache) IsSized(pool Pool) bool {
	return !c.NoHeap && (c.Heap != 0 || pool.Heap != 0)
}

// BadValues returns what is wrong with p.
func (p Pool) BadValues() []Fault {
	var fs faults
	fs.oneOf("evictor", p.Evictor, "balanced", "largest")
	const needsSize = "a pool's tier needs a size above zero; give it one, or leave it out"
	fs.when(p.Heap < 0, "heap", needsSize)
	fs.when(p.OffHeap < 0, "offHeap", needsSize)
	fs.when(p.Disk < 0, "disk", needsSize)
	return fs
}

// Conflicts returns the settings of p that have no effect beside the others.
func (p Pool) Conflicts() []Fault {
	var fs faults
	fs.when(p.Heap == 0 && p.OffHeap == 0 && p.Disk == 0, "heap", "the pool has nothing to share; set heap, offHeap or disk")
	const noHeap = "has no effect on a pool without heap; set that, or remove it"
	fs.when(p.Heap == 0 && p.Strict, "strict", noHeap)
	fs.when(p.Heap == 0 && p.Soft, "soft", noHeap)
	return fs
}
