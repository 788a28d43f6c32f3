// Package resolve turns a Config into the settings that the runtime acts on.
package resolve

import (
	"errors"
	"fmt"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/internal/convert"
)

// Group checks and resolves c, reporting every fault at once. hasClient says
// that the program supplies a Redis client; the result then has a Redis even
// if c has none. The result shares no memory with c. Its Redis.TLS is read
// afresh on each call, so compare c.Redis to learn whether that has changed.
func Group(c config.Config, hasClient bool) (settings.Group, error) {
	var noAddress error
	switch {
	case hasClient && c.Redis == nil:
		c.Redis = &config.Redis{}
	case !hasClient && c.Redis != nil && c.Redis.URL == "" && len(c.Redis.Addrs) == 0:
		noAddress = errors.New("redis: has no url; set one, or give the manager a Redis client")
	}
	c, err := c.Resolve()
	if err := errors.Join(noAddress, err); err != nil {
		return settings.Group{}, err
	}

	cache := func(from config.Cache) settings.Cache {
		from.Disabled = from.Disabled || c.Disabled
		return convert.Cache(from, int64(config.None))
	}
	g := settings.Group{
		Pools:   make(map[string]settings.Pool, len(c.Pools)),
		Caches:  make(map[string]settings.Cache, len(c.Caches)),
		DiskDir: c.DiskDir,
	}
	for name, p := range c.Pools {
		g.Pools[name] = convert.Pool(p)
	}
	for name, from := range c.Caches {
		g.Caches[name] = cache(from)
	}
	if c.CreateMissing {
		g.Missing = new(cache(c.Defaults))
	}
	if c.Redis != nil {
		if g.Redis, err = redis(*c.Redis); err != nil {
			return settings.Group{}, err
		}
	}
	return g, nil
}

func redis(r config.Redis) (*settings.Redis, error) {
	s := &settings.Redis{
		URL: r.URL, Addrs: r.Addrs, Username: r.Username, Password: r.Password,
		MasterName: r.MasterName, SentinelUsername: r.SentinelUsername, SentinelPassword: r.SentinelPassword,
		Prefix: r.Prefix, Timeout: r.Timeout, Lease: r.Lease, MaxStaleness: r.MaxStaleness,
	}
	if r.TLS != nil {
		var err error
		if s.TLS, err = convert.TLS(convert.TLSFiles(*r.TLS)); err != nil {
			return nil, fmt.Errorf("redis.tls: %w", err)
		}
	}
	return s, nil
}
