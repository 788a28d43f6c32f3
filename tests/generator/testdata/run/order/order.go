package order

import (
	"context"
	"errors"

	"cases/probe"
)

type Doc struct{ ID int }

type Service struct {
	log    probe.Log
	serial int
	during func()
}

func (s *Service) next(what string) int {
	s.log.Add(what)
	s.serial++
	return s.serial
}

//cache:cacheable a space=s
func (s *Service) A(id int) int { return s.next("a") }

//cache:cacheable b space=s
func (s *Service) B(id int) int { return s.next("b") }

//cache:cacheable a,b space=s
func (s *Service) Both(id int) int { return s.next("both") }

//cache:cacheable a space=s key=doc.ID condition="doc != nil" unless="doc.ID > 10"
//cache:cacheable b space=s key=id condition="id != 0"
func (s *Service) Routed(doc *Doc, id int) int { return s.next("routed") }

//cache:cacheable a space=s key=id
//cache:put a space=s key=id condition=refresh
func (s *Service) Refreshable(ctx context.Context, id int, refresh bool) (int, error) {
	return s.next("refreshable"), nil
}

//cache:cacheable a space=s
//cache:put b space=s condition="result > 0 || id > 0" unless="id == 7"
func (s *Service) Forced(id int) int { return s.next("forced") }

//cache:evict b space=s
//cache:cacheable a space=s
func (s *Service) ReadAndEvict(id int) int { return s.next("read") }

//cache:evict a space=s
//cache:put a,b space=s key=id+0
func (s *Service) PutAndEvict(id int) int { return s.next("put") }

//cache:evict a,b space=s key=id beforeInvocation condition="Doc{id} != Doc{}"
func (s *Service) Early(id int) error {
	s.during()
	return errors.New("failed")
}

//cache:evict a allEntries beforeInvocation
func (s *Service) Panic() { s.during(); panic("boom") }
