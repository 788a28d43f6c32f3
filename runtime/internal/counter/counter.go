// Package counter counts events from many cores without making them contend.
package counter

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"unsafe"
)

// Counter is an exact count, safe for concurrent use. Its zero value is zero.
//
// It is one word until two goroutines collide on it, and then a set of cache
// lines. A goroutine picks its line by the address of its stack, the cheapest
// identity that it has, and lines are dealt again while collisions go on.
type Counter struct {
	spread atomic.Pointer[spread]
	_      [56]byte
	base   line
}

type spread struct {
	salt  atomic.Uint64
	shift uint
	lines []line
	_     [24]byte
}

type line struct {
	n          atomic.Uint64
	collisions atomic.Uint32
	_          [52]byte
}

const (
	linesPerCore = 4
	redealAfter  = 256 // collisions on one line
)

// Inc adds one.
func (c *Counter) Inc() { c.Add(1) }

// Add adds delta.
func (c *Counter) Add(delta uint64) {
	l := &c.base
	if s := c.spread.Load(); s != nil {
		stack := uint64(uintptr(unsafe.Pointer(&l))) >> 11
		l = &s.lines[stack*s.salt.Load()>>(s.shift&63)]
	}
	if n := l.n.Load(); !l.n.CompareAndSwap(n, n+delta) {
		c.collide(l, delta)
	}
}

func (c *Counter) collide(l *line, delta uint64) {
	l.n.Add(delta)
	s := c.spread.Load()
	if s == nil {
		width := bits.Len(uint(linesPerCore*runtime.GOMAXPROCS(0) - 1))
		s = &spread{shift: uint(64 - width), lines: make([]line, 1<<width)}
		s.salt.Store(rand.Uint64() | 1)
		c.spread.CompareAndSwap(nil, s)
	} else if l.collisions.Add(1)%redealAfter == 0 {
		s.salt.Store(rand.Uint64() | 1)
	}
}

// Load returns the count.
func (c *Counter) Load() uint64 {
	sum := c.base.n.Load()
	if s := c.spread.Load(); s != nil {
		for i := range s.lines {
			sum += s.lines[i].n.Load()
		}
	}
	return sum
}
