package syntax

type S struct{}

//cache:cachable users
//cache:cacheEvict users
//cache:frobnicate
//cache:cacheable users kye=id
//cache:cacheable users allEntries
//cache:evict users unless=true
//cache:cacheable users key=id key=id
//cache:cacheable users key=
//cache:cacheable users unless=result == 0
//cache:cacheable users unless="result == 0
//cache:cacheable users sync=no
//cache:cacheable users, admins
//cache:cacheable users,users
//cache:cacheable users ttl=5
//cache:cacheable users ttl=-1s
//cache:cacheable
//cache:config name=users
func (S) Get(id int) int { return id }

// cache:cacheable users
func (S) Spaced() {}

//cahce:evict users
func (S) Swapped() {}

// cache: put this way, it is prose.
func (S) Prose() {}

//cache:cacheable users

func (S) Detached() {}

//cache:cacheable users
func Free() {}

//cache:cacheable users
type T struct {
	//cache:evict users
	Field func()
}

type I interface {
	Trailing() //cache:cacheable users
}

//cache:config decorator=9lives
//cache:config name=users
type U struct{}

//cache:config decorator=T
type V struct{}

type Number interface {
	~int
	//cache:cacheable users
	Abs() int
}
