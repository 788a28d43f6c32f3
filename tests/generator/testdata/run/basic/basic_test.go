package basic

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"cases/with"
	"github.com/cachegen/cachegen/manager"
)

func TestReadsWritesAndEvicts(t *testing.T) {
	s, ctx := &UserService{}, t.Context()
	c := with.Must(NewCachedUserService(s, with.Manager(t)))
	read := func() {
		with.Must(c.FindByID(ctx, 1))
		with.Must(c.GetAll(ctx))
	}

	require.Same(t, with.Must(c.FindByID(ctx, 1)), with.Must(c.FindByID(ctx, 1)))
	read()
	read()
	with.Calls(t, &s.log, "find 1; all")

	_, err := c.Save(ctx, User{ID: 1})
	require.Same(t, ErrRefused, err)
	read()
	with.Calls(t, &s.log, "")

	saved := with.Must(c.Save(ctx, User{ID: 1, Name: "new"}))
	require.Same(t, saved, with.Must(c.FindByID(ctx, 1)))
	read()
	with.Calls(t, &s.log, "all")

	require.NoError(t, c.Remove(ctx, 1))
	read()
	with.Calls(t, &s.log, "find 1")

	require.NoError(t, c.RemoveAll(ctx))
	read()
	with.Calls(t, &s.log, "find 1; all")
	assert.Equal(t, "pong", c.Ping())
}

func TestErrorsAndRefusedResultsAreNotStored(t *testing.T) {
	s := &UserService{}
	c := with.Must(NewCachedUserService(s, with.Manager(t)))
	for range 2 {
		u, err := c.FindByID(t.Context(), -1)
		assert.Same(t, ErrRefused, err)
		assert.Equal(t, &User{Name: "partial"}, u)
		assert.Nil(t, with.Must(c.FindByID(t.Context(), 0)))
	}
	with.Calls(t, &s.log, "find -1; find 0; find -1; find 0")
}

func TestPutSeesWhatTheMethodAssigned(t *testing.T) {
	m, u := with.Manager(t), &User{}
	require.NoError(t, with.Must(NewCachedUserService(&UserService{}, m)).Insert(t.Context(), u))
	got, _ := with.Must(manager.Cache[int64, *User](m, "users")).Get(t.Context(), 99)
	assert.Same(t, u, got)
}

func TestTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &UserService{}
		c := with.Must(NewCachedUserService(s, with.Manager(t)))
		for _, want := range []string{"all", "", "all"} {
			with.Must(c.GetAll(t.Context()))
			with.Calls(t, &s.log, want)
			time.Sleep(50 * time.Second)
		}
	})
}

func TestConstructorRefusesAnotherValueType(t *testing.T) {
	m := with.Manager(t)
	with.Must(manager.Cache[int64, string](m, "users"))
	_, err := NewCachedUserService(&UserService{}, m)
	assert.ErrorContains(t, err, "users")
}
