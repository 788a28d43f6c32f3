package otelcache

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/codes"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/internal/label"
)

// TraceLoads returns an option that runs each load in a span named "load" and
// the cache's name. A hit makes no span, and callers that share a load share the
// first one's span. A nil provider is the global one.
//
// A failed load has an error status and an error.type, but not the error's text,
// which may hold a key.
func TraceLoads(provider trace.TracerProvider) manager.Option {
	if provider == nil {
		provider = otel.GetTracerProvider()
	}
	tracer := provider.Tracer(scope, trace.WithSchemaURL(semconv.SchemaURL))
	return manager.WithLoadTracer(func(ctx context.Context, cache string) (context.Context, func(error)) {
		cache = label.Of(cache)
		ctx, span := tracer.Start(ctx, "load "+cache, trace.WithAttributes(cacheKey.String(cache)))
		return ctx, func(err error) {
			if err != nil && span.IsRecording() {
				span.SetAttributes(semconv.ErrorType(err))
				span.SetStatus(codes.Error, "")
			}
			span.End()
		}
	})
}
