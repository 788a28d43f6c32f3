// Package settings holds configuration in the form that the runtime acts on:
// templates and defaults merged, percentages turned into bytes. Both
// cache.Config and the manager's config resolve to it.
package settings

import (
	"crypto/tls"
	"time"
)

// Values that stand for "none" where zero means "the default".
const (
	// Unlimited, as an entry or byte limit, means that there is no limit.
	Unlimited = -1
	// DefaultMaxEntries bounds a cache that has no limit of any kind.
	DefaultMaxEntries = 10_000
)

// Group describes caches that share pools, a directory and a Redis.
type Group struct {
	Pools   map[string]Pool
	Caches  map[string]Cache
	Missing *Cache // for a name that Caches lacks; nil refuses such names
	DiskDir string
	Redis   *Redis
}

// Pool is a byte budget for each tier. Zero means that it lacks that tier.
type Pool struct {
	Heap, OffHeap, Disk int64
	Evictor             string // "balanced" (or empty) or "largest"
	Strict              bool   // never pass Heap, even while puts are under way
	Soft                bool   // shrink Heap as the process nears its memory limit
}

// Cache describes one named cache.
//
// Its heap tier is bounded by MaxEntries, by Heap and by its pool's heap,
// whichever are set. With none of them it holds DefaultMaxEntries, unless
// NoHeap is set. It has an off-heap or disk tier if it has a limit of its own
// for that tier, or if its pool has that tier and the cache does not opt out.
// In a pool that has the tier, a limit of its own is a reservation.
type Cache struct {
	Disabled bool
	Pool     string
	Policy   string // "adaptive" (or empty), "lru", "lfu", "fifo" or "clock"
	Pinned   bool
	Strict   bool
	Copy     bool

	MaxEntries     int   // or Unlimited
	Heap           int64 // bytes
	OffHeap        int64 // bytes
	Disk           int64 // bytes, or Unlimited
	MaxDiskEntries int   // by itself, gives a disk tier with no byte limit

	NoHeap, NoOffHeap, NoDisk bool

	Persistent bool
	DiskSync   bool // invalidations reach stable storage before they return

	Cluster string // empty, ClusterInvalidate or ClusterShared

	TTL, TTI     time.Duration // zero: none
	Jitter       float64       // each TTL is cut by up to this fraction, in [0, 1)
	NotFoundTTL  time.Duration // zero: the entry's TTL, but one minute at most
	StaleIfError time.Duration

	RefreshAfter   time.Duration
	RefreshTimeout time.Duration // zero: 30 seconds
	MaxRefreshes   int           // at one time; zero: 16

	SizeMaxDepth   int // of the sizing walk; zero is the default
	SizeMaxObjects int // visited by the sizing walk; zero is the default

	WriteBehind *WriteBehind // nil: a writer, if there is one, is written through
}

// Values of Cache.Cluster.
const (
	ClusterInvalidate = "invalidate"
	ClusterShared     = "shared"
)

// WriteBehind shapes the queue in front of a cache's writer.
type WriteBehind struct {
	QueueSize   int           // zero: 10,000
	BatchSize   int           // zero: 1
	MaxDelay    time.Duration // longest wait for a batch to fill; zero: one second
	Coalesce    bool
	RateLimit   int           // writes a second; zero: none
	Retries     int           // after the first attempt
	RetryDelay  time.Duration // doubled for each retry; zero: one second
	Concurrency int           // zero: 1
}

// Redis says how to reach Redis.
type Redis struct {
	// URL is redis://, rediss:// or unix://, as rueidis.ParseURL reads it. It
	// may be empty if the program supplies a client.
	URL                string
	Addrs              []string // more seeds of a Cluster, or more Sentinels
	Username, Password string   // replace those in URL
	MasterName         string   // the addresses are Sentinels that watch this master

	SentinelUsername, SentinelPassword string

	TLS *tls.Config

	Prefix       string        // empty: "cachegen"
	Timeout      time.Duration // of one operation; zero: 500 ms
	Lease        time.Duration // how long a dead instance can hold a load; zero: 3 s
	MaxStaleness time.Duration // cut off for longer, local copies go; zero: bounded by TTL alone
}
