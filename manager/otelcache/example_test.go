package otelcache_test

import (
	"context"
	"fmt"
	"log"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/otelcache"
)

func ExampleRegisterMetrics() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	reader := sdkmetric.NewManualReader()
	if _, err := otelcache.RegisterMetrics(m, sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))); err != nil {
		log.Fatal(err)
	}

	users, _ := manager.Cache[int, string](m, "users")
	users.Get(context.Background(), 7)

	var collected metricdata.ResourceMetrics
	_ = reader.Collect(context.Background(), &collected)
	for _, metric := range collected.ScopeMetrics[0].Metrics {
		if metric.Name == "cachegen.cache.misses" {
			fmt.Println(metric.Data.(metricdata.Sum[int64]).DataPoints[0].Value)
		}
	}
	// Output: 1
}

func ExampleTraceLoads() {
	spans := tracetest.NewSpanRecorder()
	m, err := manager.New(manager.Config{}, otelcache.TraceLoads(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))))
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	users, _ := manager.Cache[int, string](m, "users")
	for range 3 {
		_, _ = users.GetOrLoad(context.Background(), 7, func(context.Context, int) (string, error) { return "seven", nil })
	}
	for _, span := range spans.Ended() {
		fmt.Println(span.Name())
	}
	// Output: load users
}
