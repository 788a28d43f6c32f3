package each

import (
	"context"
	"errors"
	"fmt"

	"cases/probe"
)

type User struct {
	ID   int
	Team string
}

type IDs []int

type Tag string

var ErrMissing = errors.New("missing")

//cache:config name=users
type Store struct{ log probe.Log }

func users(ids []int) (list []*User) {
	for i := len(ids) - 1; i >= 0; i-- {
		if ids[i] > 0 {
			list = append(list, &User{ids[i], fmt.Sprint("team", ids[i]%2)})
		}
	}
	return list
}

func byID(list []*User) map[int]*User {
	m := map[int]*User{}
	for _, u := range list {
		m[u.ID] = u
	}
	return m
}

//cache:cacheable space=id notFound=ErrMissing tags=`fmt.Sprint("user", id), result.Team`
func (s *Store) One(ctx context.Context, id int) (*User, error) {
	s.log.Add("one", id)
	if id <= 0 {
		return nil, ErrMissing
	}
	return users([]int{id})[0], nil
}

//cache:cacheable space=id each=ids notFound=ErrMissing unless="result.ID == 13" tags=result.Team
func (s *Store) Map(ctx context.Context, ids IDs) (map[int]*User, error) {
	s.log.Add("map", ids)
	if ids[0] == 500 {
		return nil, errors.ErrUnsupported
	}
	return byID(users(ids)), nil
}

//cache:cacheable space=id each=ids by=result.ID condition=len(ids)<5 tags=`fmt.Sprint("user", item)`
func (s *Store) List(ids ...int) []*User {
	s.log.Add("list", ids)
	return append(users(ids), nil)
}

//cache:cacheable each=ids key=tenant,item condition=`tenant != ""`
//cache:cacheable spare each=ids key=tenant,item unless=item>1
func (s *Store) Tenant(ctx context.Context, tenant string, ids []int) (map[int]string, error) {
	s.log.Add("tenant", tenant, ids)
	m := map[int]string{}
	for _, id := range ids {
		m[id] = tenant
	}
	return m, nil
}

//cache:put space=id each=list key=item.ID condition="item != nil" tags=item.Team
func (s *Store) SaveAll(ctx context.Context, list []*User) error { return nil }

//cache:put space=id each=result key=item.ID
func (s *Store) Search(team string) []*User { return users([]int{7, 8}) }

//cache:put space=id each=ids
func (s *Store) ReloadMap(ids []int) map[int]*User { return byID(users(ids)) }

//cache:put space=id each=ids by=result.ID unless="result.ID == 13"
func (s *Store) ReloadList(ids []int) []*User { return users(ids) }

//cache:evict space=id each=ids
func (s *Store) Remove(ids IDs) {}

//cache:evict space=id each=list key=item.ID condition="item.ID > 1" beforeInvocation
func (s *Store) RemoveUsers(list []User) {}

//cache:evict tags=team
func (s *Store) Disband(team Tag) {}

//cache:evict tags=tags beforeInvocation
func (s *Store) Drop(tags ...string) {}

//cache:evict space=id each=list key=item.ID tags=item.Team
func (s *Store) Purge(list ...User) {}
