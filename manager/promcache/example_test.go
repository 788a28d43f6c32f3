package promcache_test

import (
	"context"
	"fmt"
	"log"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/prometheus/common/expfmt"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/promcache"
)

func ExampleNewCollector() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	collector := promcache.NewCollector(m)
	prometheus.NewRegistry().MustRegister(collector)

	users, _ := manager.Cache[int, string](m, "users")
	users.Get(context.Background(), 7)

	text, _ := testutil.CollectAndFormat(collector, expfmt.TypeTextPlain, "cachegen_cache_misses_total")
	fmt.Print(string(text))
	// Output:
	// # HELP cachegen_cache_misses_total Reads answered by no tier.
	// # TYPE cachegen_cache_misses_total counter
	// cachegen_cache_misses_total{cache="users"} 1
}
