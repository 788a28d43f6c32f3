package generic

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"cases/with"
)

type row struct{ id string }

func (r row) Key() string { return r.id }

func TestGenericStruct(t *testing.T) {
	r := &Repo[string, row]{rows: map[string]row{"a": {"a"}}}
	c := with.Must(NewCachedRepo(r, with.Manager(t)))
	c.Save(row{"b"})
	for range 2 {
		assert.Equal(t, row{"a"}, with.Must(c.Get(t.Context(), "a")))
		assert.Equal(t, []row{{"b"}, {"a"}}, c.Many([]string{"b", "a"}))
		page, _ := c.Page("a", 1)
		assert.Equal(t, []string{"a"}, page)
	}
	assert.Equal(t, 2, r.calls)
	assert.Equal(t, 3, with.Must(newCachedBlank(&blank[int]{}, with.Manager(t))).Echo(3))
}

type links struct{}

func (links) Read(host string) *url.URL { return &url.URL{Host: host} }

func TestGenericInterfaceSharesWithItsInstance(t *testing.T) {
	m := with.Manager(t)
	plain, generic := with.Must(NewCachedLinks(links{}, m)), with.Must(NewCachedReader[string, *url.URL](links{}, m))
	assert.Same(t, plain.Read("h"), generic.Read("h"))
	assert.NotSame(t, plain.Read(""), generic.Read(""))
}
