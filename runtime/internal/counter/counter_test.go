package counter

import (
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStaysOneWordWithoutCollisions(t *testing.T) {
	var c Counter
	assert.Zero(t, c.Load())
	for range 1000 {
		c.Inc()
	}
	assert.EqualValues(t, 1000, c.Load())
	assert.Nil(t, c.spread.Load())
}

func TestCollisionsSpreadAndRedeal(t *testing.T) {
	var c Counter
	c.Inc()
	c.collide(&c.base, 1)
	s := c.spread.Load()
	require.NotNil(t, s)
	salt := s.salt.Load()
	for range redealAfter {
		c.collide(&s.lines[0], 1)
	}
	assert.NotEqual(t, salt, s.salt.Load())
	assert.EqualValues(t, 2+redealAfter, c.Load())
	assert.Zero(t, testing.AllocsPerRun(10, c.Inc))
}

func TestExactUnderManyWriters(t *testing.T) {
	const writers, each = 16, 10_000
	var fresh, spread Counter
	spread.collide(&spread.base, 1)
	var wg sync.WaitGroup
	for range writers {
		wg.Go(func() {
			for range each {
				fresh.Inc()
				spread.Inc()
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, writers*each, fresh.Load())
	assert.EqualValues(t, writers*each+1, spread.Load())
}

func TestLineFillsACacheLine(t *testing.T) { assert.EqualValues(t, 64, unsafe.Sizeof(line{})) }
