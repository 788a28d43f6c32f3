package cache_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/cachegen/cachegen/runtime/cache"
)

func ExampleNew() {
	lengths, err := cache.New[string, int](cache.Config{MaxEntries: 1000, TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer lengths.Close()

	for range 2 {
		n, _ := lengths.GetOrLoad(context.Background(), "gopher", func(_ context.Context, word string) (int, error) {
			fmt.Println("measuring", word)
			return len(word), nil
		})
		fmt.Println(n)
	}
	// Output:
	// measuring gopher
	// 6
	// 6
}

func ExampleBegin() {
	stock, err := cache.New[string, int](cache.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer stock.Close()

	outside := context.Background()
	inside, tx := cache.Begin(outside)
	defer tx.Rollback()

	_ = stock.Put(inside, "pears", 3)
	fmt.Println(stock.Get(inside, "pears"))
	fmt.Println(stock.Get(outside, "pears"))
	_ = tx.Commit()
	fmt.Println(stock.Get(outside, "pears"))
	// Output:
	// 3 true
	// 0 false
	// 3 true
}
