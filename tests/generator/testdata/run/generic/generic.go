package generic

import (
	"context"
	"net/url"
)

type Entity[K comparable] interface{ Key() K }

type Repo[K comparable, E Entity[K]] struct {
	rows  map[K]E
	calls int
}

//cache:cacheable rows
func (r *Repo[ID, Row]) Get(ctx context.Context, id ID) (Row, error) {
	r.calls++
	return r.rows[id], nil
}

//cache:cacheable rows each=ids by=result.Key()
func (r *Repo[K, E]) Many(ids []K) (rows []E) {
	r.calls++
	for _, id := range ids {
		rows = append(rows, r.rows[id])
	}
	return rows
}

//cache:cacheable pages condition="from != *new(A)"
func (r *Repo[A, _]) Page(from A, size int) ([]A, bool) { r.calls++; return []A{from}, true }

//cache:put rows key=row.Key() value=row
func (r *Repo[K, E]) Save(row E) { r.rows[row.Key()] = row }

type Reader[K ~int | ~string, V any] interface {
	//cache:cacheable read condition="key != *new(K)"
	Read(key K) V
}

type Links interface {
	Reader[string, *url.URL]
}

type blank[_ any] struct{}

//cache:cacheable blank
func (blank[T]) Echo(v T) T { return v }
