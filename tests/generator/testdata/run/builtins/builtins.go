// Package builtins redeclares builtins that its output can do without.
package builtins

import "database/sql/driver"

type (
	any  struct{}
	byte = uint8
)

func new() {}

func min(a, _ int) int { return a }

type Store interface {
	driver.ValueConverter

	//cache:cacheable builtins key=min(a,b)
	Pick(a, b int) []byte

	//cache:cacheable builtins each=make key=item tags=string sync=false
	//cache:evict other each=make key=item,true condition=nil
	Batch(make []int64, string string, true, nil bool, len, append, error int) (map[int64]any, error)
}

type Generic[len comparable, true interface{}] struct{}

//cache:cacheable generic each=ids
func (Generic[K, V]) Get(ids []K) map[K]V { return nil }
