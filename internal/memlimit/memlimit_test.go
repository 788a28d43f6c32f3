package memlimit

import (
	"errors"
	"math"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOrderOfSources(t *testing.T) {
	is := func(n uint64) func() (uint64, error) { return func() (uint64, error) { return n, nil } }
	unknown := func() (uint64, error) { return 0, errors.New("unknown") }
	const unset = math.MaxInt64

	assert.EqualValues(t, 300, choose(300, is(100), is(200)), "GOMEMLIMIT")
	assert.EqualValues(t, 100, choose(unset, is(100), is(200)), "cgroup")
	assert.EqualValues(t, 100, choose(unset, is(100), unknown), "cgroup alone")
	assert.EqualValues(t, 200, choose(unset, unknown, is(200)), "machine")
	assert.EqualValues(t, 200, choose(unset, is(900), is(200)), "cgroup larger than the machine")
	assert.Zero(t, choose(unset, is(math.MaxUint64), unknown))
}

func TestFollowsTheRuntimeLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(3 << 30))
	assert.EqualValues(t, int64(3<<30), Bytes())
}
