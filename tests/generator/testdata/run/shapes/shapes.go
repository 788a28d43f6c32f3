package shapes

import (
	"context"
	"errors"
	"io/fs"

	"cases/probe"
)

// Session is a context of the program's own.
type Session struct {
	context.Context
	User string
}

type Fault struct{}

func (*Fault) Error() string { return "fault" }

//cache:config name=shapes decorator=Memo
type Shapes struct {
	log  probe.Log
	gate chan struct{}
}

//cache:cacheable space=bare
func (s *Shapes) Bare() int { s.log.Add("bare"); return 0 }

//cache:cacheable space=void condition=n>0
func (s *Shapes) Void(n int) { s.log.Add("void", n) }

//cache:cacheable space=check
func (s *Shapes) Check(ctx context.Context, n int) error {
	s.log.Add("check", n)
	if n < 0 {
		return errors.ErrUnsupported
	}
	return nil
}

//cache:cacheable space=pair unless=!found
func (s *Shapes) Pair(a, b string) (text string, found bool, err error) {
	s.log.Add("pair", a, b)
	return a + b, a != "", nil
}

//cache:put space=pair
func (s *Shapes) SetPair(a, b string) (string, bool, error) { return "set", true, nil }

//cache:put space=pair key=a,b value=text,true
func (s *Shapes) SetText(a, b, text string) {}

//cache:cacheable space=late
func (s *Shapes) LateContext(n int, ctx context.Context) (int, int) {
	s.log.Add("late", n)
	return n, -n
}

//cache:cacheable space=sum
func (s *Shapes) Sum(_ context.Context, _ string, ns ...int) int {
	s.log.Add("sum", ns)
	return len(ns)
}

//cache:cacheable space=slow
func (s *Shapes) Slow(ctx context.Context) string { s.log.Add("slow"); <-s.gate; return "done" }

//cache:cacheable space=solo sync=false
func (s *Shapes) Solo(ctx context.Context) (string, error) {
	s.log.Add("solo")
	<-s.gate
	return "done", nil
}

//cache:cacheable space=file notFound=fs.ErrNotExist,errors.ErrUnsupported
func (s *Shapes) File(name string) ([]byte, error) {
	s.log.Add("file", name)
	return nil, &fs.PathError{Path: name, Err: fs.ErrNotExist}
}

//cache:cacheable space=session key=session.User
func (s *Shapes) Greet(session *Session) (string, error) {
	s.log.Add("greet")
	return session.User, nil
}

//cache:evict space=bare key=struct{}{}
func (s *Shapes) Reset(fail bool) *Fault {
	if fail {
		return &Fault{}
	}
	return nil
}

func (s *Shapes) Logf(string, ...any) {}

func (s *Shapes) Exotic(in <-chan [2]byte, _ chan (<-chan int), f func(int, ...string) error, v struct {
	A int `json:"a"`
	fs.FS
}) interface{ Len() int } {
	return nil
}
