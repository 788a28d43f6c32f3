package main

import (
	"context"
	"fmt"
	"log"

	"github.com/cachegen/cachegen/manager"
)

//go:generate go tool cachegen

type Greeter struct{ calls int }

//cache:cacheable greetings
func (g *Greeter) Greet(_ context.Context, name string) (string, error) {
	g.calls++
	return "hello, " + name, nil
}

func main() {
	m, err := manager.Open("cache.yaml")
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	plain := new(Greeter)
	greeter, err := NewCachedGreeter(plain, m)
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		fmt.Println(greeter.Greet(context.Background(), "world"))
	}
	fmt.Println("calls:", plain.calls, "hits:", m.Stats().Caches[0].Hits)
}
