package decorate_test

import (
	"context"
	"fmt"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/runtime/decorate"
)

// This is the shape of a generated decorator with a cacheable and an evict.
func Example() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		panic(err)
	}
	defer m.Close()

	b := decorate.NewBinder(m, "CachedUsers")
	reader := decorate.NewReader[int, string](b, decorate.Options{Cache: "users"})
	evictor := decorate.NewEvictor[int](b, decorate.Options{Cache: "users"})
	if err := b.Err(); err != nil {
		panic(err)
	}
	find := func(ctx context.Context, id int) (string, error) {
		if name, ok := reader.Hit(ctx, id); ok {
			return name, nil
		}
		return decorate.Load(ctx, id, func(_ context.Context, id int, _ *decorate.Call) (string, error) {
			fmt.Println("loading", id)
			return fmt.Sprint("user ", id), nil
		}, reader.At(id))
	}

	ctx := context.Background()
	fmt.Println(find(ctx, 1))
	fmt.Println(find(ctx, 1))
	evictor.Evict(ctx, 1)
	fmt.Println(find(ctx, 1))
	// Output:
	// loading 1
	// user 1 <nil>
	// user 1 <nil>
	// loading 1
	// user 1 <nil>
}
