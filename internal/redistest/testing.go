package redistest

import (
	"errors"
	"os"
	"testing"
)

// New is [Start] for a test.
func New(t testing.TB, config ...string) *Server {
	t.Helper()
	s, err := Start(config...)
	return adopt(t, s, err)
}

// NewCluster is [StartCluster] for a test.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	c, err := StartCluster()
	return adopt(t, c, err)
}

// NewSentinel is [StartSentinel] for a test.
func NewSentinel(t testing.TB) *Sentinel {
	t.Helper()
	s, err := StartSentinel()
	return adopt(t, s, err)
}

// NewProxy is [StartProxy] for a test.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	p, err := StartProxy(target)
	return adopt(t, p, err)
}

// adopt skips a test where Redis is not installed, except in CI.
func adopt[T interface{ Close() }](t testing.TB, started T, err error) T {
	t.Helper()
	if errors.Is(err, ErrMissing) && os.Getenv("CI") == "" {
		t.Skipf("%v; install Redis 7 or later to run this test", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(started.Close)
	return started
}
