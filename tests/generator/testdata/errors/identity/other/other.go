package other

import "cases/errors/identity"

type T interface {
	//cache:cacheable users
	Load(id int64) *identity.User
	//cache:evict users
	Drop(id uint64)
}
