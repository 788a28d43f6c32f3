package reentry

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMarksAreReadBackFromTheStack(t *testing.T) {
	assert.Empty(t, OnStack())
	// The step is odd, so every digit is tried in every place.
	for m := 0; m <= math.MaxUint16; m += 51 {
		Run(Mark(m), func() { require.Equal(t, []Mark{Mark(m)}, OnStack()) })
	}
	assert.Empty(t, OnStack())
}

func TestNestedMarksOnADeepStack(t *testing.T) {
	var want []Mark
	var nest func(m Mark)
	nest = func(m Mark) {
		if m == 200 {
			assert.ElementsMatch(t, want, OnStack())
			return
		}
		want = append(want, m*321)
		Run(m*321, func() { nest(m + 1) })
	}
	nest(0)
}

func TestStackMarkStaysOnItsGoroutine(t *testing.T) {
	marks := make(chan []Mark)
	Run(7, func() {
		go func() { marks <- OnStack() }()
		assert.Empty(t, <-marks)
	})
}

func TestPanicTakesTheMarkAway(t *testing.T) {
	assert.PanicsWithValue(t, "load", func() { Run(7, func() { panic("load") }) })
	assert.Empty(t, OnStack())
}

func under(ctx context.Context, marks ...Mark) context.Context {
	for _, m := range marks {
		ctx = &Context{Context: ctx, Mark: m}
	}
	return ctx
}

func TestContextKeepsValuesAndOuterMarks(t *testing.T) {
	type key struct{}
	ctx := under(context.WithValue(under(t.Context(), 1), key{}, "value"), 2)
	assert.Equal(t, "value", ctx.Value(key{}))
	Run(3, func() { assert.ElementsMatch(t, []Mark{1, 2, 3}, held(ctx)) })
}

func waits(ctx context.Context, t *testing.T, g *Graph, target Mark) (done func()) {
	t.Helper()
	done, ok := g.Wait(ctx, target)
	require.True(t, ok, "may not wait for %d", target)
	return done
}

func refuses(ctx context.Context, t *testing.T, g *Graph, target Mark) {
	t.Helper()
	_, ok := g.Wait(ctx, target)
	assert.False(t, ok, "may wait for %d", target)
}

func TestCallerOutsideAnyLoadIsNotRecorded(t *testing.T) {
	var g Graph
	defer waits(t.Context(), t, &g, 1)()
	assert.Empty(t, g.waits)
}

func TestLoadMayNotWaitForItself(t *testing.T) {
	var g Graph
	refuses(under(t.Context(), 1, 2), t, &g, 1)
	Run(1, func() { refuses(t.Context(), t, &g, 1) })
}

func TestCycleIsRefusedUntilAWaitEnds(t *testing.T) {
	var g Graph
	ctx := t.Context()
	first, twin := waits(under(ctx, 1), t, &g, 2), waits(under(ctx, 1), t, &g, 2)
	second := waits(under(ctx, 2, 5), t, &g, 3)
	refuses(under(ctx, 3), t, &g, 1)
	waits(under(ctx, 1), t, &g, 3)() // a second path is no cycle
	first()
	refuses(under(ctx, 3), t, &g, 1)
	twin()
	waits(under(ctx, 3), t, &g, 1)()
	second()
	assert.Empty(t, g.waits)
}
