// Package generator_test runs the cachegen command as a user would, in modules
// of its own making.
//
// Each folder of testdata/run is a case whose output is compared with the
// *_gen.go files there, then vetted and tested. Each folder of testdata/errors
// is a case that must fail. In both, stderr.txt is what the command prints, and
// args.txt replaces its arguments. Run go test -update to rewrite what is expected.
package generator_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const modulePath = "github.com/cachegen/cachegen"

var (
	update = flag.Bool("update", false, "rewrite the expected output")

	repository string // the root of this module
	cachegen   string // the command, built once
)

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "cachegen-test-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if repository, err = filepath.Abs("../.."); err != nil {
		return err
	}
	cachegen = filepath.Join(dir, "cachegen.exe")
	if out, err := exec.Command("go", "build", "-o", cachegen, modulePath+"/cachegen").CombinedOutput(); err != nil {
		return fmt.Errorf("building cachegen: %w\n%s", err, out)
	}
	m.Run()
	return nil
}

// module is a Go module in a temporary directory.
type module struct {
	testing.TB
	dir string
	env []string
}

// newModule makes a module called cases that depends on this checkout. Its
// files are given as pairs of name and content.
func newModule(t testing.TB, files ...string) module {
	dependOnSource(t)
	m := module{TB: t, dir: t.TempDir(), env: []string{"GOWORK=off"}}
	root := module{TB: t, dir: repository}
	m.write("go.sum", root.read("go.sum"))
	m.write("go.mod", strings.Replace(root.read("go.mod"), "module "+modulePath, "module cases", 1)+
		fmt.Sprintf("\nrequire %s v0.0.0\n\nreplace %[1]s => %q\n", modulePath, repository))
	for i := 0; i < len(files); i += 2 {
		m.write(files[i], files[i+1])
	}
	return m
}

// dependOnSource looks at what these tests build but do not import, so that go
// test does not reuse a result from before it changed.
func dependOnSource(t testing.TB) {
	for _, dir := range []string{"cachegen", "templates", "internal", "manager", "runtime"} {
		require.NoError(t, filepath.WalkDir(filepath.Join(repository, dir), func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
}

func (m module) in(dir string) module {
	m.dir = m.path(dir)
	return m
}

func (m module) path(name string) string { return filepath.Join(m.dir, filepath.FromSlash(name)) }

func (m module) write(name, content string) {
	require.NoError(m, os.MkdirAll(filepath.Dir(m.path(name)), 0o755))
	require.NoError(m, os.WriteFile(m.path(name), []byte(content), 0o644))
}

// read returns the content of a file, or "" if there is none.
func (m module) read(name string) string {
	content, err := os.ReadFile(m.path(name))
	if !errors.Is(err, fs.ErrNotExist) {
		require.NoError(m, err)
	}
	return string(content)
}

// outputs returns the generated files, by name.
func (m module) outputs() map[string]string {
	found := map[string]string{}
	require.NoError(m, fs.WalkDir(os.DirFS(m.dir), ".", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, "_gen.go") {
			found[name] = m.read(name)
		}
		return err
	}))
	return found
}

type outcome struct {
	stdout, stderr string
	status         int
}

func (m module) exec(program string, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = m.dir, &stdout, &stderr
	cmd.Env = append(cmd.Environ(), m.env...)
	var exit *exec.ExitError
	if err := cmd.Run(); !errors.As(err, &exit) {
		require.NoError(m, err)
	}
	return outcome{stdout.String(), filepath.ToSlash(stderr.String()), cmd.ProcessState.ExitCode()}
}

func (m module) must(program string, args ...string) outcome {
	m.Helper()
	o := m.exec(program, args...)
	require.Zero(m, o.status, "%s %s\n%s%s", program, strings.Join(args, " "), o.stdout, o.stderr)
	return o
}

// fails runs cachegen, and checks its status and part of what it prints.
func (m module) fails(status int, message string, args ...string) {
	m.Helper()
	o := m.exec(cachegen, args...)
	require.Contains(m, o.stderr, message)
	require.Equal(m, status, o.status)
}
