package keys

import (
	"context"
	"time"

	"cases/probe"
)

type Filter struct {
	Names []string
	Attrs map[string]int
	Since time.Time
	Next  *Filter
}

type Big struct{ Words [200]int }

func (b *Big) First() int { return b.Words[0] }

type Finder struct {
	log    *probe.Log
	tenant string
}

//cache:cacheable keys
func (f Finder) Find(filter *Filter) int {
	f.log.Add("find")
	return len(filter.Names)
}

//cache:cacheable keys key=f.tenant,id
func (f Finder) Scoped(id int) string { return f.tenant }

//cache:cacheable keys
func (f Finder) Int(ctx context.Context, id int64) (*Big, error) { return &Big{}, nil }

//cache:cacheable keys
func (f Finder) Tuple(name string, n int, on bool) (string, int) { return name, n }

//cache:cacheable keys
func (f Finder) Whole(ctx context.Context, big Big) (Big, error) { return big, nil }

//cache:cacheable keys key=big.First() condition=n>0 unless=big.First()>n
func (f Finder) Part(ctx context.Context, big Big, n int) (int, error) { return n, nil }

//cache:cacheable keys space=refresh key=big.Words[0]
//cache:put keys space=refresh key=big.Words[0] condition=refresh
func (f Finder) Refreshable(ctx context.Context, big Big, refresh bool) (int, error) { return 0, nil }
