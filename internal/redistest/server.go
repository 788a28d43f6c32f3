// Package redistest runs Redis servers on loopback, for tests and soak runs.
//
// The Start functions return errors and need no test. The New functions are
// their forms for tests: they fail the test instead, and clean up after it.
package redistest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/redis/rueidis"
)

// ErrMissing means that Redis is not installed.
var ErrMissing = errors.New("redis-server is not on the PATH")

// patience bounds each wait for a server, generously, for busy machines.
const patience = 30 * time.Second

// Server is a redis-server process. It saves nothing unless told to with SAVE.
// Do is safe for concurrent use; Kill, Restart and Close are not.
type Server struct {
	Addr string // host:port, the same after a restart

	dir    string
	args   []string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts a server with extra lines of redis.conf, in which {port} stands
// for a second free port.
func Start(config ...string) (*Server, error) { return start(nil, config) }

func start(args, config []string) (s *Server, err error) {
	if _, err := exec.LookPath("redis-server"); err != nil {
		return nil, ErrMissing
	}
	// Another process can take a port between its choice and its use.
	for range 3 {
		if s, err = startOnce(args, config); err == nil {
			break
		}
	}
	return s, err
}

func startOnce(args, config []string) (*Server, error) {
	ports, err := freePorts(2)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "redistest")
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "redis.conf")
	s := &Server{Addr: "127.0.0.1:" + ports[0], dir: dir, args: append([]string{file}, args...)}
	text := fmt.Sprintf("bind 127.0.0.1\nport %s\ndir %q\nlogfile log\n", ports[0], dir)
	if len(args) == 0 {
		text += "save \"\"\nrepl-diskless-sync-delay 0\n"
	}
	text += strings.ReplaceAll(strings.Join(config, "\n"), "{port}", ports[1]) + "\n"
	if err = os.WriteFile(file, []byte(text), 0o600); err == nil {
		err = s.Restart()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func freePorts(n int) ([]string, error) {
	var ports []string
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer l.Close()
		ports = append(ports, strconv.Itoa(l.Addr().(*net.TCPAddr).Port))
	}
	return ports, nil
}

// URL returns the server's address as a redis:// URL.
func (s *Server) URL() string { return "redis://" + s.Addr }

// Restart kills the server if it is running and starts it again, with the data of
// its last SAVE.
func (s *Server) Restart() error {
	s.Kill()
	log := filepath.Join(s.dir, "log")
	_ = os.Remove(log) // there is none at first
	var stderr strings.Builder
	cmd, exited := exec.Command("redis-server", s.args...), make(chan struct{})
	cmd.Stderr = &stderr
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return err
	}
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // always killed
		close(exited)
	}()
	// The log, unlike a connection, shows that it is this process that has the port.
	var text []byte
	err := until("redis-server to start", func() bool {
		text, _ = os.ReadFile(log)
		return s.dead() || strings.Contains(string(text), "Ready to accept") || strings.Contains(string(text), "+monitor")
	})
	if err == nil && s.dead() {
		return fmt.Errorf("redis-server exited: %s%s", stderr.String(), text)
	}
	return err
}

func (s *Server) dead() bool {
	select {
	case <-s.exited:
		return true
	default:
		return false
	}
}

// Kill ends the server as a crash would.
func (s *Server) Kill() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill() // it may have exited
		<-s.exited
		s.cmd = nil
	}
}

// Close kills the server and removes its files.
func (s *Server) Close() {
	s.Kill()
	_ = os.RemoveAll(s.dir) // a temporary folder
}

// Do runs one command on a connection of its own, without a password.
func (s *Server) Do(command ...string) (rueidis.RedisMessage, error) {
	client, err := rueidis.NewClient(rueidis.ClientOption{
		InitAddress: []string{s.Addr}, ForceSingleClient: true, DisableCache: true, DisableRetry: true,
		ReadBufferEachConn: 4096, WriteBufferEachConn: 4096, RingScaleEachConn: 2, PipelineMultiplex: -1,
	})
	if client != nil {
		defer client.Close()
	}
	if err != nil {
		return rueidis.RedisMessage{}, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return client.Do(ctx, client.B().Arbitrary(command[0]).Args(command[1:]...).Build()).ToMessage()
}

// says reports whether the reply to a command contains text.
func (s *Server) says(text string, command ...string) bool {
	reply, err := s.Do(command...)
	return err == nil && strings.Contains(reply.String(), text)
}

func (s *Server) port() string { return s.Addr[strings.LastIndex(s.Addr, ":")+1:] }

func until(what string, done func() bool) error {
	for end := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			return fmt.Errorf("timed out waiting for %s", what)
		}
	}
	return nil
}
