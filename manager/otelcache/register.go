package otelcache

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/internal/label"
	"github.com/cachegen/cachegen/runtime/stats"
)

// RegisterMetrics reports m through instruments named cachegen.*, until the
// registration is unregistered. Each collection takes one snapshot, and so follows
// caches as they are added and removed. A nil provider is the global one.
//
// attrs are added to every point. They tell apart managers that share a provider.
func RegisterMetrics(m *manager.Manager, provider metric.MeterProvider, attrs ...attribute.KeyValue) (metric.Registration, error) {
	if m == nil {
		return nil, errors.New("otelcache: the manager is nil")
	}
	if provider == nil {
		provider = otel.GetMeterProvider()
	}
	in := &instruments{meter: provider.Meter(scope)}
	caches, tiers, pools, redis := in.forCaches(), in.forTiers(), in.forPools(), in.forRedis()
	if in.err != nil {
		return nil, fmt.Errorf("otelcache: creating instruments: %w", in.err)
	}
	attrs = slices.Clone(attrs)
	return in.meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		snapshot, all := m.Stats(), points{observer: o}.with(attrs...)
		sized := map[string]bool{} // pools that measure their caches' heap tiers
		for _, pool := range snapshot.Pools {
			sized[pool.Name] = slices.ContainsFunc(pool.Budgets, func(b stats.Budget) bool { return b.Tier == stats.TierHeap })
			for _, b := range pool.Budgets {
				pools(all.with(poolKey.String(label.Of(pool.Name)), tierKey.String(b.Tier)), &b)
			}
		}
		for _, c := range snapshot.Caches {
			p := all.with(cacheKey.String(label.Of(c.Name)))
			if c.Pool != "" {
				p = p.with(poolKey.String(label.Of(c.Pool)))
			}
			caches(p, &c)
			for _, t := range c.Tiers {
				tiers(p.with(tierKey.String(t.Name)), &t, t.Name != stats.TierHeap || t.Limit > 0 || sized[c.Pool])
			}
		}
		if snapshot.Redis != nil {
			redis(all, snapshot.Redis)
		}
		return nil
	}, in.all...)
}

// instruments makes instruments, and gathers them and their errors.
type instruments struct {
	meter metric.Meter
	all   []metric.Observable
	err   error
}

func declare[I metric.Observable, O any](in *instruments, create func(string, ...O) (I, error), name string, opts ...O) I {
	i, err := create("cachegen."+name, opts...)
	in.all, in.err = append(in.all, i), errors.Join(in.err, err)
	return i
}

func (in *instruments) counter(name, unit, about string) metric.Int64Observable {
	return declare[metric.Int64ObservableCounter, metric.Int64ObservableCounterOption](
		in, in.meter.Int64ObservableCounter, name, metric.WithUnit(unit), metric.WithDescription(about))
}

func (in *instruments) seconds(name, about string) metric.Float64Observable {
	return declare[metric.Float64ObservableCounter, metric.Float64ObservableCounterOption](
		in, in.meter.Float64ObservableCounter, name, metric.WithUnit("s"), metric.WithDescription(about))
}

// level is for what rises and falls, and can be summed over caches or instances.
func (in *instruments) level(name, unit, about string) metric.Int64Observable {
	return declare[metric.Int64ObservableUpDownCounter, metric.Int64ObservableUpDownCounterOption](
		in, in.meter.Int64ObservableUpDownCounter, name, metric.WithUnit(unit), metric.WithDescription(about))
}

// points makes observations that have the same attributes.
type points struct {
	observer metric.Observer
	attrs    []attribute.KeyValue
	set      metric.ObserveOption
}

func (p points) with(more ...attribute.KeyValue) points {
	attrs := slices.Concat(p.attrs, more)
	return points{p.observer, attrs, metric.WithAttributeSet(attribute.NewSet(attrs...))}
}

func (p points) level(i metric.Int64Observable, n int64) { p.observer.ObserveInt64(i, n, p.set) }

func (p points) count(i metric.Int64Observable, n uint64) { p.level(i, int64(min(n, math.MaxInt64))) }

// limit leaves out a limit of zero, which is none.
func (p points) limit(i metric.Int64Observable, n int64) {
	if n > 0 {
		p.level(i, n)
	}
}

func (p points) flag(i metric.Int64Observable, set bool) {
	if set {
		p.level(i, 1)
	} else {
		p.level(i, 0)
	}
}
