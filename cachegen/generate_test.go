package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"

	"github.com/cachegen/cachegen/cachegen/internal/check"
	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/load"
)

// enterService makes and enters a module with one service, all of whose methods
// have directives: two readers, a put and an evict to each cache.
func enterService(tb testing.TB, methods int) {
	var source strings.Builder
	source.WriteString(`package service

import (
	"context"
	"database/sql"
)

type Row struct {
	ID   int64
	Name string
}

type Service struct{ db *sql.DB }
`)
	for i := range methods / 4 {
		fmt.Fprintf(&source, `
//cache:cacheable c%[1]d key=id unless="result == nil"
func (s *Service) Find%[1]d(ctx context.Context, id int64) (*Row, error) { return nil, nil }

//cache:cacheable c%[1]d ttl=30s
func (s *Service) Search%[1]d(ctx context.Context, name string, limit int) ([]Row, error) { return nil, nil }

//cache:put c%[1]d key=result.ID
func (s *Service) Save%[1]d(ctx context.Context, row Row) (*Row, error) { return &row, nil }

//cache:evict c%[1]d
func (s *Service) Remove%[1]d(ctx context.Context, id int64) error { return nil }
`, i)
	}
	tb.Chdir(tb.TempDir())
	require.NoError(tb, os.WriteFile("go.mod", []byte("module service\n\ngo 1.26\n"), 0o644))
	require.NoError(tb, os.WriteFile("service.go", []byte(source.String()), 0o644))
}

func TestNamedCaches(t *testing.T) {
	enterService(t, 8)
	names, err := namedCaches(nil)
	require.NoError(t, err)
	require.Equal(t, []string{"c0", "c1"}, names)
	require.NoFileExists(t, "cache_gen.go")
}

// BenchmarkGenerate compares generating with loading. The load is a plain
// packages.Load with a warm build cache, which is when it is quickest. Two
// ratios to it are reported: of checking and emitting, and of a whole run,
// which includes a load of its own.
func BenchmarkGenerate(b *testing.B) {
	for _, methods := range []int{100, 1000} {
		b.Run(fmt.Sprint(methods), func(b *testing.B) {
			enterService(b, methods)
			dir, err := os.Getwd()
			require.NoError(b, err)
			prog, err := load.Load(load.Config{Dir: dir, Patterns: []string{"."}})
			require.NoError(b, err)

			var loading, generating, running time.Duration
			timed := func(total *time.Duration, f func() error) {
				start := time.Now()
				err := f()
				*total += time.Since(start)
				require.NoError(b, err)
			}
			for b.Loop() {
				timed(&loading, func() error {
					_, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax}, ".")
					return err
				})
				timed(&generating, func() error {
					_, err := (&analysis{Result: check.Check(prog, false, &diag.List{})}).render()
					return err
				})
				timed(&running, func() error { return job{patterns: []string{"."}}.run(io.Discard) })
				require.NoError(b, os.Remove("cache_gen.go"))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(loading.Seconds()*1000/float64(b.N), "load-ms")
			b.ReportMetric(generating.Seconds()*1000/float64(b.N), "generate-ms")
			b.ReportMetric(generating.Seconds()/loading.Seconds(), "generate/load")
			b.ReportMetric(running.Seconds()/loading.Seconds(), "run/load")
		})
	}
}
