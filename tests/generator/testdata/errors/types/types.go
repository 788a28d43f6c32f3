package types

import (
	"context"
	"database/sql"
	"io"
	"iter"
	"net/http"
)

type Query struct {
	Options []struct{ Visit func() }
}

type Session struct{ context.Context }

type Fault struct{ error }

type S interface {
	//cache:cacheable a
	Func(f func()) int
	//cache:cacheable a
	Chan(c chan int) int
	//cache:cacheable a
	Nested(q *Query) int
	//cache:cacheable a
	Session(s Session) int
	//cache:cacheable a
	Stream() <-chan int
	//cache:cacheable a
	Seq() iter.Seq2[int, error]
	//cache:cacheable a
	Open() (io.ReadCloser, error)
	//cache:put a
	Rows() (*sql.Rows, error)
	//cache:cacheable a
	Fetch() (*http.Response, error)
	//cache:cacheable a
	Custom() (int, *Fault)
	//cache:cacheable a
	Backwards() (error, int)
	Broken(x Undefined)
}

type Incomplete struct{ Missing }

//cache:cacheable b
func (Incomplete) Get() int { return unrelated }
