package install_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var sizes = flag.Bool("sizes", false, "measure what cachegen adds to a binary")

func generatedApp(t *testing.T) shell {
	sh := fromCheckout(t)
	require.NoError(t, os.CopyFS(sh.dir, os.DirFS("testdata/app")))
	sh.run("go", "generate", ".")
	return sh
}

// One reachable call of reflect's Method or Methods, or of MethodByName with a
// variable, keeps every exported method in the program, and doubles its size.
func TestTheLinkerCanDropUnusedMethods(t *testing.T) {
	_, edges := generatedApp(t).outputs("go", "build", "-ldflags=-dumpdep", "-o", "app.exe")
	require.True(t, strings.Contains(edges, "main.main -> "), "the linker did not list its edges")
	for edge := range strings.Lines(edges) {
		require.NotContains(t, edge, "<ReflectMethod>")
	}
}

// Run go test ./tests/install -run Sizes -sizes -v.
func TestSizes(t *testing.T) {
	if !*sizes {
		t.Skip("links twelve programs; ask for it with -sizes")
	}
	sh := generatedApp(t)
	require.NoError(t, os.CopyFS(sh.dir, os.DirFS("testdata/sizes")))

	megabytes := func(args ...[]string) float64 {
		program := filepath.Join(t.TempDir(), "app.exe")
		sh.run("go", append([]string{"build", "-o", program}, slices.Concat(args...)...)...)
		info, err := os.Stat(program)
		require.NoError(t, err)
		return float64(info.Size()) / 1e6
	}
	for _, flags := range [][]string{nil, {"-ldflags=-s -w"}} {
		for _, base := range []struct {
			name  string
			files []string
		}{{"fmt", nil}, {"net/http", []string{"server.go"}}} {
			hello := megabytes(flags, base.files, []string{"hello.go"})
			alone := megabytes(flags, base.files, []string{"standalone.go"}) - hello
			managed := megabytes(flags, base.files, []string{"main.go", "cache_gen.go"}) - hello
			t.Logf("%s %v: %.1f MB; cache.New adds %.1f, a manager and a decorator %.1f", base.name, flags, hello, alone, managed)
			assert.Less(t, alone, managed, "a stand-alone cache should link neither Redis nor the config readers")
		}
	}
}
