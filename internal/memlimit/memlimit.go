// Package memlimit finds how much memory the process may use.
package memlimit

import (
	"math"
	"runtime/debug"

	system "github.com/KimMachineGun/automemlimit/memlimit"
)

// Bytes returns the Go runtime's memory limit (GOMEMLIMIT), else the cgroup's,
// else the machine's memory, or 0 if none is known. It may read files.
func Bytes() int64 {
	return choose(debug.SetMemoryLimit(-1), system.FromCgroup, system.FromSystem)
}

func choose(goLimit int64, cgroup, machine func() (uint64, error)) int64 {
	if goLimit > 0 && goLimit < math.MaxInt64 {
		return goLimit
	}
	// A cgroup may allow more than the machine has.
	var least int64
	for _, source := range []func() (uint64, error){cgroup, machine} {
		if n, err := source(); err == nil && n > 0 && n < math.MaxInt64 && (least == 0 || int64(n) < least) {
			least = int64(n)
		}
	}
	return least
}
