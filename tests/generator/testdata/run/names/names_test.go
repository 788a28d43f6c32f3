package names

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"cases/run/names/core/v1"
	"cases/with"
)

// A test file's names must not clash with the generated file's imports.
var decorate2, time = 0, 0

func TestAwkwardNames(t *testing.T) {
	n := &Names{}
	c := with.Must(NewCachedNames(n, with.Manager(t)))
	for _, pod := range []string{"pod", "POD"} {
		assert.Equal(t, 78, with.Must(c.Locals(t.Context(), 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)))
		u, r := c.Shadow(&url.URL{Host: "h"}, result{4})
		assert.Equal(t, "h", u.Host)
		assert.Equal(t, result{4}, r)
		assert.Equal(t, "pod", c.Imports(v1.Pod{Name: pod}, "style").Name)
		assert.Equal(t, 2, c.Literal([]int{1, 2}))
		assert.Equal(t, "pod", c.Größe(1, pod))
		assert.Equal(t, "X", c.next("x"))
		assert.True(t, c.Select(true, false))
		assert.Equal(t, 7, n.calls)
	}
	assert.Equal(t, 1, with.Must(newCached店(&店{}, with.Manager(t))).Get(0))
}
