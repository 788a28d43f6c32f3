package embedding

import (
	"io"

	"cases/run/embedding/lib"
)

type Getter interface {
	//cache:cacheable values
	Get(id int) int
	io.Closer
}

type Setter interface {
	//cache:put values key=id value=v
	Set(id, v int)
	Get(int) int
	io.Closer
}

// Store has only inherited directives, and overlapping methods.
type Store interface {
	Setter
	Getter
	flush()
}

// Strict replaces the directive that it would inherit.
type Strict interface {
	Getter
	//cache:cacheable strict condition=n>0
	Get(n int) int
}

// Mock gets no decorator.
type Mock struct{ Store }

type Auth interface {
	lib.Issuer
	lib.Sealed
}

type base struct {
	prefix string
	calls  int
}

func (b *base) scope() string { return b.prefix }

//cache:cacheable labels key=(*base).scope(b),b.prefix,id
func (b *base) Label(id int) string { b.calls++; return b.prefix }

//cache:config decorator=Front
type Outer struct {
	base
	Getter
	*lib.Impl
}
