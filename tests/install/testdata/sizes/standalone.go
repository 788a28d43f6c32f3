package main

import (
	"context"
	"fmt"

	"github.com/cachegen/cachegen/runtime/cache"
)

func main() {
	c, err := cache.New[string, int](cache.Config{MaxEntries: 1000})
	if err != nil {
		panic(err)
	}
	defer c.Close()
	fmt.Println(c.GetOrLoad(context.Background(), "hello", func(_ context.Context, k string) (int, error) { return len(k), nil }))
}
