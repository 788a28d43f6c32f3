package engine

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math/rand/v2"
	"reflect"
	"time"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/pool"
	"github.com/cachegen/cachegen/runtime/internal/reentry"
	"github.com/cachegen/cachegen/runtime/internal/store"
)

// The functions of this file need Group.admin.

// newCache returns a closed cache.
func (g *Group) newCache(name string) *Cache {
	c := &Cache{
		name: name, group: g, clock: g.clock, log: g.log.With("cache", name),
		seed: maphash.MakeSeed(), turnstile: &turnstile{mark: reentry.Mark(rand.Uint32())},
	}
	c.events.Log, c.events.Go = c.log, g.tasks.start
	c.install(&setup{}, false)
	return c
}

// acquire opens the stores that cfg asks for. It is the part of opening a cache
// that can fail, and the cache does not change.
func (c *Cache) acquire(cfg settings.Cache, p *budgets) (_ *setup, err error) {
	s := &setup{Cache: cfg}
	defer func() {
		if err != nil {
			err = errors.Join(fmt.Errorf("cache %q: %w", c.name, err), s.abort())
		}
	}()
	// A file from a persistent run would miss this run's evictions.
	if dir := c.group.settings.DiskDir; !cfg.Persistent && store.HasFile(dir, c.name) {
		if err = c.group.disks.destroy(dir, c.name); err != nil {
			return nil, err
		}
	}
	if cfg.HasOffHeap(p.settings) {
		s.offHeap, err = store.OpenOffHeap(store.Options{Name: c.name, Limit: cfg.OffHeap, Pool: p.offHeap, Pinned: cfg.Pinned, Log: c.log})
		if err != nil {
			return nil, err
		}
		s.local = append(s.local, s.offHeap)
	}
	if cfg.HasDisk(p.settings) {
		s.disk, err = c.group.disks.open(c.group.settings.DiskDir, store.Options{
			Name: c.name, Limit: max(cfg.Disk, 0), MaxEntries: cfg.MaxDiskEntries, Pool: p.disk, Pinned: cfg.Pinned,
			Persistent: cfg.Persistent, Sync: cfg.DiskSync, Log: c.log,
		})
		if err != nil {
			return nil, err
		}
		s.local = append(s.local, s.disk)
	}
	s.derive(p.settings)
	return s, c.openViews(s)
}

// openViews readies the views of a cache that is being added again.
func (c *Cache) openViews(s *setup) error {
	for _, v := range c.views() {
		if err := v.open(s); err != nil {
			return err
		}
	}
	return nil
}

// abort gives back what acquire took.
func (s *setup) abort() error {
	if s.disk != nil {
		return s.closeStores(s.disk.Note())
	}
	return s.closeStores("")
}

func (r *resources) closeStores(checkpoint string) error {
	var errs []error
	for _, st := range []*store.Store{r.offHeap, r.disk} {
		if st != nil {
			errs = append(errs, st.Close(checkpoint))
		}
	}
	return errors.Join(errs...)
}

// open starts the cache on what acquire returned.
func (c *Cache) open(s *setup, p *budgets) {
	s.epoch = c.setup.Load().epoch + 2
	s.life, s.endLife = context.WithCancel(context.Background())
	c.fund(s, p)
	s.derive(p.settings)
	if s.Cluster != "" {
		// Redis may have to empty the stores before they answer anyone.
		c.install(&setup{epoch: s.epoch - 1, resources: resources{local: s.local, remote: c.setup.Load().remote}}, false)
		checkpoint := ""
		if s.disk != nil {
			checkpoint = s.disk.Note()
		}
		s.remote = c.group.cluster.Attach(c.name, s.shared, checkpoint, peer{c})
	}
	c.install(s, true)
}

// fund gives s the heap account that its settings ask for, keeping the one that
// it has if it can.
func (c *Cache) fund(s *setup, p *budgets) {
	own := pool.Options{Limit: s.Heap, Log: c.log}
	switch {
	case s.NoHeap || (p.heap == nil && s.Heap == 0):
		s.account, s.private = nil, nil
		return
	case p.heap != nil && s.account != nil:
		s.account.SetReserve(s.Heap)
	case p.heap != nil:
		s.account = p.heap.Join(member{c}, s.Heap)
	case s.private != nil:
		s.private.Configure(own)
	default:
		s.private = pool.New(own)
		s.account = s.private.Join(member{c}, 0)
	}
	s.account.SetPinned(s.Pinned)
}

// needsRestart names the first difference that a running cache cannot take.
func (s *setup) needsRestart(cfg settings.Cache, p settings.Pool) string {
	switch {
	case cfg.Pool != s.Pool:
		return "pool"
	case cfg.NoHeap != s.NoHeap || cfg.HasOffHeap(p) != (s.offHeap != nil) || cfg.HasDisk(p) != (s.disk != nil):
		return "which tiers it has"
	case cfg.Persistent != s.Persistent:
		return "persistent"
	case cfg.DiskSync != s.DiskSync:
		return "diskSync"
	case cfg.Pinned != s.Pinned && len(s.local) > 0:
		return "pinned"
	case cfg.Cluster != s.Cluster:
		return "cluster"
	case !reflect.DeepEqual(cfg.WriteBehind, s.WriteBehind):
		return "writeBehind"
	}
	return ""
}

// reconfigure applies cfg, which needs no restart, and keeps the entries that
// still fit.
func (c *Cache) reconfigure(cfg settings.Cache, p *budgets) {
	old := c.setup.Load()
	s := new(setup)
	*s = *old
	s.Cache = cfg
	c.fund(s, p)
	s.derive(p.settings)

	shorter := func(now, before time.Duration) bool { return now > 0 && (before == 0 || now < before) }
	recast := s.flags != old.flags || s.account != old.account ||
		shorter(s.TTL, old.TTL) || shorter(s.TTI, old.TTI) || shorter(s.RefreshAfter, old.RefreshAfter)
	if recast {
		s.epoch++
	}
	cut := cut{at: c.clock.Now(), expires: clock.Never, deadline: clock.Never}
	if shorter(s.TTL, old.TTL) {
		cut.expires = after(cut.at, s.TTL)
	}
	if shorter(s.TTI, old.TTI) {
		cut.deadline = after(cut.at, s.TTI)
	}
	s.addCut(cut)
	// A cache that is off still passes writes down, so only its heap is emptied.
	c.install(s, s.Disabled != old.Disabled)
	if old.account != nil && s.account == nil {
		old.account.Leave()
	}
	// Sizing and copying run user code.
	c.group.afterwards = append(c.group.afterwards, func() {
		if recast {
			for _, v := range c.views() {
				v.reform(cut.expires)
			}
		}
		if s.account != nil {
			s.account.MakeRoom(0)
		}
	})
	if s.offHeap != nil && s.OffHeap != old.OffHeap {
		s.offHeap.Resize(s.OffHeap, 0)
	}
	if s.disk != nil && (s.Disk != old.Disk || s.MaxDiskEntries != old.MaxDiskEntries) {
		s.disk.Resize(max(s.Disk, 0), s.MaxDiskEntries)
	}
}

// drain empties the write-behind queues. It runs user code, so unlike the rest
// of this file it must be called without Group.admin.
func (c *Cache) drain() error {
	var errs []error
	for _, v := range c.views() {
		errs = append(errs, v.drainWriter())
	}
	return errors.Join(errs...)
}

// close gives up the cache's resources. From then on reads go to their loaders.
func (c *Cache) close(removed bool) error {
	s := c.setup.Load()
	s.endLife()
	if s.Persistent && s.demotes() {
		c.demote(s, c.everyEntry())
	}
	// The checkpoint comes first: what arrives after it may or may not be applied.
	checkpoint := ""
	if s.remote != nil {
		checkpoint = s.remote.Detach()
	}
	closed := &setup{epoch: s.epoch + 1}
	if removed { // its decorators go on writing, and the other instances on reading
		closed.leftFiles, closed.remote = s.Persistent, s.remote
	}
	c.install(closed, true)
	c.mu.Lock()
	c.suspended = false
	c.mu.Unlock()
	if s.account != nil && removed { // otherwise its pool is closing too
		s.account.Leave()
	}
	if err := s.closeStores(checkpoint); err != nil {
		return fmt.Errorf("cache %q: %w", c.name, err)
	}
	return nil
}

func (c *Cache) everyEntry() []demotion {
	c.mu.Lock()
	defer c.mu.Unlock()
	var all []demotion
	for _, ks := range c.keyspaces {
		for _, n := range c.heap.Nodes(ks.id) {
			all = append(all, demotion{ks, n})
		}
	}
	return all
}
