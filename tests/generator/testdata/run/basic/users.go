package basic

import (
	"context"
	"errors"

	"cases/probe"
)

type User struct {
	ID   int64
	Name string
}

var ErrRefused = errors.New("refused")

type UserService struct{ log probe.Log }

//cache:cacheable users key=id unless="result == nil"
func (s *UserService) FindByID(ctx context.Context, id int64) (*User, error) {
	s.log.Add("find", id)
	switch {
	case id < 0:
		return &User{Name: "partial"}, ErrRefused
	case id == 0:
		return nil, nil
	}
	return &User{ID: id}, nil
}

//cache:cacheable users space=all ttl=90s
func (s *UserService) GetAll(ctx context.Context) ([]User, error) {
	s.log.Add("all")
	return nil, nil
}

//cache:put users key=result.ID
//cache:evict users space=all allEntries
func (s *UserService) Save(ctx context.Context, u User) (*User, error) {
	if u.Name == "" {
		return nil, ErrRefused
	}
	return &u, nil
}

//cache:put users key=u.ID value=u
func (s *UserService) Insert(ctx context.Context, u *User) error {
	u.ID = 99
	return nil
}

//cache:evict users
func (s *UserService) Remove(ctx context.Context, id int64) error { return nil }

//cache:evict name=users allEntries=true
func (s *UserService) RemoveAll(ctx context.Context) error { return nil }

func (s *UserService) Ping() string { return "pong" }

func (s *UserService) private() {}
