package self

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"cases/with"
)

func TestRecursionThroughTheDecorator(t *testing.T) {
	m := &Maths{}
	c := with.Must(NewCachedMaths(m, with.Manager(t)))
	c.Through(c)
	assert.Equal(t, 832040, c.Fib(30))
	assert.Equal(t, 31, m.calls)
	c.Bypass()
	assert.Equal(t, 32, m.calls)
}
