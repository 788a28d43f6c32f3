package manager

import (
	"cmp"
	"context"
	"log/slog"
	"maps"

	"github.com/redis/rueidis"

	"github.com/cachegen/cachegen/manager/config"
)

// Option gives a manager what a config file cannot hold. The zero Option does nothing.
type Option struct{ set func(*options) }

type options struct {
	logger    *slog.Logger
	client    rueidis.Client
	redis     *config.Redis
	variables map[string]string
	trace     func(context.Context, string) (context.Context, func(error))
}

// WithLogger sends the manager's logs to l in place of slog's default. A failure
// that repeats is logged once in ten seconds.
func WithLogger(l *slog.Logger) Option { return Option{func(o *options) { o.logger = l }} }

// WithVariables gives values for a file's ${name}, ahead of the environment.
func WithVariables(vars map[string]string) Option {
	return Option{func(o *options) { o.variables = maps.Clone(vars) }}
}

// WithRedis names the Redis of a config that has none, such as an Ehcache file,
// whose replicated caches then become clustered.
func WithRedis(r config.Redis) Option { return Option{func(o *options) { o.redis = &r }} }

// WithRedisClient reaches Redis through the program's own client, in place of
// the config's addresses. The manager does not close it.
func WithRedisClient(c rueidis.Client) Option { return Option{func(o *options) { o.client = c }} }

// WithLoadTracer calls start before each load, which runs under the context that
// start returns, and end after it. A notFound error is not passed on as a failure.
func WithLoadTracer(start func(ctx context.Context, cache string) (_ context.Context, end func(error))) Option {
	return Option{func(o *options) { o.trace = start }}
}

func (o *options) forReading() []config.Option {
	opts := []config.Option{
		config.WithVariables(o.variables),
		config.WithWarnings(func(w config.Warning) {
			cmp.Or(o.logger, slog.Default()).Warn("cache config", "warning", w.String())
		}),
	}
	switch {
	case o.redis != nil:
		opts = append(opts, config.WithRedis(*o.redis))
	case o.client != nil:
		opts = append(opts, config.WithRedis(config.Redis{}))
	}
	return opts
}
