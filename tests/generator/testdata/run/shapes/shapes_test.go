package shapes

import (
	"context"
	"errors"
	"io/fs"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"cases/with"
	"github.com/cachegen/cachegen/runtime/cache"
)

func TestEveryShapeIsCached(t *testing.T) {
	s, ctx := &Shapes{}, t.Context()
	c := with.Must(NewMemo(s, with.Manager(t)))
	for _, want := range []string{
		"bare; void 1; void 0; check 1; check -1; late 2; sum [1 2]; sum [1]; file x",
		"void 0; check -1",
	} {
		assert.Zero(t, c.Bare())
		c.Void(1)
		c.Void(0)
		assert.NoError(t, c.Check(ctx, 1))
		assert.ErrorIs(t, c.Check(ctx, -1), errors.ErrUnsupported)
		a, b := c.LateContext(2, ctx)
		assert.Equal(t, []int{2, -2}, []int{a, b})
		assert.Equal(t, 2, c.Sum(ctx, "", 1, 2))
		assert.Equal(t, 1, c.Sum(ctx, "", 1))
		_, err := c.File("x")
		assert.ErrorIs(t, err, fs.ErrNotExist)
		with.Calls(t, &s.log, want)
	}

	assert.NotNil(t, c.Reset(true))
	c.Bare()
	with.Calls(t, &s.log, "")
	assert.Nil(t, c.Reset(false))
	c.Bare()
	with.Calls(t, &s.log, "bare")
}

func TestSeveralResults(t *testing.T) {
	s := &Shapes{}
	c := with.Must(NewMemo(s, with.Manager(t)))
	text := func(a, b string) string {
		text, found, err := c.Pair(a, b)
		require.NoError(t, err)
		require.Equal(t, a != "", found)
		return text
	}
	for range 2 {
		text("ab", "c")
		text("a", "bc")
		text("", "x")
	}
	with.Calls(t, &s.log, "pair ab c; pair a bc; pair  x; pair  x")
	c.SetPair("a", "b")
	assert.Equal(t, "set", text("a", "b"))
	c.SetText("a", "b", "given")
	assert.Equal(t, "given", text("a", "b"))
}

func TestOwnContextCarriesSwitches(t *testing.T) {
	s := &Shapes{}
	c := with.Must(NewMemo(s, with.Manager(t)))
	for _, ctx := range []context.Context{t.Context(), t.Context(), cache.Bypass(t.Context())} {
		assert.Equal(t, "u", with.Must(c.Greet(&Session{ctx, "u"})))
	}
	with.Calls(t, &s.log, "greet; greet")
}

func TestConcurrentMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &Shapes{gate: make(chan struct{})}
		c := with.Must(NewMemo(s, with.Manager(t)))
		var calls sync.WaitGroup
		start := func(call func()) {
			calls.Go(call)
			synctest.Wait()
		}
		impatient, cancel := context.WithCancel(t.Context())
		for _, ctx := range []context.Context{t.Context(), impatient} {
			start(func() { assert.Equal(t, "done", c.Slow(ctx), "a method with no error never returns a made-up zero") })
			start(func() { c.Solo(t.Context()) })
		}
		with.Calls(t, &s.log, "slow; solo; solo")
		start(cancel)
		close(s.gate)
		calls.Wait()
	})
}
