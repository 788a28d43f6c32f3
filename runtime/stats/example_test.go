package stats_test

import (
	"fmt"

	"github.com/cachegen/cachegen/runtime/stats"
)

func ExampleCache_HitRatio() {
	fmt.Println(stats.Cache{Hits: 3, Misses: 1}.HitRatio())
	fmt.Println(stats.Cache{}.HitRatio())
	// Output:
	// 0.75
	// 0
}
