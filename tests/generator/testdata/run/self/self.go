package self

type Maths struct {
	self  *CachedMaths
	calls int
}

// Through makes calls to Fib go through the decorator.
func (m *Maths) Through(c *CachedMaths) { m.self = c }

//cache:cacheable fib
func (m *Maths) Fib(n int) int {
	m.calls++
	if n < 2 {
		return n
	}
	return m.self.Fib(n-1) + m.self.Fib(n-2)
}

func (m *Maths) Bypass() int { return m.Fib(1) }

type Squarer interface {
	//cache:cacheable squares
	Square(n int) int
}

type squarer struct{}

func (s squarer) Square(n int) int { return n * n }
func (s squarer) Fourth(n int) int { return n * n * s.Square(n) }

var _ = NewCachedSquarer
