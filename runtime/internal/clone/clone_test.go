package clone_test

import (
	"container/list"
	"context"
	"database/sql"
	"fmt"
	"io"
	"math"
	"math/big"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"os"
	"reflect"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unique"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/cachegen/cachegen/runtime/internal/clone"
)

func copyOf[T any](v T) T { return clone.For[T]().Copy(v) }

type record struct {
	Name   string
	tags   []string
	scores map[string][]int
	owner  *record
	extra  any
	grid   [2][]byte
	n      *big.Int
}

func sample() record {
	return record{
		Name: "a", tags: []string{"x"}, scores: map[string][]int{"k": {1}, "nil": nil, "empty": {}},
		owner: &record{Name: "b"}, extra: []any{map[int]int{1: 1}, record{tags: []string{"y"}}, new(1), 2, nil},
		grid: [2][]byte{{1}, nil}, n: big.NewInt(5),
	}
}

func TestCopyIsEqualAndApart(t *testing.T) {
	v := sample()
	c := copyOf(v)
	v.tags[0], v.scores["k"][0], v.scores["new"], v.owner.Name, v.grid[0][0] = "", 0, nil, "", 0
	extra := v.extra.([]any)
	extra[0].(map[int]int)[1], extra[1].(record).tags[0], *extra[2].(*int) = 0, "", 0
	v.n.SetInt64(6)
	assert.Equal(t, sample(), c)
}

func TestFlatTypesAreFree(t *testing.T) {
	type flat struct {
		id   int
		name string
		at   time.Time
	}
	p, v := clone.For[flat](), flat{1, "a", time.Now()}
	assert.Zero(t, testing.AllocsPerRun(10, func() { v, _ = p.Snapshot(p.Copy(v)) }))
}

type vertex struct {
	id    int
	edges []*vertex
	named map[*vertex]any
}

func TestGraphsKeepTheirForm(t *testing.T) {
	r, p := rand.New(rand.NewPCG(1, 2)), clone.For[[]*vertex]()
	for range 200 {
		graph := make([]*vertex, 1+r.IntN(30))
		for i := range graph {
			graph[i] = &vertex{id: i}
		}
		pick := func() *vertex { return graph[r.IntN(len(graph))] }
		for _, v := range graph {
			v.edges, v.named = []*vertex{pick(), pick()}, map[*vertex]any{pick(): pick()}
		}
		c := p.Copy(graph)
		for i, v := range graph {
			require.True(t, c[i] != v && c[i].id == i)
			for j, e := range v.edges {
				require.True(t, c[i].edges[j] == c[e.id])
			}
			for k, e := range v.named {
				require.True(t, c[i].named[c[k.id]] == c[e.(*vertex).id])
			}
		}
	}
}

func TestContainersInThemselves(t *testing.T) {
	m, s := map[string]any{}, make([]any, 1)
	m["self"], m["slice"], s[0] = m, s, s
	c := copyOf(m)
	c["mark"] = 1
	assert.Len(t, c["self"], 3)
	assert.Len(t, m, 2)
	outer := c["slice"].([]any)
	assert.True(t, &outer[0] == &outer[0].([]any)[0] && &outer[0] != &s[0])
}

func TestReferencesIntoOtherMemory(t *testing.T) {
	type item struct{ a, b int }
	type view struct {
		field *int
		index map[string]*item
		tail  []item
		all   *[]item
	}
	items := []item{{1, 2}, {3, 4}, {5, 6}}
	c := copyOf(view{&items[1].b, map[string]*item{"x": &items[2]}, items[1:], &items})
	all := *c.all
	assert.Equal(t, items, all)
	assert.NotSame(t, &items[0], &all[0])
	assert.Same(t, &all[1].b, c.field)
	assert.Same(t, &all[2], c.index["x"])
	assert.Same(t, &all[1], &c.tail[0])

	l := list.New()
	l.PushBack(1)
	l.PushBack(2)
	lc := copyOf(l)
	lc.Remove(lc.Front())
	assert.Equal(t, []any{2, 1, 1}, []any{lc.Front().Value, lc.Len(), l.Front().Value})
	assert.Nil(t, lc.Front().Next())

	b := new(strings.Builder)
	b.WriteString("a")
	bc := copyOf(b)
	bc.WriteString("b")
	assert.Equal(t, "a ab", b.String()+" "+bc.String())
}

func TestMapKeysThatNeverMatch(t *testing.T) {
	assert.Len(t, copyOf(map[float64][]int{math.NaN(): {1}, -math.NaN(): {2}}), 2)
}

func TestLongListNeedsNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	type cell struct{ next any }
	var head *cell
	for range 100_000 {
		head = &cell{head}
	}
	n := 0
	for c := copyOf(head); c != nil; c = c.next.(*cell) {
		n++
	}
	assert.Equal(t, 100_000, n)
}

type (
	byValue   struct{ copies int }
	byAddress struct{ copies int }
	byPointer struct{ copies int }
	embeds    struct {
		byValue
		list []int
	}
	figure interface{ Clone() figure }
	circle struct{ copies int }
	ring   struct{ *circle }
)

func (v byValue) Clone() byValue       { return byValue{v.copies + 1} }
func (v *byAddress) Clone() byAddress  { return byAddress{v.copies + 1} }
func (v *byPointer) Clone() *byPointer { return &byPointer{v.copies + 1} }
func (c *circle) Clone() figure        { return &circle{c.copies + 1} }

func TestCloneMethods(t *testing.T) {
	type all struct {
		a       []byValue
		b       map[int]byAddress
		c, same *byPointer
		none    *byPointer
		d       byPointer
		e       *byValue
		f       any
		g       embeds
		h       []figure
	}
	build := func(n int) all {
		p := &byPointer{n}
		return all{
			[]byValue{{n}}, map[int]byAddress{1: {n}}, p, p, nil, byPointer{n}, &byValue{n}, byValue{n},
			embeds{byValue{n}, []int{1}}, []figure{&circle{n}, ring{&circle{}}, (*circle)(nil), nil},
		}
	}
	p := clone.For[all]()
	c := p.Copy(build(0))
	assert.Equal(t, build(1), c)
	assert.Same(t, c.c, c.same)

	s, ok := p.Snapshot(build(0))
	assert.True(t, ok)
	assert.Equal(t, build(0), s)
	assert.Equal(t, build(0), p.Content(build(0)))
}

func TestWhatIsShared(t *testing.T) {
	type shared struct {
		at     time.Time
		zone   *time.Location
		addr   netip.Addr
		handle unique.Handle[string]
		typ    reflect.Type
		ch     chan int
		err    error
		ctx    context.Context
		file   *os.File
		db     any
	}
	v := &shared{
		time.Now(), time.Local, netip.MustParseAddr("fe80::1%a"), unique.Make("a"), reflect.TypeOf(1),
		make(chan int), fmt.Errorf("wrapped: %w", io.EOF), t.Context(), os.Stdin, new(sql.DB),
	}
	c := copyOf(v)
	assert.True(t, c != v && *c == *v)
	assert.Equal(t, 1, copyOf([]func() int{func() int { return 1 }})[0]())
}

func TestSynchronisedParts(t *testing.T) {
	type guarded struct {
		sync.Mutex
		rw    *sync.RWMutex
		once  sync.Once
		count atomic.Int64
		ptr   atomic.Pointer[[]int]
		value atomic.Value
		table sync.Map
		pool  sync.Pool
	}
	v := &guarded{rw: new(sync.RWMutex), pool: sync.Pool{New: func() any { return 7 }}}
	v.Lock()
	v.rw.RLock()
	v.once.Do(func() {})
	v.count.Store(3)
	numbers := []int{1}
	v.ptr.Store(&numbers)
	v.value.Store(numbers)
	v.table.Store("k", numbers)

	c := copyOf(v)
	numbers[0] = 2
	assert.True(t, c.TryLock() && c.rw.TryLock())
	c.once.Do(func() { t.Error("ran twice") })
	stored, _ := c.table.Load("k")
	assert.Equal(t, []any{int64(3), []int{1}, []int{1}, []int{1}, 7},
		[]any{c.count.Load(), *c.ptr.Load(), c.value.Load(), stored, c.pool.Get()})
}

func TestProtobufMessages(t *testing.T) {
	m, err := structpb.NewStruct(map[string]any{"a": []any{1, "x"}})
	require.NoError(t, err)
	size := proto.Size(m)
	c, ok := clone.For[*structpb.Struct]().Snapshot(m)
	require.True(t, ok)
	assert.True(t, proto.Equal(m, c))
	m.Fields["a"].GetListValue().Values = nil
	assert.Equal(t, size, proto.Size(c))
}

func TestSnapshotRefusesWhatIsLive(t *testing.T) {
	p := clone.For[any]()
	for _, v := range []any{
		make(chan int), t.Fail, unsafe.Pointer(t), context.Background(), t.Context(), os.Stdin, new(sql.Tx),
		new(sync.Mutex), new(atomic.Int32), new(struct{ mu sync.RWMutex }), &[1]sync.Once{},
		map[int]func(){1: t.Fail}, []struct{ c chan int }{{}, {make(chan int)}},
	} {
		c, ok := p.Snapshot([]any{1, v})
		assert.False(t, ok, "%T", v)
		assert.Nil(t, c)
	}
	for _, v := range []any{
		sample(), struct{ f func() }{}, (*sql.Tx)(nil), (*sync.Mutex)(nil), time.Now(), io.EOF, http.Header{"a": {"b"}},
	} {
		c, ok := p.Snapshot(v)
		assert.True(t, ok, "%T", v)
		assert.Equal(t, v, c)
	}
}

// This one means most under the race detector.
func TestSnapshotDoesNotReadPastWhatIsLive(t *testing.T) {
	type locked struct {
		m  map[int]int
		Mu sync.Mutex
	}
	type owned struct {
		m    map[int]int
		done chan int
	}
	a, b := &locked{}, &owned{done: make(chan int)}
	var wg sync.WaitGroup
	wg.Go(func() { a.m, b.m = map[int]int{}, map[int]int{} })
	for _, v := range []any{a, b} {
		_, ok := clone.For[any]().Snapshot(v)
		assert.False(t, ok)
	}
	wg.Wait()
}

func TestConcurrentCopies(t *testing.T) {
	p, v := clone.For[record](), sample()
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 50 {
				c := p.Copy(v)
				assert.Equal(t, v, c)
				c.tags[0] = "mine"
			}
		})
	}
	wg.Wait()
}

func BenchmarkCopy(b *testing.B) {
	p, v := clone.For[*record](), &record{Name: "a", tags: []string{"x", "y"}}
	for b.Loop() {
		p.Copy(v)
	}
}
