package generator_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestKeyCheckAgreesWithTheRuntime(t *testing.T) {
	t.Parallel()
	accepted := []string{
		"*timestamppb.Timestamp", "[]*structpb.Struct", "*struct{ sync.Mutex; n int }", "*sync.WaitGroup", "*sync.Cond", "*sync.Once",
		"time.Time", "*time.Location", "*url.URL", "*big.Int", "netip.Prefix", "reflect.Type", "any", "struct{ _ func(); f [0]chan int }",
		"unique.Handle[string]", "unique.Handle[time.Time]", "unique.Handle[netip.Addr]",
	}
	refused := []string{
		"func()", "map[string]chan int", "*os.File", "*log.Logger", "[]*slog.Logger", "*time.Timer", "*runtime.Func", "reflect.Value",
		"*sync.Map", "*sync.Pool", "unique.Handle[*int]", "unique.Handle[any]", "unique.Handle[unique.Handle[*int]]",
		"struct{ m *timestamppb.Timestamp; state func() }",
	}
	source := `package main

import (
	"context"; "log"; "log/slog"; "math/big"; "net/netip"; "net/url"; "os"; "reflect"; "runtime"; "sync"; "time"; "unique"

	"` + modulePath + `/runtime/cache"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// One cache with keys of any type is far quicker to compile than one for each.
func try(i int, key any) {
	c, _ := cache.New[any, int](cache.Config{})
	c.Put(context.Background(), key, 1)
	if _, ok := c.Get(context.Background(), key); !ok {
		print("<", i, ">")
	}
}

type S struct{}

func main() {}
`
	first := strings.Count(source, "\n") + 1
	keys := slices.Concat(accepted, refused)
	for i, key := range keys {
		source += fmt.Sprintf("//cache:cacheable c%[1]d\nfunc (S) M%[1]d(%[2]s) {}\nfunc init() { try(%[1]d, new(%[2]s)) }\n", i, key)
	}
	m := newModule(t, "main.go", source)
	generator, running := m.exec(cachegen).stderr, m.must("go", "run", "-ldflags=-s -w", ".").stderr
	require.Equal(t, len(refused), strings.Count(generator, "\n"), generator)
	for i, key := range keys {
		want := i >= len(accepted)
		assert.Equal(t, want, strings.Contains(generator, fmt.Sprintf("main.go:%d:1: a key of type", first+3*i)), "the generator on %s", key)
		assert.Equal(t, want, strings.Contains(running, fmt.Sprintf("<%d>", i)), "the runtime on %s", key)
	}
}
