package cache

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/engine"
	"github.com/cachegen/cachegen/runtime/internal/logs"
)

// Unlimited lifts the limit of [Config.MaxEntries] or [Config.Disk].
const Unlimited = -1

// Config describes a stand-alone cache. The zero value holds 10,000 entries that
// never expire. Each field means what the config file's key of that name does.
type Config struct {
	// Name is for logs, statistics and the disk tier's file. Empty is "default".
	Name string
	// Logger receives failures that the cache works around. Nil is slog's default.
	Logger *slog.Logger

	MaxEntries int    // of the heap tier
	Heap       int64  // bytes
	Policy     string // "adaptive", the default, "lru", "lfu", "fifo" or "clock"
	Pinned     bool   // entries are never evicted for space; new ones are refused instead
	Strict     bool   // Heap holds even while puts are under way
	Copy       bool   // each caller gets its own deep copy of a value

	// SizeMaxDepth and SizeMaxObjects limit the walk that sizes one value.
	SizeMaxDepth, SizeMaxObjects int

	NoHeap         bool  // keep entries only in the tiers below
	OffHeap        int64 // bytes
	Disk           int64 // bytes
	MaxDiskEntries int
	DiskDir        string // Persistent needs it; empty is the system's temporary directory
	Persistent     bool   // the disk tier survives restarts and crashes
	DiskSync       bool   // invalidations reach stable storage before they return

	TTL          time.Duration // from when an entry is stored
	TTI          time.Duration // from when it was last used
	Jitter       float64       // each TTL is cut at random by up to this fraction
	StaleIfError time.Duration // how long past its expiry a value stands in for a failed load

	RefreshAfter   time.Duration // age past which a hit starts a background reload
	RefreshTimeout time.Duration // of one reload; zero is 30 seconds
	MaxRefreshes   int           // at one time; zero is 16

	// WriteBehind, if not nil, puts a queue in front of the cache's [Writer].
	WriteBehind *WriteBehind
}

// WriteBehind shapes the queue in front of a [Writer]. The zero value writes
// changes one at a time, in order, with no retry.
type WriteBehind struct {
	QueueSize   int           // puts wait beyond it; zero is 10,000
	BatchSize   int           // zero is 1
	MaxDelay    time.Duration // longest wait for a batch to fill; zero is one second
	Coalesce    bool          // write only the last of a key's queued changes
	RateLimit   int           // changes a second; zero is no limit
	Retries     int           // after the first attempt
	RetryDelay  time.Duration // doubled for each retry; zero is one second
	Concurrency int           // calls of the writer at one time; zero is 1
}

func (c *Config) name() string { return cmp.Or(c.Name, "default") }

func (c *Config) resolve() (settings.Group, error) {
	s := settings.Cache{
		MaxEntries: c.MaxEntries, Heap: c.Heap, Policy: c.Policy, Pinned: c.Pinned, Strict: c.Strict, Copy: c.Copy,
		SizeMaxDepth: c.SizeMaxDepth, SizeMaxObjects: c.SizeMaxObjects,
		NoHeap: c.NoHeap, OffHeap: c.OffHeap, Disk: c.Disk, MaxDiskEntries: c.MaxDiskEntries,
		Persistent: c.Persistent, DiskSync: c.DiskSync,
		TTL: c.TTL, TTI: c.TTI, Jitter: c.Jitter, StaleIfError: c.StaleIfError,
		RefreshAfter: c.RefreshAfter, RefreshTimeout: c.RefreshTimeout, MaxRefreshes: c.MaxRefreshes,
	}
	if c.WriteBehind != nil {
		s.WriteBehind = new(settings.WriteBehind(*c.WriteBehind))
	}
	err := s.Validate()
	if c.Persistent && c.DiskDir == "" {
		err = errors.Join(err, errors.New("persistent: needs a directory that lasts; set DiskDir"))
	}
	if err != nil {
		return settings.Group{}, fmt.Errorf("cache %q: %w", c.name(), err)
	}
	return settings.Group{Caches: map[string]settings.Cache{c.name(): s}, DiskDir: c.DiskDir}, nil
}

// New returns a stand-alone cache, which the caller must Close.
func New[K, V any](cfg Config, opts ...Option[K, V]) (*Cache[K, V], error) {
	s, err := cfg.resolve()
	if err != nil {
		return nil, err
	}
	g, err := engine.NewGroup(s, engine.Options{Log: logs.New(cfg.Logger), Standalone: true})
	if err != nil {
		return nil, err
	}
	c, err := Bind((*Named)(g.Lookup(cfg.name())), opts...)
	if err == nil && cfg.WriteBehind != nil && !c.view().HasWriter() {
		err = fmt.Errorf("cache %q: WriteBehind has nothing to write to; give it a writer with WithWriter", cfg.name())
	}
	if err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return c, nil
}

// Reconfigure gives a running stand-alone cache new limits and lifetimes, and
// keeps the entries that still fit. With an error nothing changes. The name and
// the logger stay as they are. A manager's cache is changed through the manager.
func (c *Cache[K, V]) Reconfigure(cfg Config) error {
	n := c.Named().engine()
	if !n.Group().Standalone() {
		return fmt.Errorf("cache %q belongs to a manager; use its Update or Reload", n.Name())
	}
	cfg.Name = n.Name()
	return n.Group().Apply(cfg.resolve, func() {})
}

// Close drains a stand-alone cache's write-behind queue, reporting what it could
// not write, and releases the cache's memory, files and goroutines. Later calls
// do nothing. So does Close on a manager's cache, which the manager closes.
func (c *Cache[K, V]) Close() error {
	if g := c.Named().engine().Group(); g.Standalone() {
		return g.Close()
	}
	return nil
}
