// Package config describes the caches of a manager, and reads that description
// from YAML, JSON or Ehcache XML.
//
// Write a [Config] in Go, or get one from [Load], [LoadFS] or [Read]. Each
// field has a key in the file, shown in its tag. docs/config.md describes the
// keys, and docs/ehcache.md what becomes of each Ehcache setting.
//
// The types are plain data: any number of goroutines may read one that none
// changes. The functions are safe for concurrent use.
package config

import (
	"maps"
	"slices"
	"time"
)

// Config describes named caches and what they share. The zero value gives each
// name that is asked for a cache of 10,000 entries that never expire.
type Config struct {
	// Disabled turns every cache off, whatever the cache itself says.
	Disabled bool `config:"disabled"`
	// Pools are byte budgets that caches share.
	Pools map[string]Pool `config:"pools"`
	// Defaults lie under every cache.
	Defaults Cache `config:"defaults"`
	// Templates lie between Defaults and the caches that name them.
	Templates map[string]Cache `config:"templates"`
	// CreateMissing gives a name that Caches lacks a cache made from Defaults.
	// It is implied when Caches is empty.
	CreateMissing bool `config:"createMissing"`
	// DiskDir holds the disk tiers. Persistent caches need it; the others use
	// the system's temporary directory without it.
	DiskDir string `config:"diskDir"`
	// Redis is the server of the caches that set Cluster.
	Redis *Redis `config:"redis"`
	// Caches are the caches, by name.
	Caches map[string]Cache `config:"caches"`
}

// Pool is a byte budget for each tier, shared by the caches that name it. It
// needs at least one tier.
type Pool struct {
	// Heap may be a [Percent] of the memory limit: GOMEMLIMIT, else the
	// cgroup's, else the machine's.
	Heap    Size `config:"heap"`
	OffHeap Size `config:"offHeap"`
	Disk    Size `config:"disk"`
	// Evictor is "balanced", the default, which gives bytes to the cache where
	// they earn the most hits, or "largest", which takes from the biggest.
	Evictor string `config:"evictor,word"`
	// Strict keeps within Heap even while puts are under way.
	Strict bool `config:"strict"`
	// Soft shrinks Heap as the process nears its memory limit.
	Soft bool `config:"soft"`
}

// Cache describes a cache, a template or the defaults. A field left at zero is
// inherited from the template, then from the defaults, unless Reset names it.
// With no limit of any kind, a cache holds 10,000 entries on the heap.
type Cache struct {
	// Template names an element of [Config.Templates]. A template may name one too.
	Template string `config:"template"`
	// NoDefaults inherits nothing from [Config.Defaults].
	NoDefaults bool `config:"noDefaults"`
	// Reset lists keys, such as "ttl" or "copy", that are not inherited. It is
	// how a file's "ttl: 0" and "copy: false" are written in Go.
	Reset []string

	// Disabled turns the cache off: every call goes to the method.
	Disabled bool `config:"disabled"`
	// Pool names an element of [Config.Pools].
	Pool string `config:"pool"`
	// MaxEntries limits the heap tier's entries. It may be [Unlimited].
	MaxEntries int `config:"maxEntries,unlimited"`
	// Heap, OffHeap and Disk limit the bytes of each tier. Where the pool has
	// the tier, a size or a [Percent] is reserved from it, and zero competes
	// for the rest. [None] does without the tier. Disk may be [Unlimited].
	Heap    Size `config:"heap"`
	OffHeap Size `config:"offHeap"`
	Disk    Size `config:"disk"`
	// MaxDiskEntries limits the disk tier's entries, and gives the cache one.
	MaxDiskEntries int `config:"maxDiskEntries"`
	// Persistent keeps the disk tier over restarts and crashes.
	Persistent bool `config:"persistent"`
	// DiskSync makes invalidations reach stable storage before they return.
	DiskSync bool `config:"diskSync"`
	// Policy is "adaptive", the default, "lru", "lfu", "fifo" or "clock".
	Policy string `config:"policy,word"`
	// Pinned entries are never evicted for space, but still expire. When the
	// cache is full, new entries are not stored.
	Pinned bool `config:"pinned"`
	// Strict keeps within the heap limit even while puts are under way.
	Strict bool `config:"strict"`
	// SizeMaxDepth and SizeMaxObjects limit the walk that sizes one value.
	SizeMaxDepth   int `config:"sizeMaxDepth"`
	SizeMaxObjects int `config:"sizeMaxObjects"`

	// TTL is an entry's life from when it was stored, and TTI from when it was
	// last used. The earlier applies. Zero is no limit.
	TTL time.Duration `config:"ttl,never"`
	TTI time.Duration `config:"tti,never"`
	// Jitter cuts each TTL at random by up to this fraction, which is below 1.
	Jitter float64 `config:"jitter"`
	// NotFoundTTL is the life of a cached notFound error. Zero is the entry's
	// TTL, but one minute at most.
	NotFoundTTL time.Duration `config:"notFoundTTL"`
	// StaleIfError is how long past its expiry a value is served when the
	// method fails.
	StaleIfError time.Duration `config:"staleIfError"`
	// RefreshAfter is the age past which a hit starts a background reload.
	RefreshAfter time.Duration `config:"refreshAfter,never"`
	// RefreshTimeout limits one such reload. Zero is 30 seconds.
	RefreshTimeout time.Duration `config:"refreshTimeout"`
	// MaxRefreshes limits how many run at once. Zero is 16.
	MaxRefreshes int `config:"maxRefreshes"`

	// Copy gives each caller its own copy of a value.
	Copy bool `config:"copy"`
	// Cluster is "invalidate", which sends only invalidations to the other
	// instances, or "shared", which also keeps values in Redis.
	Cluster string `config:"cluster,word,none"`
	// WriteBehind queues writes to the cache's writer. It is inherited whole.
	WriteBehind *WriteBehind `config:"writeBehind"`
}

// WriteBehind shapes the queue in front of a cache's writer. The zero value
// writes entries one at a time, in order, with no retry.
type WriteBehind struct {
	QueueSize   int           `config:"queueSize"`   // puts wait beyond it; zero is 10,000
	BatchSize   int           `config:"batchSize"`   // zero is 1
	MaxDelay    time.Duration `config:"maxDelay"`    // longest wait for a batch to fill; zero is one second
	Coalesce    bool          `config:"coalesce"`    // write only the last of a key's queued changes
	RateLimit   int           `config:"rateLimit"`   // writes a second; zero is no limit
	Retries     int           `config:"retries"`     // after the first attempt
	RetryDelay  time.Duration `config:"retryDelay"`  // doubled for each retry; zero is one second
	Concurrency int           `config:"concurrency"` // zero is 1
}

// Clone returns a copy of c that shares no memory with it.
func (c Config) Clone() Config {
	c.Pools = maps.Clone(c.Pools)
	c.Defaults = c.Defaults.clone()
	c.Templates = cloneCaches(c.Templates)
	c.Caches = cloneCaches(c.Caches)
	c.Redis = c.Redis.clone()
	return c
}

func cloneCaches(caches map[string]Cache) map[string]Cache {
	caches = maps.Clone(caches)
	for name, c := range caches {
		caches[name] = c.clone()
	}
	return caches
}

func (c Cache) clone() Cache {
	c.Reset = slices.Clone(c.Reset)
	if c.WriteBehind != nil {
		c.WriteBehind = new(*c.WriteBehind)
	}
	return c
}
