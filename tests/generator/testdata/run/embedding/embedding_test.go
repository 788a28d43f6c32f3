package embedding

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"cases/probe"
	"cases/run/embedding/lib"
	"cases/with"
)

type store struct{ log probe.Log }

func (s *store) Get(id int) int { s.log.Add("get", id); return id }
func (s *store) Set(id, v int)  {}
func (s *store) Close() error   { s.log.Add("close"); return nil }
func (s *store) flush()         { s.log.Add("flush") }

func TestInterfacesInheritDirectives(t *testing.T) {
	s, m := &store{}, with.Manager(t)
	var c Store = with.Must(NewCachedStore(s, m))
	c.Set(2, 20)
	assert.Equal(t, []int{1, 1, 20}, []int{c.Get(1), c.Get(1), c.Get(2)})
	c.flush()
	require.NoError(t, c.Close())
	with.Calls(t, &s.log, "get 1; flush; close")

	strict := with.Must(NewCachedStrict(s, m))
	assert.Equal(t, []int{2, 2, 0, 0}, []int{strict.Get(2), strict.Get(2), strict.Get(0), strict.Get(0)})
	with.Calls(t, &s.log, "get 2; get 0; get 0")
}

func TestAnotherPackagesInterface(t *testing.T) {
	impl := &lib.Impl{}
	var c Auth = with.Must(NewCachedAuth(impl, with.Manager(t)))
	assert.Equal(t, c.Issue("u"), c.Issue("U"))
	assert.Equal(t, 1, impl.Calls)
	assert.Equal(t, "raw", c.Raw().Text)
}

func TestPromotedMethods(t *testing.T) {
	s := &store{}
	o := &Outer{base{prefix: "p"}, s, &lib.Impl{}}
	c := with.Must(NewFront(o, with.Manager(t)))
	for range 2 {
		assert.Equal(t, "p", c.Label(1))
		c.Get(1)
		c.Issue("u")
	}
	assert.Equal(t, []int{1, 2}, []int{o.calls, o.Calls})
	with.Calls(t, &s.log, "get 1")
}
