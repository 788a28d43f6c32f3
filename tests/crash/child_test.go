package crash

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	rounds = flag.Int("rounds", 36, "how many processes to kill")
	seed   = flag.Uint64("seed", 1, "seed of the operations and the kill points")

	childDir   = flag.String("child.dir", "", "act as the child, in this directory")
	childRound = flag.Int("child.round", 0, "the round that the child plays")
	childQuota = flag.Int("child.quota", 0, "the child's greatest file size, once its caches are open")
)

func TestMain(m *testing.M) {
	flag.Parse()
	if *childDir == "" {
		os.Exit(m.Run())
	}
	if err := play(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// play is the child. It writes a byte when it starts, another when its caches
// are open, and one after each operation. Then it closes them, and waits to be
// killed or for its parent to go.
func play() error {
	ops := script(*seed, *childRound)
	report := func() { _, _ = os.Stdout.Write([]byte{0}) }
	report()
	m, caches, err := openCaches(*childDir)
	if err != nil {
		return err
	}
	if *childQuota > 0 {
		if err := limitFileSize(*childQuota); err != nil {
			return err
		}
	}
	report()
	for _, o := range ops {
		if err := o.run(context.Background(), caches[o.cache]); err != nil {
			return err
		}
		report()
	}
	if *childRound%2 == 1 {
		if err := m.Close(); err != nil {
			return err
		}
	}
	_, _ = io.Copy(io.Discard, os.Stdin)
	return m.Close()
}

// preamble is the number of reports before the first operation.
const preamble = 2

type child struct {
	cmd     *exec.Cmd
	reports io.Reader
	stderr  bytes.Buffer
	heard   int
}

func start(t *testing.T, dir string, round, quota int) *child {
	self, err := os.Executable()
	require.NoError(t, err)
	c := &child{cmd: exec.CommandContext(t.Context(), self, "-child.dir", dir, "-seed", fmt.Sprint(*seed),
		"-child.round", fmt.Sprint(round), "-child.quota", fmt.Sprint(quota))}
	c.cmd.Stderr = &c.stderr
	_, err = c.cmd.StdinPipe()
	require.NoError(t, err)
	c.reports, err = c.cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, c.cmd.Start())
	return c
}

// await returns once the child has made n reports. The child does not stop.
func (c *child) await(t *testing.T, n int) {
	if _, err := io.CopyN(io.Discard, c.reports, int64(n-c.heard)); err != nil {
		require.Fail(t, "the child ended early", "%v: %s", c.cmd.Wait(), &c.stderr)
	}
	c.heard = n
}

// kill returns how many operations the child is known to have finished.
func (c *child) kill(t *testing.T) int {
	require.NoError(t, c.cmd.Process.Kill())
	rest, err := io.Copy(io.Discard, c.reports)
	require.NoError(t, err)
	require.Error(t, c.cmd.Wait())
	require.Empty(t, c.stderr.String())
	return max(c.heard+int(rest)-preamble, 0)
}
