// Package host is how package manager reaches the runtime's internal packages,
// which Go keeps from it. It is no part of the module's API: a Host is made from
// types that only this module can name, and may change in any release.
package host

import (
	"context"
	"log/slog"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/internal/engine"
	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/redis"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// ErrRestart reports a change that a running Host cannot take.
var ErrRestart = engine.ErrRestart

// Options are what a Host needs besides its settings. Each may be nil.
type Options struct {
	Logger *slog.Logger
	Client rueidis.Client
	Trace  func(ctx context.Context, cache string) (context.Context, func(error))
}

// Host is a group of caches, joined to Redis if its settings say so.
type Host struct{ *engine.Group }

// New opens the caches of s.
func New(s settings.Group, o Options) (Host, error) {
	opts := engine.Options{Log: logs.New(o.Logger), Trace: o.Trace}
	if s.Redis != nil {
		conn, err := redis.Dial(*s.Redis, o.Client, opts.Log)
		if err != nil {
			return Host{}, err
		}
		opts.Cluster = cluster{conn}
	}
	g, err := engine.NewGroup(s, opts)
	return Host{g}, err
}

// Named returns the cache of that name, adding it if the settings allow.
func (h Host) Named(name string) (*cache.Named, error) {
	c, err := h.Group.Named(name)
	return (*cache.Named)(c), err
}

type cluster struct{ *redis.Conn }

func (c cluster) Attach(name string, shared bool, checkpoint string, peer tier.Peer) engine.Remote {
	return c.Conn.Attach(name, shared, checkpoint, peer)
}
