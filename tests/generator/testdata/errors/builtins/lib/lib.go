package lib

type S interface {
	//cache:cacheable lib key=max(a,b)
	Find(a, b int) string
}
