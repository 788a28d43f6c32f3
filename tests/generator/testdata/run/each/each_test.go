package each

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"cases/probe"
	"cases/with"
)

func start(t *testing.T) (*CachedStore, *probe.Log) {
	s := &Store{}
	return with.Must(NewCachedStore(s, with.Manager(t))), &s.log
}

func TestOnlyMissingItemsAreLoaded(t *testing.T) {
	c, log := start(t)
	one := with.Must(c.One(t.Context(), 2))
	m := with.Must(c.Map(t.Context(), IDs{1, 2, 1, -1, 13}))
	assert.Len(t, m, 3)
	assert.Same(t, one, m[2])
	with.Calls(t, log, "one 2; map [1 -1 13]")

	assert.Equal(t, m, with.Must(c.Map(t.Context(), IDs{1, 2, -1, 13})))
	assert.Empty(t, with.Must(c.Map(t.Context(), nil)))
	_, err := c.One(t.Context(), -1)
	assert.ErrorIs(t, err, ErrMissing)
	with.Calls(t, log, "map [13]")

	_, err = c.Map(t.Context(), IDs{1, 500})
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestSlicesKeepTheOrderAskedFor(t *testing.T) {
	c, log := start(t)
	c.List(2)
	assert.Equal(t, []*User{{3, "team1"}, {2, "team0"}, {1, "team1"}}, c.List(3, 2, 3, 1))
	assert.Empty(t, c.List(-1))
	c.List(1, 2, 3, 4, 5)
	with.Calls(t, log, "list [2]; list [3 1]; list [-1]; list [1 2 3 4 5]")
}

func TestKeysMayUseOtherParameters(t *testing.T) {
	c, log := start(t)
	for range 2 {
		for _, tenant := range []string{"a", "b", ""} {
			assert.Equal(t, map[int]string{1: tenant, 2: tenant}, with.Must(c.Tenant(t.Context(), tenant, []int{1, 2})))
		}
	}
	with.Calls(t, log, "tenant a [1 2]; tenant b [1 2]; tenant  [1 2]; tenant  [2]")
}

func TestPutsAndEvicts(t *testing.T) {
	c, log := start(t)
	require.NoError(t, c.SaveAll(t.Context(), []*User{{1, "x"}, nil, {2, "y"}}))
	c.Search("")
	c.ReloadMap([]int{3, -1})
	c.ReloadList([]int{4, 13})
	c.List(1, 2, 3, 4)
	c.List(7, 8, 13)
	with.Calls(t, log, "list [13]")

	c.Remove(IDs{3, 4})
	c.RemoveUsers([]User{{ID: 1}, {ID: 2}})
	c.List(1, 2, 3, 4)
	with.Calls(t, log, "list [2 3 4]")

	c.Purge(User{3, "x"})
	c.List(1, 2, 3, 4)
	with.Calls(t, log, "list [1 3]")
}

func TestTags(t *testing.T) {
	c, log := start(t)
	read := func() {
		c.One(t.Context(), -1)
		c.One(t.Context(), 1)
		c.Map(t.Context(), IDs{2, 3})
		c.List(4)
	}
	read()
	log.Take()
	c.Disband("team1")
	read()
	with.Calls(t, log, "one 1; map [3]")
	c.Drop("user-1", "user4")
	read()
	with.Calls(t, log, "one -1; list [4]")
}
