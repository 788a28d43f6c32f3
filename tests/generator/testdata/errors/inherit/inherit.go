package inherit

import "cases/errors/inherit/lib"

type A interface {
	//cache:cacheable a
	Get(id int) int
}

type B interface {
	//cache:cacheable b
	Get(id int) int
}

type Both interface {
	A
	B
}

type Heir interface{ lib.Lib }

func NewCachedA() {}
