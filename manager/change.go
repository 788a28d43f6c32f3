package manager

import (
	"fmt"
	"reflect"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/internal/resolve"
	"github.com/cachegen/cachegen/runtime/host"
)

// ErrRestart is wrapped by the error for a change that a running manager cannot
// take: to Redis or the disk directory; to a cache's pool, tiers, persistence,
// cluster mode or write-behind queue; or a cache dropped from the config.
var ErrRestart = host.ErrRestart

// Reload applies cfg while the manager runs: all of it or, with an error, none.
// New caches are added, and limits and lifetimes change without losing the
// entries that still fit. A longer lifetime applies to new entries; a shorter
// one also to the others, counted from now. Caches made by Add stay.
func (m *Manager) Reload(cfg Config) error {
	cfg = m.adopt(cfg)
	return m.change(func(c *Config) error {
		if !reflect.DeepEqual(cfg.Redis, c.Redis) {
			return fmt.Errorf("changing redis %w", ErrRestart)
		}
		for name := range m.added {
			if _, listed := cfg.Caches[name]; !listed {
				cfg.Caches[name] = c.Caches[name]
			}
		}
		*c = cfg
		return nil
	}, func() {})
}

// ReloadFile is Reload on a file, read as [Open] would.
func (m *Manager) ReloadFile(path string) error {
	cfg, err := config.Load(path, m.options.forReading()...)
	if err != nil {
		return err
	}
	return m.Reload(cfg)
}

// Add adds a cache. Like one in the config, it inherits from the defaults and
// may name a template or a pool.
func (m *Manager) Add(name string, cache config.Cache) error {
	return m.change(func(c *Config) error {
		if m.host.Lookup(name) != nil {
			return fmt.Errorf("there is a cache named %q already; change it with Update", name)
		}
		c.Caches[name] = cache
		return nil
	}, func() { m.added[name] = true })
}

// Update replaces the description of a cache, as Reload would. It is how a
// running cache is resized.
func (m *Manager) Update(name string, cache config.Cache) error {
	return m.change(func(c *Config) error {
		if m.host.Lookup(name) == nil {
			return m.host.Unknown(name, "add it with Add")
		}
		c.Caches[name] = cache
		return nil
	}, func() {})
}

// UpdatePool resizes a pool, or adds one. Shares given as a percentage follow.
func (m *Manager) UpdatePool(name string, pool config.Pool) error {
	return m.change(func(c *Config) error {
		c.Pools[name] = pool
		return nil
	}, func() {})
}

// Remove closes a cache as Close would. Its decorators go straight to their
// methods until the name is added again. A persistent cache leaves its file,
// unless it is written to in the meantime.
func (m *Manager) Remove(name string) error { return m.remove(name, false) }

// Destroy is Remove that also deletes a persistent cache's file. It can be
// called for a cache that is no longer in the config.
func (m *Manager) Destroy(name string) error { return m.remove(name, true) }

func (m *Manager) remove(name string, destroy bool) error {
	return m.host.Remove(name, destroy, func() {
		delete(m.config.Caches, name)
		delete(m.added, name)
	})
}

// change applies an edited copy of the config, and keeps it if that works.
func (m *Manager) change(edit func(*Config) error, then func()) error {
	var next Config
	return m.host.Apply(func() (settings.Group, error) {
		next = editable(m.config)
		if err := edit(&next); err != nil {
			return settings.Group{}, err
		}
		return m.resolve(next)
	}, func() {
		m.config = editable(next)
		then()
	})
}

// adopt returns a private copy of cfg, with what it implies spelt out so that
// adding or removing a cache does not change that.
func (m *Manager) adopt(cfg Config) Config {
	cfg.CreateMissing = cfg.CreateMissing || len(cfg.Caches) == 0
	if cfg.Redis == nil {
		cfg.Redis = m.options.redis
	}
	if cfg.Redis == nil && m.options.client != nil {
		cfg.Redis = &config.Redis{}
	}
	return editable(cfg)
}

func editable(cfg Config) Config {
	cfg = cfg.Clone()
	if cfg.Caches == nil {
		cfg.Caches = map[string]config.Cache{}
	}
	if cfg.Pools == nil {
		cfg.Pools = map[string]config.Pool{}
	}
	return cfg
}

func (m *Manager) resolve(cfg Config) (settings.Group, error) {
	s, err := resolve.Group(cfg, m.options.client != nil)
	if !cfg.CreateMissing {
		s.Missing = nil
	}
	return s, err
}
