package engine

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/cachegen/cachegen/internal/settings"
)

// ErrRestart reports a change that a running cache cannot take.
var ErrRestart = errors.New("needs a restart")

// Apply brings the group into line with the settings that next returns: all of
// them or, with an error, none. A cache that they lack takes their Missing
// settings, and is an error without those. next, and on success then, run while
// no other change can.
func (g *Group) Apply(next func() (settings.Group, error), then func()) error {
	return g.change(func() error {
		s, err := next()
		if err != nil {
			return err
		}
		wanted := maps.Clone(s.Caches)
		if wanted == nil {
			wanted = map[string]settings.Cache{}
		}
		for name := range g.caches {
			if _, listed := wanted[name]; !listed && s.Missing != nil {
				wanted[name] = *s.Missing
			}
		}
		if err := g.checkRunning(s, wanted); err != nil {
			return err
		}
		if err := g.apply(s, wanted); err != nil {
			return err
		}
		then()
		return nil
	})
}

func (g *Group) checkRunning(s settings.Group, wanted map[string]settings.Cache) error {
	var errs []error
	if s.DiskDir != g.settings.DiskDir && g.disks.dir != nil {
		errs = append(errs, fmt.Errorf("changing diskDir %w", ErrRestart))
	}
	for _, name := range slices.Sorted(maps.Keys(g.pools)) {
		if p, ok := s.Pools[name]; ok && !g.pools[name].sameTiers(p) {
			errs = append(errs, fmt.Errorf("pool %q: changing which tiers it has %w", name, ErrRestart))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(g.caches)) {
		cfg, ok := wanted[name]
		if !ok {
			// Its decorators would stop caching, and stop evicting, in silence.
			errs = append(errs, fmt.Errorf("cache %q: dropping it %w, or a call of Remove; to turn it off, set disabled", name, ErrRestart))
		} else if what := g.caches[name].setup.Load().needsRestart(cfg, s.Pools[cfg.Pool]); what != "" {
			errs = append(errs, fmt.Errorf("cache %q: changing %s %w", name, what, ErrRestart))
		}
	}
	return errors.Join(errs...)
}

func (g *Group) apply(s settings.Group, wanted map[string]settings.Cache) error {
	pools := map[string]*budgets{}
	for name, p := range s.Pools {
		if pools[name] = g.pools[name]; pools[name] == nil {
			pools[name] = newBudgets(p, g.log.With("pool", name))
		}
	}
	added := maps.Clone(wanted)
	maps.DeleteFunc(added, func(name string, _ settings.Cache) bool { return g.caches[name] != nil })
	g.binding.Lock()
	defer g.binding.Unlock()
	before := g.settings
	g.settings = s
	opened, err := g.acquire(added, pools)
	if err != nil {
		g.settings = before
		closeOthers(pools, g.pools)
		return err
	}

	// Pools grow first and shrink last, so that nothing is evicted in passing.
	for name, b := range pools {
		b.widen(s.Pools[name])
	}
	for name, c := range g.caches {
		cfg, p := wanted[name], poolOf(pools, wanted[name])
		cfg.Strict = cfg.Strict || p.settings.Strict
		if !reflect.DeepEqual(cfg, c.setup.Load().Cache) {
			c.reconfigure(cfg, p)
		}
	}
	g.start(opened)
	for name, b := range pools {
		b.configure(s.Pools[name])
	}
	closeOthers(g.pools, pools)
	g.mu.Lock()
	g.pools = pools
	g.mu.Unlock()
	return nil
}

func closeOthers(pools, keep map[string]*budgets) {
	for name, b := range pools {
		if keep[name] != b {
			b.close()
		}
	}
}

func poolOf(pools map[string]*budgets, cfg settings.Cache) *budgets {
	if b := pools[cfg.Pool]; b != nil {
		return b
	}
	return &budgets{}
}

// opening is a cache that has its stores but does not serve yet.
type opening struct {
	cache *Cache
	setup *setup
	pool  *budgets
}

// acquire readies all the caches or none. It needs admin and, until start,
// binding.
func (g *Group) acquire(caches map[string]settings.Cache, pools map[string]*budgets) (opened []opening, err error) {
	for _, name := range slices.Sorted(maps.Keys(caches)) {
		o := opening{cache: g.retired[name].Value(), pool: poolOf(pools, caches[name])}
		if o.cache == nil {
			o.cache = g.newCache(name)
		}
		if o.setup, err = o.cache.acquire(caches[name], o.pool); err != nil {
			for _, o := range opened {
				err = errors.Join(err, o.setup.abort())
			}
			return nil, err
		}
		opened = append(opened, o)
	}
	return opened, nil
}

func (g *Group) start(opened []opening) {
	for _, o := range opened {
		o.cache.open(o.setup, o.pool)
		g.list(o.cache, true)
	}
}

// Remove drains and closes a cache, and with destroy deletes its files, which
// is also possible for a name that is not open. then runs if that succeeds in
// taking the cache out, while no other change can.
func (g *Group) Remove(name string, destroy bool, then func()) error {
	var drained error
	if c := g.Lookup(name); c != nil {
		drained = c.drain()
	}
	return errors.Join(drained, g.change(func() (err error) {
		if c := g.caches[name]; c != nil {
			err = c.close(true)
			g.list(c, false)
			then()
		} else if !destroy {
			return g.Unknown(name, "nothing was removed")
		}
		if destroy && g.settings.DiskDir != "" {
			err = errors.Join(err, g.disks.destroy(g.settings.DiskDir, name))
		}
		return err
	}))
}

// discardFiles deletes what a removed cache left on disk.
func (g *Group) discardFiles(c *Cache) {
	g.admin.Lock()
	defer g.admin.Unlock()
	s := c.setup.Load()
	if !s.leftFiles {
		return
	}
	if !g.closed {
		if err := g.disks.destroy(g.settings.DiskDir, c.name); err != nil {
			c.log.Warn("removed cache was written to, and its outdated files could not be deleted", "error", err)
		}
	}
	c.install(&setup{epoch: s.epoch, resources: resources{remote: s.remote}}, false)
}
