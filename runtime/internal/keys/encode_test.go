package keys_test

import (
	"encoding/hex"
	"math"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
	"unique"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// spelt shows an encoded key as its name, then its version, shape and content in hex.
func spelt[K any](t *testing.T, k K) string {
	name, rest, _ := strings.Cut(plan[K](t).Encode(&k), "\x00")
	h := hex.EncodeToString([]byte(rest))
	return name + " " + h[:2] + " " + h[2:18] + " " + h[18:]
}

type box[T any] struct{ V T }

// A change here makes every stored entry a miss, and splits a cluster that runs two releases.
func TestGoldenEncodings(t *testing.T) {
	const pkg = "github.com/cachegen/cachegen/runtime/internal/keys_test."
	type alias = id
	type multi = struct {
		K1 int64
		K2 string `json:"k"`
	}
	for _, c := range [][2]string{
		{spelt(t, -2), "int 01 8d70024d52a3e952 03"},
		{spelt(t, alias(300)), pkg + "id 01 4dc99fb2e0bb5350 d804"},
		{spelt(t, "hé"), "string 01 009c269a1a3b3923 0368c3a9"},
		{spelt(t, multi{1, "a"}), `struct{K1 int64;K2"json:\"k\"" string} 01 9ce7d33c7b5ca047 020161`},
		{spelt(t, []byte{0xff}), "[]uint8 01 d8bd5f3a3e416ea6 02ff"},
		{spelt(t, [2]*bool{nil, new(true)}), "[2]*bool 01 6d91e4c0b20a3f42 000101"},
		{spelt(t, map[string]uint{"b": 2, "a": 1}), "map[string]uint 01 f836792148677702 03016101016202"},
		{spelt(t, float32(math.NaN())), "float32 01 d809bc51b0b5f530 7ff8000000000000"},
		{spelt(t, time.Unix(1, 2)), "time.Time 01 4747e064ed4347f9 0202"},
		{spelt(t, netip.MustParseAddr("192.0.2.1")), "net/netip.Addr 01 900f0efaa35dcd92 04c0000201"},
		{spelt(t, big.NewInt(-256)), "*math/big.Int 01 fff5b017a605cfa6 0101020100"},
		{spelt(t, time.FixedZone("X", 1)), "*time.Location 01 c9f2d4316a131004 0101580202"},
		{spelt(t, box[id]{1}), pkg + "box[" + pkg + "id] 01 1c51d604ec0ebeb0 02"},
		{spelt[any](t, -2), "interface{} 01 97930b7d9dedc1b2 0c696e74008d70024d52a3e95203"},
	} {
		assert.Equal(t, c[1], c[0])
	}
}

func TestOwnsEveryShapeOfItsName(t *testing.T) {
	old := func() string {
		type key struct{ A int }
		return plan[key](t).Encode(&key{1})
	}()
	type key struct{ B int }
	p := plan[key](t)
	assert.True(t, p.Owns(old))
	_, ok := p.Decode(old)
	assert.False(t, ok)
	assert.False(t, plan[int](t).Owns(plan[int64](t).Encode(new(int64))))
	assert.False(t, p.Owns(""))
}

type tree struct {
	flag  bool
	small int8
	text  string
	list  []tree
	next  *tree
	index map[string][]int16
	held  any
}

// randomTree draws from few values, so that equal and nearly equal trees are common.
func randomTree(r *rand.Rand, depth int) (x tree) {
	for range r.IntN(3) {
		switch c := r.IntN(7); {
		case c == 0:
			x.flag = true
		case c == 1:
			x.small = int8(r.IntN(2))
		case c == 2:
			x.text = strings.Repeat("\x01", r.IntN(3))
		case c == 3:
			x.index = map[string][]int16{}
			for range r.IntN(3) {
				x.index[strings.Repeat("\x00", r.IntN(2))] = make([]int16, r.IntN(2))
			}
		case depth == 0:
		case c == 4:
			x.list = make([]tree, r.IntN(3))
			for i := range x.list {
				x.list[i] = randomTree(r, depth-1)
			}
		case c == 5:
			x.next = new(randomTree(r, depth-1))
		default:
			x.held = of[any](0, uint(0), "", randomTree(r, depth-1))[r.IntN(4)]
		}
	}
	return x
}

func TestAgreesWithDeepEqual(t *testing.T) {
	r, p := rand.New(rand.NewPCG(1, 2)), plan[tree](t)
	equal := 0
	for range 5000 {
		a, b := randomTree(r, 3), randomTree(r, 3)
		want := reflect.DeepEqual(a, b)
		if want {
			equal++
		}
		require.Equal(t, want, p.Equal(&a, &b))
		require.Equal(t, want, hash(t, p, a) == hash(t, p, b))
		require.Equal(t, want, p.Encode(&a) == p.Encode(&b))
		back, ok := p.Decode(p.Encode(&a))
		require.True(t, ok)
		require.Equal(t, a, back)
		require.Equal(t, a, p.Clone(a))
	}
	assert.Greater(t, equal, 100)
}

func FuzzDecode(f *testing.F) {
	type key struct {
		tree
		set   map[any]struct{}
		Empty []struct{}
		At    time.Time
		Addr  netip.Addr
		N     big.Int
		Name  unique.Handle[string]
		Ratio float32
	}
	p, r := plan[key](f), rand.New(rand.NewPCG(3, 4))
	zero := p.Encode(new(key))
	header := zero[:strings.IndexByte(zero, 0)+10]
	for range 20 {
		k := key{tree: randomTree(r, 3), set: map[any]struct{}{1: {}}}
		content := p.Encode(&k)[len(header):]
		f.Add(content)
		f.Add(content[:r.IntN(len(content))])
		f.Add(content + "\x00")
	}
	f.Fuzz(func(t *testing.T, content string) {
		if k, ok := p.Decode(header + content); ok {
			require.Equal(t, header+content, p.Encode(&k))
			_, ok = p.Decode(header + content[:len(content)-1])
			require.False(t, ok, "a prefix decodes too")
		}
	})
}
