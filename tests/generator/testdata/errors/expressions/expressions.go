package expressions

import "context"

type User struct{ ID int }

type S struct{}

//cache:cacheable a key=usr.ID
//cache:cacheable a key=user.Id
//cache:cacheable a key=user.ID+
//cache:cacheable a key=result.ID
//cache:cacheable a key=nil
//cache:cacheable a key=User
//cache:cacheable a key=ctx
//cache:cacheable a key=item
//cache:cacheable a key=s.Get(ctx,user)
//cache:cacheable a key=strings.ToLower("A")
//cache:cacheable a condition=user.ID
//cache:cacheable a condition=true,false
//cache:cacheable a unless="result == 1"
//cache:cacheable a tags=user.ID
//cache:cacheable a tags="everyone"
//cache:cacheable a notFound=user
//cache:cacheable a notFound=42
//cache:evict a key=result.ID beforeInvocation
func (s *S) Get(ctx context.Context, user User) (*User, error) { return nil, nil }

//cache:put a
//cache:evict a key=result
//cache:cacheable a notFound=context.Canceled
func (s *S) Nothing(id int) {}
