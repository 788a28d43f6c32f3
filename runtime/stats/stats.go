// Package stats defines the statistics of caches, tiers, pools and Redis.
//
// Every type is a snapshot that belongs to its caller. Counters run from the
// creation of the cache and are not reset by a clear. A limit of zero means
// that there is none.
package stats

import "time"

// Snapshot holds the statistics of everything in a manager.
type Snapshot struct {
	Caches []Cache `json:"caches"` // sorted by name
	Pools  []Pool  `json:"pools"`  // sorted by name
	Redis  *Redis  `json:"redis,omitempty"`
}

// Cache holds the statistics of a named cache, over all its spaces and types.
type Cache struct {
	Name     string `json:"name"`
	Pool     string `json:"pool,omitempty"`
	Disabled bool   `json:"disabled,omitempty"`

	Hits   uint64 `json:"hits"`   // reads answered by any tier
	Misses uint64 `json:"misses"` // reads answered by none, those that shared a load too

	Loads        uint64        `json:"loads"` // calls of a method or loader: failures and refreshes too
	LoadFailures uint64        `json:"loadFailures"`
	LoadTime     time.Duration `json:"loadTimeNanos"` // of all Loads
	Refreshes    uint64        `json:"refreshes"`     // background reloads started
	StaleServes  uint64        `json:"staleServes"`   // expired values served in place of an error

	// Entries that left the heap tier, by cause, and those that it refused.
	Evictions   uint64 `json:"evictions"`   // for space
	Expirations uint64 `json:"expirations"` // by TTL or TTI
	Removals    uint64 `json:"removals"`    // by an evict or a clear
	Rejections  uint64 `json:"rejections"`  // too large, or pinned entries left no room

	// The heap tier. Bytes are measured only under a byte limit.
	Entries    int   `json:"entries"`
	MaxEntries int   `json:"maxEntries"`
	HeapBytes  int64 `json:"heapBytes"`
	HeapLimit  int64 `json:"heapLimit"` // zero too if it competes in a pool

	SizingLimitHits uint64 `json:"sizingLimitHits"` // values whose sizing walk passed a limit
	TierErrors      uint64 `json:"tierErrors"`      // of all tiers, encoding included
	DroppedEvents   uint64 `json:"droppedEvents"`   // a listener's queue was full
	QueuedWrites    int    `json:"queuedWrites"`    // waiting for a write-behind writer
	FailedWrites    uint64 `json:"failedWrites"`    // given up by a write-behind writer

	Tiers []Tier `json:"tiers"` // those that it has, fastest first
}

// HitRatio returns the share of reads that were hits, or 0 before any read.
func (c Cache) HitRatio() float64 {
	if c.Hits == 0 {
		return 0
	}
	return float64(c.Hits) / float64(c.Hits+c.Misses)
}

// Values of Tier.Name and Budget.Tier.
const (
	TierHeap    = "heap"
	TierOffHeap = "offHeap"
	TierDisk    = "disk"
	TierRedis   = "redis"
)

// Tier holds the statistics of one tier of one cache. Redis reports only hits,
// misses and errors.
type Tier struct {
	Name          string `json:"name"`
	Hits          uint64 `json:"hits"`
	Misses        uint64 `json:"misses"`
	Evictions     uint64 `json:"evictions"`
	Expirations   uint64 `json:"expirations"`
	Errors        uint64 `json:"errors"`
	SkippedWrites uint64 `json:"skippedWrites"` // too large, or the write queue was full
	Entries       int    `json:"entries"`
	MaxEntries    int    `json:"maxEntries"`
	Bytes         int64  `json:"bytes"`
	Limit         int64  `json:"limit"`
}

// Pool holds the statistics of a pool.
type Pool struct {
	Name    string   `json:"name"`
	Budgets []Budget `json:"budgets"` // those that it has, fastest first
}

// Budget is a pool's use of one tier.
type Budget struct {
	Tier     string `json:"tier"`
	Bytes    int64  `json:"bytes"`    // held by all its caches
	Reserved int64  `json:"reserved"` // set aside for caches with a share of their own
	Limit    int64  `json:"limit"`    // in force now: a soft pool lowers it under pressure
}

// Redis describes the health of the connection to Redis.
type Redis struct {
	Connected            bool   `json:"connected"` // commands succeed and messages arrive
	Errors               uint64 `json:"errors"`
	Reconnects           uint64 `json:"reconnects"`
	MessagesSent         uint64 `json:"messagesSent"`
	MessagesReceived     uint64 `json:"messagesReceived"`
	Damaged              uint64 `json:"damaged"`              // values and messages
	PendingInvalidations int    `json:"pendingInvalidations"` // kept until Redis is back
}
