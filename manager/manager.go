// Package manager turns one config into named caches, and hands them to
// generated decorators.
//
//	m, err := manager.Open("cache.yaml")
//	...
//	defer m.Close()
//	users, err := service.NewCachedUserService(plain, m)
//
// A process may have any number of managers. They share nothing.
package manager

import (
	"errors"
	"io"
	"io/fs"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/host"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Config describes a manager's caches. The zero value works: each name that is
// asked for gets a cache of 10,000 entries.
type Config = config.Config

// Manager owns named caches and the pools, files and connections that they
// share. It is safe for concurrent use. Its zero value is not usable.
type Manager struct {
	host    host.Host
	options options

	// The host lets one change run at a time, and only changes touch these.
	config Config
	added  map[string]bool // by Add, so a reload does not list them
}

// New returns a running manager, which the caller must Close. The error lists
// all that is wrong with cfg. A Redis that does not answer is no error.
func New(cfg Config, opts ...Option) (*Manager, error) {
	return start(func(*options) (Config, error) { return cfg, nil }, opts)
}

// Open is New on a YAML, JSON or Ehcache XML file. Warnings go to the logger.
func Open(path string, opts ...Option) (*Manager, error) {
	return start(func(o *options) (Config, error) { return config.Load(path, o.forReading()...) }, opts)
}

// OpenFS is Open on a file of fsys, such as an embedded one.
func OpenFS(fsys fs.FS, path string, opts ...Option) (*Manager, error) {
	return start(func(o *options) (Config, error) { return config.LoadFS(fsys, path, o.forReading()...) }, opts)
}

// OpenReader is Open on the content of r, which errors call name.
func OpenReader(r io.Reader, name string, opts ...Option) (*Manager, error) {
	return start(func(o *options) (Config, error) { return config.Read(r, name, o.forReading()...) }, opts)
}

func start(read func(*options) (Config, error), opts []Option) (*Manager, error) {
	m := &Manager{added: map[string]bool{}}
	for _, opt := range opts {
		if opt.set != nil {
			opt.set(&m.options)
		}
	}
	cfg, err := read(&m.options)
	if err != nil {
		return nil, err
	}
	m.config = m.adopt(cfg)
	s, err := m.resolve(m.config)
	if err != nil {
		return nil, err
	}
	m.host, err = host.New(s, host.Options{Logger: m.options.logger, Client: m.options.client, Trace: m.options.trace})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Cache returns the entries of a named cache that have keys of type K: the same
// entries that decorators see. It fails as [Manager.Named] and [cache.Bind] do.
func Cache[K, V any](m *Manager, name string, opts ...cache.Option[K, V]) (*cache.Cache[K, V], error) {
	if m == nil {
		return nil, errors.New("the manager is nil")
	}
	n, err := m.Named(name)
	if err != nil {
		return nil, err
	}
	return cache.Bind(n, opts...)
}

// Named returns a named cache. A name that the config lacks is an error, unless
// the config has createMissing or no caches at all.
func (m *Manager) Named(name string) (*cache.Named, error) { return m.host.Named(name) }

// Lookup is Named that never creates a cache.
func (m *Manager) Lookup(name string) (*cache.Named, bool) {
	c := m.host.Lookup(name)
	return (*cache.Named)(c), c != nil
}

// Names returns the names of the caches, sorted.
func (m *Manager) Names() []string { return m.host.Names() }

// Stats returns the statistics of every cache and pool, and of Redis.
func (m *Manager) Stats() stats.Snapshot { return m.host.Stats() }

// Event reports that a cache was added to a manager or removed from it.
type Event struct {
	Name    string
	Removed bool
}

// Listen calls f for each cache that is added or removed, in order and with no
// lock held, until stop is called. A panic in f is logged.
func (m *Manager) Listen(f func(Event)) (stop func()) {
	return m.host.Listen(func(name string, added bool) { f(Event{Name: name, Removed: !added}) })
}

// Close drains the write-behind queues, reporting what it could not write, and
// releases memory, files, connections and goroutines. From then on decorated
// calls go straight to their methods. Later calls of Close do nothing.
//
// A closed manager tells neither its files nor other instances of a write, so
// close it after the last one.
func (m *Manager) Close() error { return m.host.Close() }
