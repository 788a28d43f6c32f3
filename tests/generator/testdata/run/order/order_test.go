package order

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"cases/probe"
	"cases/with"
)

func start(t *testing.T) (*CachedService, *probe.Log) {
	s := &Service{}
	return with.Must(NewCachedService(s, with.Manager(t))), &s.log
}

func TestSeveralCachesAreFilledTogetherButAreNotTiers(t *testing.T) {
	c, log := start(t)
	assert.Equal(t, []int{1, 1, 1}, []int{c.Both(1), c.A(1), c.B(1)})
	assert.Equal(t, []int{2, 2, 3, 3}, []int{c.B(2), c.Both(2), c.A(2), c.Both(2)})
	with.Calls(t, log, "both; b; a")
}

func TestEachCacheableHasItsOwnConditionKeyAndUnless(t *testing.T) {
	c, log := start(t)
	assert.Equal(t, c.Routed(nil, 1), c.B(1))
	assert.Equal(t, c.Routed(&Doc{2}, 0), c.A(2))
	assert.NotEqual(t, c.Routed(nil, 0), c.Routed(nil, 0))
	assert.Equal(t, c.Routed(&Doc{11}, 3), c.B(3))
	log.Take()
	c.A(11)
	with.Calls(t, log, "a")
}

func TestPutBesideCacheable(t *testing.T) {
	c, _ := start(t)
	get := func(refresh bool) int { return with.Must(c.Refreshable(t.Context(), 1, refresh)) }
	assert.Equal(t, []int{1, 1, 2, 2}, []int{get(false), get(false), get(true), get(false)})
	assert.Equal(t, []int{3, 4, 3, 4}, []int{c.Forced(5), c.Forced(5), c.A(5), c.B(5)})
	assert.NotEqual(t, c.Forced(7), c.B(7))
}

func TestLateEvictRunsOnAHitAndAfterPuts(t *testing.T) {
	c, log := start(t)
	c.Both(1)
	c.ReadAndEvict(1)
	c.B(1)
	with.Calls(t, log, "both; b")
	assert.Equal(t, c.PutAndEvict(2), c.B(2))
	c.A(2)
	with.Calls(t, log, "put; a")
}

func TestEarlyEvictRunsTwiceWhateverTheOutcome(t *testing.T) {
	s := &Service{}
	c, log := with.Must(NewCachedService(s, with.Manager(t))), &s.log
	s.during = func() { c.A(1) }
	c.A(1)
	require.Error(t, c.Early(1))
	c.A(1)
	with.Calls(t, log, "a; a; a")
	require.Panics(t, c.Panic)
	c.A(1)
	with.Calls(t, log, "a; a")
}
