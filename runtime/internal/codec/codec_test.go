package codec_test

import (
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"math"
	"math/big"
	"math/rand"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/quick"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/cachegen/cachegen/runtime/internal/codec"
)

func codecFor[V any](t testing.TB) codec.Codec[V] {
	t.Helper()
	c, err := codec.CBOR[V]()
	require.NoError(t, err)
	return c
}

func encode[V any](t testing.TB, v V) []byte {
	t.Helper()
	data, err := codecFor[V](t).Encode(v)
	require.NoError(t, err)
	return data
}

func roundTrip[V any](t *testing.T, v V) V {
	t.Helper()
	back, err := codecFor[V](t).Decode(encode(t, v))
	require.NoError(t, err)
	return back
}

func survive[V any](t *testing.T, values ...V) {
	t.Helper()
	for _, v := range values {
		back := roundTrip(t, v)
		assert.True(t, reflect.DeepEqual(v, back), "%#v came back as %#v", v, back)
	}
}

func encodeError[V any](t *testing.T, v V) error {
	t.Helper()
	_, err := codecFor[V](t).Encode(v)
	return err
}

func TestOrdinaryTypes(t *testing.T) {
	type results struct {
		R1 *int
		R2 []string
	}
	type octet byte
	survive(t, results{}, results{new(0), []string{""}})
	survive(t, struct{}{})
	survive(t, nil, &struct{}{})
	survive(t, int64(math.MinInt64), math.MaxInt64)
	survive(t, uintptr(1))
	survive(t, 1+2i)
	survive(t, [3]octet{1, 2, 3})
	survive(t, nil, []octet{}, []octet{1})
	survive(t, nil, http.Header{}, http.Header{"a": nil, "b": {}, "c": {"1"}, "\xff": {"\xfe"}})
	survive(t, sql.NullString{}, sql.NullString{String: "a", Valid: true})
	survive(t, sql.NullTime{}, sql.NullTime{Time: time.Unix(1, 2).UTC(), Valid: true})
	survive(t, struct{ Raw json.RawMessage }{json.RawMessage(" not json")})
	survive(t, net.IP{192, 0, 2, 1}, net.ParseIP("192.0.2.1"))
	survive(t, map[[2]int]struct{}{{1, 2}: {}})
	survive(t, map[bool]*int{true: nil, false: new(1)})

	message := timestamppb.Now()
	message.ProtoReflect().SetUnknown([]byte{0x18, 1})
	assert.True(t, proto.Equal(message, roundTrip(t, message)))
}

func TestNilAgainstEmpty(t *testing.T) {
	survive(t, nil, [][]byte{}, [][]byte{nil, {}})
	survive(t, nil, []time.Time{})
	survive(t, nil, map[time.Month]int{})
	survive(t, nil, new(*int), new(new(0)))
	survive(t, nil, new([]int), &[]int{})
	survive(t, nil, new(map[int]int), &map[int]int{})
	survive(t, nil, new(*time.Time), new(new(time.Time)))
	survive(t, nil, new(big.Int))
}

func TestFloatsKeepTheirBits(t *testing.T) {
	for _, f := range []float64{math.NaN(), math.Float64frombits(0xfff8000000000123), math.Inf(-1), math.Copysign(0, -1), 0.1} {
		assert.Equal(t, math.Float64bits(f), math.Float64bits(roundTrip(t, f)))
		assert.Equal(t, math.Float32bits(float32(f)), math.Float32bits(roundTrip(t, float32(f))))
	}
	assert.Len(t, roundTrip(t, map[float64]int{math.NaN(): 1, -math.NaN(): 2}), 2)
}

func TestStringsAndBytes(t *testing.T) {
	survive(t, "\xff\x00")
	survive[[]byte](t, nil)
	for _, n := range []int{0, 23, 24, 255, 256, 65535, 65536} {
		s := strings.Repeat("x", n)
		survive(t, s)
		survive(t, []byte(s))
		want, err := cbor.Marshal([]byte(s))
		require.NoError(t, err)
		assert.Equal(t, want, encode(t, s))
		for _, damaged := range [][]byte{want[:len(want)-1], append(want, 0), {0x5b, 1}, {0x5f}, {0}} {
			_, err = codecFor[[]byte](t).Decode(damaged)
			assert.Error(t, err)
		}
	}
}

func TestEveryFieldIsKeptWhateverItsTags(t *testing.T) {
	type base struct{ ID, Depth int }
	type Other struct{ Depth int }
	type tagged struct {
		base
		*Other
		ID     int
		Secret string `json:"-"`
		Hidden string `cbor:"-"`
		Empty  []int  `json:",omitempty"`
		A      int    `cbor:"x"`
		B      int    `cbor:"x"`
		_      int
	}
	survive(t, tagged{}, tagged{base: base{1, 2}, Other: &Other{3}, ID: 4, Secret: "s", Hidden: "h", Empty: []int{}, A: 5, B: 6})

	type guarded struct {
		mu sync.Mutex
		N  int
	}
	v := &guarded{N: 1}
	v.mu.Lock()
	assert.Equal(t, &guarded{N: 1}, roundTrip(t, v))
}

type node struct {
	Name     string
	Parent   *node
	Children []*node
	ByName   map[string]node
}

func TestCyclesAndSharing(t *testing.T) {
	root := &node{Name: "root"}
	child := &node{Name: "child", Parent: root}
	root.Children, root.ByName = []*node{child, child, nil}, map[string]node{"c": *child}
	back := roundTrip(t, root)
	assert.True(t, reflect.DeepEqual(root, back))
	assert.True(t, back.Children[0] == back.Children[1] && back.Children[0].Parent == back && back.ByName["c"].Parent == back)

	type nest []nest
	loop := nest{nil, {}, nil}
	loop[2] = loop
	survive(t, loop)
	type set map[*set]bool
	self := set{}
	self[&self] = true
	assert.Len(t, roundTrip(t, self), 1)
}

func TestLargeAndDeep(t *testing.T) {
	const size = 140_000 // past the library's defaults, and its greatest depth
	assert.Len(t, roundTrip(t, make([]bool, size)), size)
	m := map[int]bool{}
	type cell struct{ Next *cell }
	var list *cell
	for i := range size {
		m[i] = true
		if i%2 == 0 {
			list = &cell{list}
		}
	}
	assert.Len(t, roundTrip(t, m), size)
	n := 0
	for c := roundTrip(t, list); c != nil; c = c.Next {
		n++
	}
	assert.Equal(t, size/2, n)
}

func refusal[V any]() error {
	_, err := codec.CBOR[V]()
	return err
}

func TestLossyTypesAreRefused(t *testing.T) {
	type user struct{ password string }
	_ = user{}.password
	assert.ErrorContains(t, refusal[struct{ Users []*user }](), "value.Users[].password is unexported")
	assert.ErrorContains(t, refusal[map[string]any](), "value[] is an interface")
	assert.ErrorContains(t, refusal[map[user]int](), "value[key].password")
	assert.ErrorContains(t, refusal[struct{ Err error }](), "value.Err is an interface (error)")
	assert.ErrorContains(t, refusal[struct {
		F func() `json:"-"`
	}](), "value.F is a func()")
	assert.ErrorContains(t, refusal[chan int](), "value is a chan int")
	assert.ErrorContains(t, refusal[*sql.DB](), "value is a *sql.DB")
}

type mixed struct {
	Flag    bool
	Small   int8
	Text    string
	Blob    []byte
	Floats  [2]float32
	Nested  [][]uint16
	Pointer **string
	Months  map[time.Month]*[]int
	ByPair  map[struct{ A, B int8 }]map[string]complex64
	Empty   struct{}
}

func TestRandomValuesSurvive(t *testing.T) {
	c := codecFor[mixed](t)
	require.NoError(t, quick.Check(func(v mixed) bool {
		data, err := c.Encode(v)
		require.NoError(t, err)
		back, err := c.Decode(data)
		require.NoError(t, err)
		_, err = c.Decode(data[:len(data)-1])
		return err != nil && reflect.DeepEqual(v, back)
	}, &quick.Config{MaxCount: 100, Rand: rand.New(rand.NewSource(1))}))
}

type everything struct {
	Mixed mixed
	Tree  *node
	At    []time.Time
	Addr  netip.Addr
	URL   *url.URL
}

func fullValue() everything {
	root := &node{Name: "root", ByName: map[string]node{"a": {}}}
	root.Children = []*node{{Parent: root}}
	return everything{
		mixed{Text: "a", Blob: []byte{1}, Months: map[time.Month]*[]int{1: {2}}}, root,
		[]time.Time{time.Unix(1, 2).In(time.FixedZone("X", 60))},
		netip.MustParseAddr("192.0.2.1"), &url.URL{Scheme: "https", User: url.User("u"), Host: "example.com"},
	}
}

func TestConcurrentUse(t *testing.T) {
	c, v := codecFor[everything](t), fullValue()
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			data, err := c.Encode(v)
			assert.NoError(t, err)
			back, err := c.Decode(data)
			assert.NoError(t, err)
			assert.True(t, reflect.DeepEqual(v, back))
		})
	}
	wg.Wait()
}

// Whatever decodes is a value like any other: it survives, or Encode fails.
func FuzzDecode(f *testing.F) {
	c := codecFor[everything](f)
	f.Add(encode(f, everything{}))
	f.Add(encode(f, fullValue()))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := c.Decode(data)
		if err != nil {
			return
		}
		if data, err = c.Encode(v); err != nil {
			return
		}
		back, err := c.Decode(data)
		require.NoError(t, err)
		require.True(t, reflect.DeepEqual(v.Tree, back.Tree) && reflect.DeepEqual(v.At, back.At) && v.Addr == back.Addr)
	})
}

// If these change, so must the constant format.
func TestGoldenEncodings(t *testing.T) {
	type user = struct {
		ID   int
		Name string
		Tags []string
		At   time.Time
	}
	assert.Equal(t, "84014161f6830203f6", hex.EncodeToString(encode(t, user{1, "a", nil, time.Unix(2, 3).UTC()})))
	assert.Equal(t, uint64(0x9952905090600f64), codec.Shape[user]())
	ring := &node{}
	ring.Parent = ring
	assert.Equal(t, "01"+"8440010000", hex.EncodeToString(encode(t, ring)))
}

func TestShapeFollowsEveryChange(t *testing.T) {
	type celsius float64
	shapes := []uint64{
		func() uint64 { type v struct{ A, B int }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ B, A int }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, C int }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, b int }; _ = v{}.b; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, B, C int }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, B int64 }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, B *v }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, B float64 }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v struct{ A, B celsius }; return codec.Shape[[]*v]() }(),
		func() uint64 { type v [2]int; return codec.Shape[[]*v]() }(),
		func() uint64 { type v [3]int; return codec.Shape[[]*v]() }(),
		func() uint64 {
			type v struct {
				A int `json:"a"`
				B int
			}
			return codec.Shape[[]*v]()
		}(),
	}
	for i, s := range shapes {
		assert.NotContains(t, shapes[:i], s, "shape %d", i)
	}
	type v struct{ A, B int }
	assert.Equal(t, shapes[0], codec.Shape[[]*v]())
}

func benchmarkRoundTrip[V any](b *testing.B, name string, v V) {
	c := codecFor[V](b)
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			data, _ := c.Encode(v)
			if _, err := c.Decode(data); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkRoundTrip(b *testing.B) {
	type user struct {
		ID      int64
		Name    string
		Roles   []string
		Created time.Time
	}
	benchmarkRoundTrip(b, "1KiB", make([]byte, 1024))
	benchmarkRoundTrip(b, "struct", &user{1, "alice", []string{"admin"}, time.Now().UTC()})
}
