package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/internal/suggest"
	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/events"
	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/reentry"
	"github.com/cachegen/cachegen/runtime/internal/tier"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Cluster is a connection to the other instances.
type Cluster interface {
	Attach(name string, shared bool, checkpoint string, peer tier.Peer) Remote
	Stats() stats.Redis
	Close() error
}

// Options are what a Group needs besides its settings.
type Options struct {
	Log     *logs.Logger
	Cluster Cluster // nil if there is no Redis; the Group closes it
	// Trace, if set, is called around each load.
	Trace func(ctx context.Context, cache string) (context.Context, func(error))
	// Standalone says that the Group has one cache, whose user may close it.
	Standalone bool
}

// Group is a set of named caches and what they share. It is safe for concurrent use.
type Group struct {
	log        *logs.Logger
	cluster    Cluster
	trace      func(context.Context, string) (context.Context, func(error))
	standalone bool
	clock      *clock.Clock
	waits      reentry.Graph
	tasks      tasks
	events     events.Hub[groupEvent]

	// admin is held while caches are added, changed or removed. changing says so.
	admin      sync.Mutex
	changing   atomic.Bool
	settings   settings.Group
	disks      disks
	retired    map[string]weak.Pointer[Cache] // removed, but perhaps still held
	duties     []events.Duty[groupEvent]
	afterwards []func() // to run once admin is released
	closed     bool

	binding sync.Mutex // held while a view is bound or a cache is opened; after admin

	mu        sync.Mutex // guards the rest; writers hold admin too
	caches    map[string]*Cache
	pools     map[string]*budgets
	listeners []*events.Listener[groupEvent]
}

// NewGroup opens the caches of s.
func NewGroup(s settings.Group, o Options) (*Group, error) {
	g := &Group{
		log: o.Log, cluster: o.Cluster, trace: o.Trace, standalone: o.Standalone, clock: clock.New(),
		settings: settings.Group{DiskDir: s.DiskDir}, retired: map[string]weak.Pointer[Cache]{},
		caches: map[string]*Cache{}, pools: map[string]*budgets{},
	}
	g.events.Log, g.events.Go, g.disks.log = g.log, g.tasks.start, g.log
	if err := g.Apply(func() (settings.Group, error) { return s, nil }, func() {}); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

// Standalone reports Options.Standalone.
func (g *Group) Standalone() bool { return g.standalone }

// change runs f under admin, and then tells the listeners.
func (g *Group) change(f func() error) (err error) {
	var duties []events.Duty[groupEvent]
	var afterwards []func()
	defer func() {
		g.events.Deliver(duties)
		for _, f := range afterwards {
			f()
		}
	}()
	g.admin.Lock()
	g.changing.Store(true)
	defer func() {
		duties, afterwards, g.duties, g.afterwards = g.duties, g.afterwards, nil, nil
		g.changing.Store(false)
		g.admin.Unlock()
	}()
	if g.closed {
		return ErrClosed
	}
	reentry.Run(adminMark, func() { err = f() })
	return err
}

const adminMark = 0xffff

// holdsAdmin reports whether the calling goroutine is inside change.
func (g *Group) holdsAdmin() bool {
	return g.changing.Load() && slices.Contains(reentry.OnStack(), adminMark)
}

// list adds c to the caches, or takes it out. It needs admin.
func (g *Group) list(c *Cache, added bool) {
	if added {
		delete(g.retired, c.name)
	} else {
		maps.DeleteFunc(g.retired, func(_ string, p weak.Pointer[Cache]) bool { return p.Value() == nil })
		g.retired[c.name] = weak.Make(c)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if added {
		g.caches[c.name] = c
	} else {
		delete(g.caches, c.name)
	}
	for _, l := range g.listeners {
		g.duties = g.events.Post(g.duties, l, 0, groupEvent{c.name, added})
	}
}

// Names returns the names of the caches, sorted.
func (g *Group) Names() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Sorted(maps.Keys(g.caches))
}

// Lookup returns the cache of that name, or nil.
func (g *Group) Lookup(name string) *Cache {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.caches[name]
}

// Named returns the cache of that name, adding it if the settings allow.
func (g *Group) Named(name string) (c *Cache, err error) {
	if c = g.Lookup(name); c != nil {
		return c, nil
	}
	err = g.change(func() error {
		if c = g.caches[name]; c != nil {
			return nil
		}
		if name == "" {
			return errors.New("a cache needs a name")
		}
		if g.settings.Missing == nil {
			return g.Unknown(name, "add it to the config, or set createMissing")
		}
		g.binding.Lock()
		defer g.binding.Unlock()
		opened, err := g.acquire(map[string]settings.Cache{name: *g.settings.Missing}, g.pools)
		if err == nil {
			g.start(opened)
			c = g.caches[name]
		}
		return err
	})
	return c, err
}

// Unknown returns the error for a name that the group lacks.
func (g *Group) Unknown(name, advice string) error {
	if near := suggest.Nearest(name, g.Names()); near != "" {
		advice = fmt.Sprintf("did you mean %q?", near)
	}
	return fmt.Errorf("there is no cache named %q; %s", name, advice)
}

// Close drains the write-behind queues and closes every cache. Later calls do nothing.
func (g *Group) Close() error {
	g.mu.Lock()
	caches := slices.Collect(maps.Values(g.caches))
	g.mu.Unlock()
	var errs []error
	for _, c := range caches {
		errs = append(errs, c.drain())
	}
	err := g.change(func() error {
		g.closed = true
		for _, c := range g.caches {
			errs = append(errs, c.close(false))
		}
		for _, b := range g.pools {
			b.close()
		}
		errs = append(errs, g.disks.close())
		if g.cluster != nil {
			errs = append(errs, g.cluster.Close())
		}
		g.clock.Stop()
		return nil
	})
	if err != nil {
		return nil // it was closed already
	}
	if !g.tasks.wait() {
		g.log.Warn("cache closed while a refresh or a listener is still running")
	}
	return errors.Join(errs...)
}
