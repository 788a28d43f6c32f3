package config_test

import (
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/config"
)

func ExampleConfig() {
	c := config.Config{
		Pools:    map[string]config.Pool{"app": {Heap: 256 * config.MiB}},
		Defaults: config.Cache{Pool: "app", TTL: 10 * time.Minute},
		Caches: map[string]config.Cache{
			"users":     {Heap: config.Percent(25)},
			"countries": {Reset: []string{"ttl"}},
		},
	}
	resolved, err := c.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(resolved.Caches["users"].Heap, resolved.Caches["users"].TTL, resolved.Caches["countries"].TTL)
	// Output: 64MiB 10m0s 0s
}

func ExampleRead() {
	const file = `caches:
  users:
    ttl: 30
    maxEntrys: 500
`
	_, err := config.Read(strings.NewReader(file), "cache.yaml")
	fmt.Println(err)
	// Output:
	// cache.yaml:3:10: caches.users.ttl: "30" has no unit; add ms, s, m, h or d, as in 30s
	// cache.yaml:4:5: caches.users: unknown key "maxEntrys"; did you mean "maxEntries"?
}

func ExampleConfig_WriteYAML() {
	const file = `<ehcache>
  <cache name="users" maxEntriesLocalHeap="${users.max}" timeToLiveSeconds="300" statistics="true"/>
</ehcache>`
	c, err := config.Read(strings.NewReader(file), "ehcache.xml",
		config.WithVariables(map[string]string{"users.max": "500"}),
		config.WithWarnings(func(w config.Warning) { fmt.Println(w) }))
	if err != nil {
		log.Fatal(err)
	}
	if err := c.WriteYAML(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ehcache.xml:2:82: warning: ignored, having no effect here: statistics (line 2)
	// caches:
	//   users:
	//     maxEntries: 500
	//     policy: lru
	//     ttl: 5m
}
