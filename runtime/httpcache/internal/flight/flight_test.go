package flight

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAKeyThatDiffersFromItselfLeavesNothingBehind(t *testing.T) {
	g := NewGroup[float64](time.Second)
	caller := g.Enter()
	run, err := caller.Missed(t.Context(), math.NaN())
	require.NoError(t, err)
	run.End(Stored)
	require.Empty(t, g.flights)
}
