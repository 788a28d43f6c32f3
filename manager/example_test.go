package manager_test

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
)

func Example() {
	m, err := manager.OpenReader(strings.NewReader(`
caches:
  users: {maxEntries: 1000, ttl: 5m}
`), "cache.yaml")
	if err != nil {
		panic(err)
	}
	defer m.Close()
	users, err := manager.Cache[int, string](m, "users")
	if err != nil {
		panic(err)
	}

	for range 2 {
		fmt.Println(users.GetOrLoad(context.Background(), 1, func(_ context.Context, id int) (string, error) {
			fmt.Println("loading", id)
			return "admin", nil
		}))
	}
	// Output:
	// loading 1
	// admin <nil>
	// admin <nil>
}

func ExampleManager_Reload() {
	m, err := manager.New(manager.Config{Caches: map[string]config.Cache{"users": {MaxEntries: 100}}})
	if err != nil {
		panic(err)
	}
	defer m.Close()

	err = m.Reload(manager.Config{Caches: map[string]config.Cache{"users": {MaxEntries: 500}}})
	fmt.Println(err, m.Stats().Caches[0].MaxEntries)

	err = m.Reload(manager.Config{Caches: map[string]config.Cache{"users": {OffHeap: 64 << 20}}})
	fmt.Println("a new tier needs a restart:", errors.Is(err, manager.ErrRestart))
	// Output:
	// <nil> 500
	// a new tier needs a restart: true
}

func ExampleManager_Listen() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		panic(err)
	}
	defer m.Close()
	stop := m.Listen(func(e manager.Event) { fmt.Printf("%+v\n", e) })
	defer stop()

	if err := m.Add("reports", config.Cache{MaxEntries: 10}); err != nil {
		panic(err)
	}
	if err := m.Remove("reports"); err != nil {
		panic(err)
	}
	// Output:
	// {Name:reports Removed:false}
	// {Name:reports Removed:true}
}
