package identity

type User struct{ ID int64 }

type S interface {
	//cache:cacheable users
	Find(id int64) *User
	//cache:cacheable users
	Manager(id int64) *User
	//cache:cacheable users space=named
	ByName(name string) *User
	//cache:cacheable users space=named
	Count(name string) int
	//cache:put users key=u.ID value=u
	Save(u User)
	//cache:evict users
	Remove(id int)
	//cache:evict users
	RemoveFrom(tenant string, id int64)
	//cache:evict users space=nmaed allEntries
	//cache:evict usres allEntries
	//cache:evict users tags=`"all"`
	//cache:evict elsewhere
	//cache:evict users allEntries key=1
	Reset()
	//cache:put unread key=1 value=1
	//cache:put unread key=2 value=true
	Seed()
}
