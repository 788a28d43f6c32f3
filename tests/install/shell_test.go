package install_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// shell runs commands in a directory.
type shell struct {
	*testing.T
	dir string
	env []string
}

// newShell starts in an empty directory. Its git reads nobody's settings, and
// reaches only local repositories.
func newShell(t *testing.T) shell {
	if testing.Short() {
		t.Skip("builds the command and a program")
	}
	return shell{t, t.TempDir(), []string{
		"GOWORK=off",
		"GIT_CONFIG_GLOBAL=" + filepath.Join(t.TempDir(), "gitconfig"), "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
	}}
}

func (sh shell) with(env ...string) shell {
	sh.env = slices.Concat(sh.env, env)
	return sh
}

func (sh shell) in(dir string) shell {
	sh.dir = dir
	return sh
}

// run returns the output of a command that has to succeed.
func (sh shell) run(program string, args ...string) string {
	sh.Helper()
	stdout, _ := sh.outputs(program, args...)
	return strings.TrimSpace(stdout)
}

func (sh shell) outputs(program string, args ...string) (stdout, stderr string) {
	sh.Helper()
	var messages bytes.Buffer
	cmd := exec.CommandContext(sh.Context(), program, args...)
	cmd.Dir, cmd.Stderr = sh.dir, &messages
	// A git hook that runs the tests sets variables that name its own repository.
	inherited := slices.DeleteFunc(cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "GIT_") })
	cmd.Env = append(inherited, sh.env...)
	out, err := cmd.Output()
	require.NoError(sh, err, "%s %s\n%s%s", program, strings.Join(args, " "), out, &messages)
	return string(out), messages.String()
}

func repository(t *testing.T) string {
	dir, err := filepath.Abs("../..")
	require.NoError(t, err)
	return dir
}

func write(t *testing.T, path string, content []byte) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, content, 0o644))
}
