package generator_test

import (
	"cmp"
	"go/format"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// eachCase copies the cases of a kind, less their generated files, to a new
// module, runs cachegen on each, and compares what it prints and writes.
func eachCase(t *testing.T, kind string, status int) module {
	m := newModule(t)
	for _, dir := range []string{kind, "probe", "with"} {
		require.NoError(t, os.CopyFS(m.path(dir), os.DirFS(path.Join("testdata", dir))))
	}
	for name := range m.outputs() {
		require.NoError(t, os.Remove(m.path(name)))
	}
	cases, err := os.ReadDir(m.path(kind))
	require.NoError(t, err)
	require.NotEmpty(t, cases)
	// Cases reuse the names of caches, so each is generated with the others out of sight.
	hidden := func(c os.DirEntry) string { return m.path(path.Join(kind, "_"+c.Name())) }
	for _, c := range cases {
		require.NoError(t, os.Rename(m.path(path.Join(kind, c.Name())), hidden(c)))
	}
	for _, c := range cases {
		t.Run(c.Name(), func(t *testing.T) {
			m, dir := m, path.Join(kind, c.Name())
			m.TB = t
			require.NoError(t, os.Rename(hidden(c), m.path(dir)))
			defer func() { require.NoError(t, os.Rename(m.path(dir), hidden(c))) }()
			want := module{TB: t, dir: "testdata"}.in(dir)
			o := m.exec(cachegen, strings.Fields(cmp.Or(want.read("args.txt"), "./"+dir+"/..."))...)
			require.Equal(t, status, o.status, o.stderr)
			stderr, got := strings.ReplaceAll(o.stderr, dir+"/", ""), m.in(dir).outputs()
			if *update {
				rewrite(want, stderr, got)
			}
			assert.Equal(t, want.read("stderr.txt"), stderr)
			assert.Equal(t, want.outputs(), got)
			assert.Equal(t, status == 0, len(got) > 0, "files are written on success, and only then")
			for name, source := range got {
				formatted, err := format.Source([]byte(source))
				require.NoError(t, err)
				assert.Equal(t, string(formatted), source, "%s is not gofmt-clean", name)
			}
		})
	}
	for _, c := range cases {
		require.NoError(t, os.Rename(hidden(c), m.path(path.Join(kind, c.Name()))))
	}
	return m
}

func rewrite(want module, stderr string, files map[string]string) {
	for name := range want.outputs() {
		require.NoError(want, os.Remove(want.path(name)))
	}
	for name, source := range files {
		want.write(name, source)
	}
	require.NoError(want, os.RemoveAll(want.path("stderr.txt")))
	if stderr != "" {
		want.write("stderr.txt", stderr)
	}
}

func TestOutputCompilesAndWorks(t *testing.T) {
	t.Parallel()
	m := eachCase(t, "run", 0)
	m.must("go", "vet", "./run/...")
	m.must("go", "test", "-vet=off", "-ldflags=-s -w", "./run/...")
}

func TestMistakesAreReportedTogether(t *testing.T) {
	t.Parallel()
	eachCase(t, "errors", 1)
}
