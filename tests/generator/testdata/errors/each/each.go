package each

type User struct{ ID int64 }

type S interface {
	//cache:cacheable a each=id
	//cache:cacheable a by=result.ID
	One(id int) User
	//cache:cacheable a each=ids
	//cache:cacheable a each=ids by=result.ID
	//cache:cacheable a each=ids[1:]
	//cache:put a each=ids
	List(ids []int) []User
	//cache:cacheable a each=ids
	//cache:cacheable a each=names by=result.ID
	//cache:cacheable a each=names condition=len(item)>0
	Map(ids []int, names []string) map[string]User
	//cache:cacheable a each=ids
	Count(ids []int) int
	//cache:cacheable a each=ids
	Two(ids []int) ([]User, int)
	//cache:cacheable b each=ids
	//cache:cacheable c
	//cache:put b each=ids
	Mixed(ids []int) map[int]User
	//cache:cacheable d each=ids
	Scoped(tenant string, ids []int) map[int]User
}
