// Package constrained has type parameters where a slice, a map or a string is wanted.
package constrained

type Batches[K ~string, S ~[]K, M ~map[K]int] interface {
	//cache:cacheable counts each=ids tags=item
	Counts(ids S) (M, error)

	//cache:cacheable names each=ids by=result
	Known(ids S) S

	//cache:put counts each=ids
	Recount(ids S) M

	//cache:evict counts each=ids
	Drop(ids S)
}
