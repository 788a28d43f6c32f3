package keys_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"
	"unique"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/cachegen/cachegen/runtime/internal/keys"
)

func plan[K any](t testing.TB) *keys.Plan[K] {
	t.Helper()
	p, err := keys.For[K]()
	require.NoError(t, err)
	return p
}

func hash[K any](t testing.TB, p *keys.Plan[K], k K) uint64 {
	t.Helper()
	h, ok := p.Hash(&k)
	require.True(t, ok, "the key does not hash")
	return h
}

// partition checks that keys are equal, by every measure, exactly when they are in one group.
func partition[K any](t *testing.T, groups ...[]K) {
	t.Helper()
	p := plan[K](t)
	for i, left := range groups {
		for j, right := range groups {
			for _, a := range left {
				for _, b := range right {
					b = p.Clone(b)
					where := fmt.Sprintf("%T, groups %d and %d", a, i, j)
					assert.Equal(t, i == j, hash(t, p, a) == hash(t, p, b), where)
					assert.Equal(t, i == j, p.Equal(&a, &b), where)
					assert.Equal(t, i == j, p.Encode(&a) == p.Encode(&b), where)
				}
			}
		}
	}
}

// decodes is partition for keys that can be rebuilt.
func decodes[K any](t *testing.T, groups ...[]K) {
	t.Helper()
	partition(t, groups...)
	p := plan[K](t)
	for i, g := range groups {
		back, ok := p.Decode(p.Encode(&g[0]))
		assert.True(t, ok && p.Equal(&g[0], &back), "%T, group %d", back, i)
	}
}

func of[K any](ks ...K) []K { return ks }

type (
	stamp time.Time
	id    int64
	link  struct{ next *link }
	pair  struct{ a, b string }
)

func TestScalars(t *testing.T) {
	otherNaN, minusZero := math.Float64frombits(0xfff8000000000123), math.Copysign(0, -1)
	decodes(t, of(math.NaN(), otherNaN), of(0, minusZero), of(1.0), of(math.Inf(1)))
	decodes(t, of(float32(math.NaN()), float32(otherNaN)), of(0, float32(minusZero)))
	decodes(t, of(complex(0, math.NaN()), complex(minusZero, otherNaN)), of(1i), of(1+0i))
	decodes(t, of(complex64(1i)), of(complex64(1)))
	decodes(t, of[int16](-1), of[int16](math.MinInt16), of[int16](255))
	decodes(t, of(pair{"a", "bc"}), of(pair{"ab", "c"}), of(pair{"abc", ""}), of(pair{"", "abc"}), of(pair{"\xff", ""}))
	decodes(t, of("aaaa"), of("aaaaa"), of(""), of("\x00"), of(strings.Repeat("a", 300)))
	decodes(t, of(struct{}{}))
}

func TestPaddingBlankFieldsAndLocksDoNotCount(t *testing.T) {
	type padded struct {
		a  byte
		b  uint32
		_  uint32
		mu sync.Mutex
		_  [0]func()
	}
	dirty := new(padded)
	for i := range 12 {
		*(*byte)(unsafe.Add(unsafe.Pointer(dirty), i)) = 0xff
	}
	dirty.a, dirty.b = 1, 2
	dirty.mu.Lock()
	decodes(t, of(dirty, &padded{a: 1, b: 2}), of(&padded{a: 1, b: 3}))
}

func TestReferences(t *testing.T) {
	decodes(t, of[*int](nil), of(new(0), new(0)), of(new(1)))
	decodes(t, of[**int](nil), of(new(*int)), of(new(new(0))))
	decodes(t, of[[]int](nil), of([]int{}, make([]int, 0, 9)), of([]int{0}), of([]int{0, 0}))
	decodes(t, of([][]byte{{1}, {}}), of([][]byte{{}, {1}}), of([][]byte{{1}, nil}))
	decodes(t, of(make([]struct{}, 2)), of(make([]struct{}, 3)))
	decodes(t, of([2]string{"a", ""}), of([2]string{"", "a"}))
	shared := new(1)
	decodes(t, of([]*int{shared, shared}, []*int{new(1), new(1)}))
}

func TestMaps(t *testing.T) {
	type m = map[string]int
	decodes(t, of(m(nil)), of(m{}), of(m{"a": 1, "b": 2}, m{"b": 2, "a": 1}), of(m{"a": 2, "b": 1}), of(m{"a": 1}), of(m{"b": 1}))
	type byPointer = map[*int]bool
	decodes(t,
		of(byPointer{new(1): true, new(1): true, new(2): true}, byPointer{new(2): true, new(1): true, new(1): true}),
		of(byPointer{new(1): true, new(2): true, new(2): true}))
	nan := math.NaN()
	decodes(t, of(map[float64]int{nan: 1, -nan: 2}, map[float64]int{nan: 2, -nan: 1}), of(map[float64]int{nan: 1, -nan: 1}))
	decodes(t, of(map[any]struct{}{1: {}, nil: {}}), of(map[any]struct{}{"1": {}, nil: {}}))
}

func TestLibraryTypes(t *testing.T) {
	paris, err := time.LoadLocation("Europe/Paris")
	require.NoError(t, err)
	again, err := time.LoadLocation("Europe/Paris")
	require.NoError(t, err)
	now := time.Now()
	decodes(t, of(now, now.Round(0), now.In(paris)), of(now.Add(1)), of(time.Time{}), of(time.Unix(0, 0)))
	decodes(t, of(stamp(now), stamp(now.UTC())), of(stamp{}))
	decodes(t, of(paris, again), of(time.UTC), of(time.Local), of[*time.Location](nil), of(time.FixedZone("", 1)), of(time.FixedZone("", 2)))

	addr := netip.MustParseAddr
	decodes(t, of(addr("192.0.2.1"), netip.AddrFrom4([4]byte{192, 0, 2, 1})), of(addr("::ffff:192.0.2.1")),
		of(addr("fe80::1%a")), of(addr("fe80::1%b")), of(addr("::")), of(netip.Addr{}))
	decodes(t, of(netip.MustParsePrefix("192.0.2.0/24")), of(netip.MustParsePrefix("192.0.2.0/25")))

	one := big.NewInt(1)
	decodes(t, of(new(big.Int), new(big.Int).Sub(one, one)), of(one), of(big.NewInt(-1)), of(new(big.Int).Lsh(one, 200)))
	decodes(t, of(unique.Make("a"), unique.Make("a")), of(unique.Make("")), of(unique.Handle[string]{}))
	partition(t, of(unique.Make(pair{"a", "b"})), of(unique.Make(pair{})))
	partition(t, of(reflect.TypeOf(1), reflect.TypeFor[int]()), of(reflect.TypeOf(id(1))), of(reflect.TypeOf(t.Fail)), of[reflect.Type](nil))

	used := durationpb.New(time.Second)
	_, err = proto.Marshal(used)
	require.NoError(t, err)
	decodes(t, of(used, durationpb.New(time.Second)), of(durationpb.New(1)))
}

func TestInterfaces(t *testing.T) {
	decodes(t, of[any](nil), of[any](1), of[any](int64(1)), of[any](id(1)), of[any]("1"), of[any]((*int)(nil)),
		of[any](new(1), new(1)), of[any](link{}), of[any](link{&link{}}), of[any]([]any{1}), of[any](map[int]any{1: nil}),
		of[any]([1]*int{new(1)}), of[any](struct{}{}))
	decodes(t, of(errors.New("a"), errors.New("a")), of(errors.New("b")), of[error](nil), of(context.DeadlineExceeded))

	p, fresh := plan[any](t), plan[any](t)
	_, ok := fresh.Decode(p.Encode(new(any(id(1)))))
	assert.False(t, ok, "a type that the plan has not met")
	back, ok := fresh.Decode(p.Encode(new(any("x"))))
	assert.True(t, ok)
	assert.Equal(t, "x", back)
}

func TestTypesOfOneNameNeverShareAnEncoding(t *testing.T) {
	first := func() any { type local int; return local(1) }()
	second := func() any { type local int; return local(1) }()
	reshaped := func() any { type local uint; return local(1) }()
	partition(t, of(first), of(reshaped))

	p := plan[any](t)
	hash(t, p, first)
	for _, k := range of[any](second, reflect.TypeOf(second)) {
		_, ok := p.Hash(&k)
		assert.False(t, ok)
	}
}

func refusal[K any]() error {
	_, err := keys.For[K]()
	return err
}

func TestForNamesTheField(t *testing.T) {
	type inner struct{ Done chan int }
	assert.ErrorContains(t, refusal[struct{ In []*inner }](), "key.In[].Done is a chan int")
	assert.ErrorContains(t, refusal[map[string]func()](), "key[] is a func()")
	assert.ErrorContains(t, refusal[map[unsafe.Pointer]int](), "key[key] is a unsafe.Pointer")
	assert.ErrorContains(t, refusal[struct{ F *os.File }](), "key.F is a *os.File")
	assert.ErrorContains(t, refusal[unique.Handle[*int]](), "unique.Handle")
}

func TestKind(t *testing.T) {
	type name string
	assert.Equal(t, keys.Word, plan[id](t).Kind())
	assert.Equal(t, keys.Word, plan[uint64](t).Kind())
	assert.Equal(t, keys.String, plan[name](t).Kind())
	assert.Equal(t, keys.Other, plan[int32](t).Kind())
	assert.Equal(t, keys.Other, plan[float64](t).Kind())
	assert.Equal(t, keys.Other, plan[*int](t).Kind())
}

func chain(length int) (l *link) {
	for range length {
		l = &link{l}
	}
	return l
}

func TestUnusableKeysDoNotHash(t *testing.T) {
	ring := &link{}
	ring.next = ring
	loop := map[int]any{}
	loop[0], loop[1] = loop, loop
	slice := make([]any, 1)
	slice[0] = slice
	var shared any = 1
	for range 60 {
		shared = []any{shared, shared}
	}
	long, repeated := strings.Repeat("x", 1<<20), make([]string, 1<<16)
	for i := range repeated {
		repeated[i] = long
	}
	p := plan[any](t)
	for name, k := range map[string]any{
		"ring": ring, "map in itself": loop, "slice in itself": slice, "deep": chain(5000),
		"exponential": shared, "repeated": repeated, "func": t.Fail, "nested chan": []any{make(chan int)},
	} {
		k = p.Clone(k)
		_, ok := p.Hash(&k)
		assert.False(t, ok, name)
	}
	assert.Empty(t, p.Encode(new(any(ring))))
	decodes(t, of(chain(900)), of(chain(901)))
}

type selfCopying []int

func (selfCopying) Clone() selfCopying { panic("user code ran") }

type mutableError struct{ code int }

func (e *mutableError) Error() string { return fmt.Sprint(e.code) }

func TestCloneIsOutOfReach(t *testing.T) {
	type key struct {
		ids  selfCopying
		opts map[string]*int
		err  error
		n    *big.Int
		addr netip.Addr
	}
	cause := &mutableError{1}
	k := key{selfCopying{1}, map[string]*int{"a": new(1)}, cause, big.NewInt(1), netip.MustParseAddr("192.0.2.1")}
	p := plan[key](t)
	want, snapshot := p.Encode(&k), p.Clone(k)
	k.ids[0], *k.opts["a"], k.opts["b"], cause.code = 2, 2, nil, 2
	k.n.SetInt64(2)
	assert.Equal(t, want, p.Encode(&snapshot))
	assert.True(t, snapshot.addr == k.addr && snapshot.addr.Is4())
}

func TestPlansAreSeededApart(t *testing.T) {
	assert.NotEqual(t, hash(t, plan[int](t), 0), hash(t, plan[int](t), 0))
	assert.NotEqual(t, hash(t, plan[pair](t), pair{}), hash(t, plan[pair](t), pair{}))
}

func TestEveryInputBitReachesEveryHashBit(t *testing.T) {
	const rounds = 2000
	p := plan[[2]uint64](t)
	for in := range 128 {
		var flips [64]int
		for i := range uint64(rounds) {
			a := [2]uint64{i * 3, i << 20}
			b := a
			b[in/64] ^= 1 << (in % 64)
			x, _ := p.Hash(&a)
			y, _ := p.Hash(&b)
			for out := range flips {
				flips[out] += int((x ^ y) >> out & 1)
			}
		}
		for out, n := range flips {
			if n < rounds/4 || n > rounds*3/4 {
				t.Fatalf("input bit %d flips hash bit %d in %d of %d keys", in, out, n, rounds)
			}
		}
	}
}

func TestConcurrentUse(t *testing.T) {
	p := plan[any](t)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for i := range 50 {
				var k any = map[int]any{i: reflect.New(reflect.ArrayOf(i, reflect.TypeFor[string]())).Interface()}
				back, ok := p.Decode(p.Encode(new(p.Clone(k))))
				assert.True(t, ok && p.Equal(&k, &back))
			}
		})
	}
	wg.Wait()
}
