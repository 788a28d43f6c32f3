package builtins

type error struct{}

func len() {}

func cap() {}

var true, nil = 1, 2

type S interface {
	//cache:cacheable users each=ids
	Find(ids []int) map[int]string
}
