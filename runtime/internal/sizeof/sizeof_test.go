package sizeof

import (
	"container/list"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"runtime"
	"runtime/metrics"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func of[T any](t *testing.T, v T) int64 {
	t.Helper()
	n, complete := For[T]().Of(&v, Limits{})
	require.True(t, complete)
	return n
}

func text(n int) string { return strings.Repeat("x", n) }

func TestClassMatchesTheAllocator(t *testing.T) {
	s := []metrics.Sample{{Name: "/gc/heap/allocs-by-size:bytes"}}
	metrics.Read(s)
	// Each bucket runs from one past a class to one past the next.
	edges := s[0].Value.Float64Histogram().Buckets
	for i := 1; i < len(edges)-1; i++ {
		for n := int64(edges[i-1]); n < int64(edges[i]); n++ {
			if Class(n) != int64(edges[i])-1 {
				require.EqualValues(t, edges[i]-1, Class(n), "%d bytes", n)
			}
		}
	}
	assert.EqualValues(t, 40960, Class(32769))
	assert.Zero(t, Class(0))
}

func TestFlatTypes(t *testing.T) {
	type row struct {
		ID   int64
		At   time.Time
		Addr netip.Addr
		Sum  [32]byte
		None [0]*int
		mu   sync.Mutex
	}
	assert.True(t, For[row]().Flat())
	assert.False(t, For[struct{ s [2]string }]().Flat())
	n, complete := For[row]().Of(&row{mu: sync.Mutex{}}, Limits{})
	assert.Zero(t, n)
	assert.True(t, complete)
}

func TestReferences(t *testing.T) {
	type hidden struct {
		name string
		data []byte
		next *[64]byte
		pair [2]string
	}
	assert.EqualValues(t, 112, of(t, text(100)))
	assert.EqualValues(t, 1024, of(t, make([]byte, 1, 1000)), "by capacity")
	assert.EqualValues(t, 48+1024+64+2*32, of(t, hidden{text(40), make([]byte, 1024), new([64]byte), [2]string{text(32), text(32)}}))
	assert.Zero(t, of(t, hidden{}))
	assert.EqualValues(t, 64, of[any](t, new([64]byte)), "a pointer in an interface")
	assert.EqualValues(t, 64, of[any](t, struct{ p *[64]byte }{new([64]byte)}), "a struct held directly")
	assert.EqualValues(t, 2*word+112, of[any](t, text(100)), "a boxed string")
	assert.Zero(t, of[any](t, (*int)(nil)))
	assert.Greater(t, of[io.Reader](t, strings.NewReader(text(4096))), int64(4096))
	assert.Greater(t, of(t, make(chan int64, 512)), int64(4096))
}

func TestAtomicsAreFollowed(t *testing.T) {
	var v struct {
		p atomic.Pointer[[1024]byte]
		v atomic.Value
	}
	v.p.Store(new([1024]byte))
	v.v.Store(new([2048]byte))
	assert.Equal(t, 3072+Class(3*word), of(t, &v))
}

func TestSharedMemoryCountsOnce(t *testing.T) {
	p, buf, s, m := new([1024]byte), make([]byte, 2048), text(4096), map[int]int{1: 1}
	assert.EqualValues(t, 1024, of(t, [3]*[1024]byte{p, p, p}))
	assert.EqualValues(t, 2048, of(t, [3][]byte{buf[100:], buf, buf[5:10:10]}))
	assert.EqualValues(t, 4096, of(t, [3]string{s[9:99], s, s}))
	assert.Equal(t, of(t, m), of(t, [2]map[int]int{m, m}))
	assert.EqualValues(t, 2048, of(t, [2]any{&buf[700], (*[2048]byte)(buf)}), "a pointer to an element")
	assert.EqualValues(t, 2*1024, of(t, [2]*[1024]byte{p, new([1024]byte)}), "neighbours are not one")
}

type link struct {
	next *link
	_    [64 - word]byte
}

func chain(n int) (head *link) {
	for range n {
		head = &link{next: head}
	}
	return head
}

func TestCycles(t *testing.T) {
	ring := chain(100)
	last := ring
	for last.next != nil {
		last = last.next
	}
	last.next = ring
	assert.EqualValues(t, 6400, of(t, ring))
	n, _ := For[link]().Of(ring, Limits{})
	assert.EqualValues(t, 6400-64, n, "the value itself is not counted")

	m := map[string]any{}
	m["self"] = m
	assert.Equal(t, of(t, map[string]any{"self": nil}), of(t, m))
	s := make([]any, 1)
	s[0] = s
	assert.Less(t, of(t, s), int64(64))
}

func TestWhatTheProcessSharesIsFree(t *testing.T) {
	type shared struct {
		At    time.Time
		Zone  *time.Location
		Type  reflect.Type
		Ctx   context.Context
		Log   *slog.Logger
		Label string
		Any   [3]any
	}
	zone := time.FixedZone(text(10), 1234)
	assert.Zero(t, of(t, shared{
		time.Now().In(zone), zone, reflect.TypeFor[int](), t.Context(), slog.Default(),
		"a literal", [3]any{zone, reflect.TypeFor[int](), true},
	}))
}

type (
	stated    struct{ data []byte }
	statedPtr struct{ n int64 }
	embeds    struct {
		*statedPtr
		more []byte
	}
	overrides struct{ stated }
)

func (stated) CacheSize() int64       { return 1000 }
func (s *statedPtr) CacheSize() int64 { return s.n }
func (overrides) CacheSize() int64    { return 7 }

func TestStatedSizes(t *testing.T) {
	s, p := stated{data: make([]byte, 1<<20)}, &statedPtr{500}
	assert.EqualValues(t, 1000, of(t, s))
	assert.EqualValues(t, 1000, of(t, &s))
	assert.EqualValues(t, 1000, of[any](t, s))
	assert.EqualValues(t, 500, of(t, *p), "a pointer receiver")
	assert.EqualValues(t, 500, of(t, [2]*statedPtr{p, p}))
	assert.EqualValues(t, 1000+Class(3*word), of(t, &struct{ s stated }{s}))
	assert.Equal(t, of(t, map[int]int64{1: 1})+500, of(t, map[int]statedPtr{1: *p}))
	assert.Zero(t, of(t, (*statedPtr)(nil)))
	assert.Zero(t, of(t, &statedPtr{-1}))
	assert.Positive(t, of(t, [2]statedPtr{{math.MaxInt64}, {math.MaxInt64}}), "no overflow")
	assert.EqualValues(t, 500+64, of(t, embeds{p, make([]byte, 64)}), "a promoted method speaks for its field")
	assert.Zero(t, of(t, embeds{}))
	assert.EqualValues(t, 7, of(t, &overrides{s}))
}

func TestLimits(t *testing.T) {
	head := chain(100)
	n, complete := For[*link]().Of(&head, Limits{MaxDepth: 10})
	assert.False(t, complete)
	assert.EqualValues(t, 11*64, n)
	_, complete = For[*link]().Of(&head, Limits{MaxDepth: 100, MaxObjects: 100})
	assert.True(t, complete)

	head = chain(2 * deepest)
	_, complete = For[*link]().Of(&head, Limits{MaxDepth: math.MaxInt, MaxObjects: math.MaxInt})
	assert.False(t, complete, "the stack is protected")
}

func TestPastTheObjectLimitTheRestIsEstimated(t *testing.T) {
	type wide struct {
		rows  [][]string
		index map[int]string
	}
	v := wide{index: map[int]string{}}
	for i := range 2000 {
		v.rows = append(v.rows, []string{text(64), text(100)})
		v.index[i] = text(200)
	}
	n, complete := For[wide]().Of(&v, Limits{MaxObjects: 50})
	assert.False(t, complete)
	assert.InEpsilon(t, of(t, v), n, 0.02)
}

type guardedMap struct {
	mu    sync.Mutex
	m     map[int]string
	child *locksParent
}

type locksParent struct{ parent *guardedMap }

func (l *locksParent) CacheSize() int64 {
	l.parent.mu.Lock()
	defer l.parent.mu.Unlock()
	return 1 << 20
}

func TestStructsWithMutexes(t *testing.T) {
	g := &guardedMap{m: map[int]string{0: text(4096)}}
	g.child = &locksParent{g}
	assert.Greater(t, of(t, g), int64(1<<20+4096))

	plan := For[*guardedMap]()
	g.mu.Lock()
	_, complete := plan.Of(&g, Limits{})
	g.mu.Unlock()
	assert.False(t, complete)

	var wg sync.WaitGroup
	wg.Go(func() {
		for i := range 5000 {
			g.mu.Lock()
			g.m[i%50] = text(i % 9)
			g.mu.Unlock()
		}
	})
	for range 500 {
		n, _ := plan.Of(&g, Limits{})
		require.Positive(t, n)
	}
	wg.Wait()
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func mapOf[K comparable, V any](n int, entry func(int) (K, V)) func() any {
	return func() any {
		m := map[K]V{}
		for i := range n {
			k, v := entry(i)
			m[k] = v
		}
		return m
	}
}

func TestEstimatesMatchTheLiveHeap(t *testing.T) {
	values := map[string]func() any{
		"big.Int":      func() any { return new(big.Int).Lsh(big.NewInt(1), 5000) },
		"pointers":     func() any { return make([]*int, 128) },
		"set":          mapOf(100, func(i int) (int64, struct{}) { return int64(i), struct{}{} }),
		"large values": mapOf(20, func(i int) (int, [200]byte) { return i, [200]byte{} }),
		"list": func() any {
			l := list.New()
			for i := range 50 {
				l.PushBack(text(20 + i))
			}
			return l
		},
		"sync.Map": func() any {
			m := new(sync.Map)
			for i := range 200 {
				m.Store(text(20+i), text(50))
			}
			return m
		},
		"JSON": func() (v any) {
			doc := `{"identifier": 1234.5, "description": "` + text(90) + `", "children": [{"first name": "` + text(30) + `"}, null, true]}`
			require.NoError(t, json.Unmarshal([]byte(doc), &v))
			return v
		},
	}
	for _, n := range []int{0, 3, 8, 9, 14, 15, 100, 896, 897, 5000} {
		values[fmt.Sprint("map of ", n)] = mapOf(n, func(i int) (int, string) { return i, text(24) })
	}
	plan := For[any]()
	for name, build := range values {
		kept := make([]any, 2<<20/of(t, build()))
		before := liveHeap()
		for i := range kept {
			kept[i] = build()
		}
		actual := liveHeap() - before
		var estimate int64
		for i := range kept {
			n, _ := plan.Of(&kept[i], Limits{})
			estimate += n
		}
		assert.InEpsilon(t, actual, estimate, 0.08, name)
	}
}

func BenchmarkOf(b *testing.B) {
	type user struct {
		ID          int64
		Name, Email string
		Roles       []string
		Created     time.Time
	}
	v, plan := &user{1, text(12), text(25), []string{text(5), text(6)}, time.Now()}, For[*user]()
	b.ReportAllocs()
	for b.Loop() {
		plan.Of(&v, Limits{})
	}
}
