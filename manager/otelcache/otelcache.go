// Package otelcache reports a manager's statistics and loads to OpenTelemetry.
//
//	m, err := manager.Open("cache.yaml", otelcache.TraceLoads(tracerProvider))
//	...
//	registration, err := otelcache.RegisterMetrics(m, meterProvider)
//
// Attributes hold the names of caches, pools and tiers, never a key or an
// error's text.
package otelcache

import (
	"go.opentelemetry.io/otel/attribute"
)

const scope = "github.com/cachegen/cachegen/manager/otelcache"

const (
	cacheKey = attribute.Key("cachegen.cache.name")
	poolKey  = attribute.Key("cachegen.pool.name")
	tierKey  = attribute.Key("cachegen.tier.name")
	causeKey = attribute.Key("cachegen.eviction.cause")
)
