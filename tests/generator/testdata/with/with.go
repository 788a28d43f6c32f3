// Package with has what the tests of the cases share.
package with

import (
	"testing"

	"github.com/stretchr/testify/require"

	"cases/probe"
	"github.com/cachegen/cachegen/manager"
)

// Manager returns a manager that lasts as long as the test.
func Manager(t testing.TB) *manager.Manager {
	m, err := manager.New(manager.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { m.Close() })
	return m
}

// Must returns v, or panics.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Calls checks what reached the wrapped value since it last looked.
func Calls(t testing.TB, log *probe.Log, want string) {
	t.Helper()
	require.Equal(t, want, log.Take())
}
