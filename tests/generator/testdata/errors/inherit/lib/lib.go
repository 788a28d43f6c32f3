package lib

func fold(s string) string { return s }

type hidden struct{}

type Lib interface {
	//cache:cacheable lib key=fold(s)
	Folded(s string) int
	//cache:cacheable lib
	Hidden() hidden
}
