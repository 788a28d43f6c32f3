package wired

type Clock struct{ ticks int }

//cache:cacheable clock
func (c *Clock) Now() int { c.ticks++; return c.ticks }

type Timer interface {
	//cache:cacheable timer
	Now() int
}

type Box[T any] interface {
	//cache:cacheable box
	Open() T
}
