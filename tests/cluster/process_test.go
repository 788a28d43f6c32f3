package cluster

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
)

const childVariable = "CACHEGEN_TEST_INSTANCE"

func TestMain(m *testing.M) {
	mode, url, isChild := strings.Cut(os.Getenv(childVariable), " ")
	if !isChild {
		os.Exit(m.Run())
	}
	if err := serve(mode, url); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// serve is an instance in a process of its own. It answers each line of input with
// one of output. A load says "loading", and takes its value from the next line.
func serve(mode, url string) error {
	m, err := newManager(manager.Config{
		Redis:  &config.Redis{URL: url, Timeout: 5 * time.Second, Lease: 2 * time.Second},
		Caches: map[string]config.Cache{"c": {Cluster: mode}},
	})
	if err != nil {
		return err
	}
	defer m.Close()
	c, err := manager.Cache[string, string](m, "c")
	if err != nil {
		return err
	}
	in := bufio.NewScanner(os.Stdin)
	fmt.Println("ready")
	for err == nil && in.Scan() {
		reply := "ok"
		switch words := strings.Fields(in.Text()); words[0] {
		case "get":
			reply, _ = c.Get(ctx, words[1])
		case "load":
			reply, err = c.GetOrLoad(ctx, words[1], func(context.Context, string) (string, error) {
				fmt.Println("loading")
				in.Scan()
				return in.Text(), nil
			})
		case "put":
			err = c.Put(ctx, words[1], words[2])
		case "evict":
			err = c.Evict(ctx, words[1])
		case "clear":
			err = c.Clear(ctx)
		}
		fmt.Println(reply)
	}
	return err
}

type process struct {
	cmd *exec.Cmd
	in  io.Writer
	out *bufio.Scanner
}

func spawn(t *testing.T, mode, url string) *process {
	life, kill := context.WithTimeout(ctx, time.Minute)
	cmd := exec.CommandContext(life, os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), childVariable+"="+mode+" "+url), os.Stderr
	in, err := cmd.StdinPipe()
	require.NoError(t, err)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { kill(); _ = cmd.Wait() })
	p := &process{cmd, in, bufio.NewScanner(out)}
	require.Equal(t, "ready", p.read())
	return p
}

func (p *process) send(line string) { fmt.Fprintln(p.in, line) }

func (p *process) read() string {
	if !p.out.Scan() {
		return "the process has ended"
	}
	return p.out.Text()
}

func (p *process) ask(line string) string {
	p.send(line)
	return p.read()
}

func TestProcessesDropEachOthersCopies(t *testing.T) {
	t.Parallel()
	for _, mode := range modes {
		url := redistest.New(t).URL()
		a, b := spawn(t, mode, url), spawn(t, mode, url)
		for i, write := range []string{"evict k0", "clear", "put k2 new"} {
			k := fmt.Sprint("k", i)
			require.Equal(t, "loading", a.ask("load "+k))
			require.Equal(t, "old", a.ask("old"))
			require.Equal(t, "old", a.ask("get "+k))
			require.Equal(t, "ok", b.ask(write))
			eventually(t, func() bool { return a.ask("get "+k) != "old" })
		}
	}
}

func TestProcessesShareOneLoad(t *testing.T) {
	t.Parallel()
	url := redistest.New(t).URL()
	a, b := spawn(t, "shared", url), spawn(t, "shared", url)
	require.Equal(t, "loading", a.ask("load k"))
	b.send("load k")
	require.Equal(t, "v", a.ask("v"))
	require.Equal(t, "v", b.read())
}

func TestASlowLoadInAnotherProcessStoresNothing(t *testing.T) {
	t.Parallel()
	url := redistest.New(t).URL()
	a, b := spawn(t, "shared", url), spawn(t, "shared", url)
	require.Equal(t, "loading", a.ask("load k"))
	require.Equal(t, "ok", b.ask("evict k"))
	require.Equal(t, "old", a.ask("old"))
	require.Empty(t, a.ask("get k"))
	require.Empty(t, b.ask("get k"))
}

func TestAKilledProcessLosesItsLease(t *testing.T) {
	t.Parallel()
	url := redistest.New(t).URL()
	a, b := spawn(t, "shared", url), spawn(t, "shared", url)
	require.Equal(t, "loading", a.ask("load k"))
	require.NoError(t, a.cmd.Process.Kill())
	require.Equal(t, "loading", b.ask("load k"))
	require.Equal(t, "v", b.ask("v"))
	require.Equal(t, "v", spawn(t, "shared", url).ask("get k"), "b loaded without the lease")
}
