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
	"strconv"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/otel/attribute"
)

const scope = "github.com/cachegen/cachegen/manager/otelcache"

const (
	cacheKey = attribute.Key("cachegen.cache.name")
	poolKey  = attribute.Key("cachegen.pool.name")
	tierKey  = attribute.Key("cachegen.tier.name")
	causeKey = attribute.Key("cachegen.eviction.cause")
)

// exportable returns name as valid UTF-8, without which OTLP refuses a whole
// batch, keeping different names different.
func exportable(name string) string {
	if utf8.ValidString(name) && !strings.HasPrefix(name, `"`) {
		return name
	}
	return strconv.Quote(name)
}
