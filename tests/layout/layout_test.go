// Package layout_test checks that imports point one way: generated code, manager,
// runtime; and cachegen, templates. It reads the files of every platform, but no tests.
package layout_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const modulePath = "github.com/cachegen/cachegen/"

// graph holds the imports of each package. Ours are named by their folders.
type graph map[string][]string

func readGraph(t *testing.T) graph {
	g, tree := graph{}, os.DirFS("../..")
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && name != "." && (d.Name() == "testdata" || strings.HasPrefix(d.Name(), ".")):
			return fs.SkipDir
		case d.IsDir() || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		require.NoError(t, err)
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		require.NoError(t, err)
		imports := g[path.Dir(name)]
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			require.NoError(t, err)
			if ours, ok := strings.CutPrefix(imported, modulePath); ok {
				imports = append(imports, ours)
			} else if first, _, _ := strings.Cut(imported, "/"); strings.Contains(first, ".") || imported == "C" {
				imports = append(imports, imported)
			}
		}
		g[path.Dir(name)] = imports
		return nil
	}))
	return g
}

// under reports whether pkg is one of roots, or below one.
func under(pkg string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(pkg+"/", root+"/") })
}

// chain returns imports that lead from pkg to a package under banned, or nil.
func (g graph) chain(pkg string, banned []string, seen map[string]bool) []string {
	if under(pkg, banned...) {
		return []string{pkg}
	}
	if seen[pkg] {
		return nil
	}
	seen[pkg] = true
	for _, next := range g[pkg] {
		if rest := g.chain(next, banned, seen); rest != nil {
			return append([]string{pkg}, rest...)
		}
	}
	return nil
}

func TestImportsPointOneWay(t *testing.T) {
	type list = []string
	var (
		product   = list{"cachegen", "templates", "manager", "runtime", "internal"}
		library   = list{"manager", "runtime"}
		generator = list{"cachegen", "templates", "internal/model", "golang.org/x/tools", "github.com/dave/jennifer"}
	)
	g := readGraph(t)
	for _, rule := range []struct {
		name               string
		from, but, reaches list
	}{
		{"the runtime knows no manager", list{"runtime"}, nil, list{"manager"}},
		{"an application links no generator", append(list{"example"}, library...), nil, generator},
		{"templates only emit", list{"templates"}, nil, list{"cachegen", "manager", "runtime", "golang.org/x/tools"}},
		{"internal is at the bottom", list{"internal"}, nil, list{"cachegen", "templates", "manager", "runtime"}},
		{"the runtime's machinery is below its API", list{"runtime/internal"}, nil,
			list{"runtime/cache", "runtime/decorate", "runtime/host", "runtime/httpcache", "runtime/sqltx"}},
		{"only its adapter links Prometheus", product, list{"manager/promcache"}, list{"github.com/prometheus"}},
		{"only its adapter links OpenTelemetry", product, list{"manager/otelcache"}, list{"go.opentelemetry.io"}},
		{"a stand-alone cache links no Redis client or YAML", list{"runtime/cache"}, nil, list{"github.com/redis", "go.yaml.in"}},
		{"the product needs nothing of the example or the tests", product, list{"internal/redistest"},
			list{"example", "tests", "bench", "internal/redistest", "modernc.org", "github.com/google/wire", "github.com/stretchr"}},
		{"no cgo", product, nil, list{"C"}},
	} {
		t.Run(rule.name, func(t *testing.T) {
			checked := 0
			for pkg := range g {
				if under(pkg, rule.from...) && !under(pkg, rule.but...) {
					checked++
					assert.Empty(t, strings.Join(g.chain(pkg, rule.reaches, map[string]bool{}), " → "))
				}
			}
			assert.NotZero(t, checked)
		})
	}
}

func TestAnIndirectImportIsFound(t *testing.T) {
	chain := readGraph(t).chain("manager", []string{"github.com/fxamacker"}, map[string]bool{})
	require.Greater(t, len(chain), 2)
	assert.Equal(t, "github.com/fxamacker/cbor/v2", chain[len(chain)-1])
}
