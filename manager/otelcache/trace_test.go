package otelcache_test

import (
	"context"
	"fmt"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/otelcache"
	"github.com/cachegen/cachegen/runtime/cache"
)

func traced(t *testing.T, name string) (*cache.Cache[string, int], trace.Tracer, *tracetest.SpanRecorder) {
	t.Helper()
	spans := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))
	c, err := manager.Cache[string, int](open(t, "{}", otelcache.TraceLoads(provider)), name)
	require.NoError(t, err)
	return c, provider.Tracer("test"), spans
}

func TestALoadsSpanLiesBetweenTheCallersAndTheMethods(t *testing.T) {
	c, tracer, spans := traced(t, "users")
	ctx, request := tracer.Start(t.Context(), "request")
	for range 2 {
		_, err := c.GetOrLoad(ctx, "secret", func(ctx context.Context, _ string) (int, error) {
			_, query := tracer.Start(ctx, "query")
			query.End()
			return 1, nil
		})
		require.NoError(t, err)
	}
	require.Len(t, spans.Ended(), 2, "a hit makes no span")
	query, load := spans.Ended()[0], spans.Ended()[1]
	assert.Equal(t, "load users", load.Name())
	assert.Equal(t, request.SpanContext(), load.Parent())
	assert.Equal(t, load.SpanContext(), query.Parent())
	assert.Equal(t, []attribute.KeyValue{attribute.String("cachegen.cache.name", "users")}, load.Attributes())
	assert.Equal(t, codes.Unset, load.Status().Code)
}

func TestAFailedLoadGivesTheErrorsTypeButNotItsText(t *testing.T) {
	c, _, spans := traced(t, "bad\xff")
	_, err := c.GetOrLoad(t.Context(), "secret", func(_ context.Context, key string) (int, error) {
		return 0, fmt.Errorf("reading %s: %w", key, &fs.PathError{Path: key, Err: fs.ErrNotExist})
	})
	require.Error(t, err)
	require.Len(t, spans.Ended(), 1)
	span := spans.Ended()[0]
	assert.Equal(t, `load "bad\xff"`, span.Name())
	assert.Equal(t, sdktrace.Status{Code: codes.Error}, span.Status())
	assert.Equal(t, []attribute.KeyValue{
		attribute.String("cachegen.cache.name", `"bad\xff"`), attribute.String("error.type", "*fs.PathError"),
	}, span.Attributes())
	assert.Empty(t, span.Events())
}

func TestAPanicEndsTheSpan(t *testing.T) {
	c, _, spans := traced(t, "users")
	assert.Panics(t, func() {
		_, _ = c.GetOrLoad(t.Context(), "secret", func(_ context.Context, key string) (int, error) { panic(key) })
	})
	require.Len(t, spans.Ended(), 1)
	assert.Equal(t, codes.Error, spans.Ended()[0].Status().Code)
	assert.Empty(t, spans.Ended()[0].Events(), "the panic's value is not recorded")
}

func TestNilProvidersAreTheGlobalOnes(t *testing.T) {
	spans, reader := tracetest.NewSpanRecorder(), sdkmetric.NewManualReader()
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)))
	otel.SetMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))
	m := open(t, "{}", otelcache.TraceLoads(nil))
	_, err := otelcache.RegisterMetrics(m, nil)
	require.NoError(t, err)

	c, err := manager.Cache[int, int](m, "c")
	require.NoError(t, err)
	_, err = c.GetOrLoad(t.Context(), 1, func(context.Context, int) (int, error) { return 1, nil })
	require.NoError(t, err)
	assert.Len(t, spans.Ended(), 1)
	assert.Subset(t, collect(t, reader), map[string]float64{"cache.loads c": 1})
}
