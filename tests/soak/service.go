package main

import (
	"context"
	"errors"
	"strconv"
)

//go:generate go tool cachegen

const (
	rowCount  = 1024
	groupSize = 16
)

var errDeleted = errors.New("the row is deleted")

// Row is one version of a row of the store.
type Row struct {
	ID      int
	Version int64
	Doomed  bool // written by a transaction that will roll back
	Body    string
}

// Service is what the instances decorate.
type Service interface {
	//cache:cacheable rows tags=tagOf(id) notFound=errDeleted
	Find(ctx context.Context, id int) (Row, error)

	//cache:cacheable rows each=ids tags=tagOf(item) notFound=errDeleted
	FindAll(ctx context.Context, ids []int) (map[int]Row, error)

	//cache:cacheable queries space=groups
	Group(ctx context.Context, group int) (map[int]Row, error)

	// Echo is called with words that never repeat, so that whatever the caches
	// keep for a key or a tag shows as growth.
	//
	//cache:cacheable queries space=echoes tags=word ttl=500ms
	Echo(ctx context.Context, word string) (string, error)

	//cache:put rows key=id tags=tagOf(id)
	//cache:evict queries space=groups key=groupOf(id)
	Save(ctx context.Context, id int) (Row, error)

	//cache:put rows each=result key=item.ID tags=tagOf(item.ID)
	//cache:evict queries space=groups each=ids key=groupOf(item)
	SaveAll(ctx context.Context, ids []int) ([]Row, error)

	//cache:evict rows key=id beforeInvocation
	//cache:evict queries space=groups key=groupOf(id)
	Touch(ctx context.Context, id int) (Row, error)

	//cache:evict rows key=id
	//cache:evict queries space=groups key=groupOf(id)
	Delete(ctx context.Context, id int) (Row, error)

	//cache:evict rows tags=tagOf(group*groupSize)
	//cache:evict queries space=groups key=group
	TouchGroup(ctx context.Context, group int) ([]Row, error)

	//cache:evict rows allEntries
	//cache:evict queries space=groups allEntries
	TouchAll(ctx context.Context) ([]Row, error)
}

func groupOf(id int) int { return id / groupSize }

func tagOf(id int) string { return "group:" + strconv.Itoa(groupOf(id)) }

func membersOf(group int) []int { return span(group*groupSize, groupSize) }

func span(first, n int) []int {
	ids := make([]int, n)
	for i := range ids {
		ids[i] = first + i
	}
	return ids
}
