package record

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const (
	salt   = Salt(0x0123456789abcdef)
	offset = 8192
)

var sample = tier.Record{
	Key: tier.Key{Space: "s", ID: "\x00\xff" + strings.Repeat("k", 126)}, Value: []byte("value"),
	Shape: 1 << 63, NotFound: true, Tags: []string{"a", ""},
	Written: -1, Expires: tier.Never, Deadline: 5, Grace: 7,
}

func sealed(r *tier.Record) []byte {
	b := bytes.Repeat([]byte{0xee}, int(Size(r)))
	salt.Seal(Encode(b, r), offset)
	return b
}

func TestRoundTrip(t *testing.T) {
	b := sealed(&sample)
	h, value, ok := salt.Read(b, offset)
	require.True(t, ok)
	require.Equal(t, sample, h.Record(sample.Key, value))
	require.EqualValues(t, len(b), ClaimedSize(b))
	require.EqualValues(t, 12, h.KeepUntil())
	require.True(t, h.HasKey(sample.Key) && h.InSpace("s"))
	require.False(t, h.HasKey(tier.Key{ID: "s" + sample.Key.ID}) || h.InSpace("a"))
}

func TestValidOnlyWhereItWasSealed(t *testing.T) {
	b := sealed(&sample)
	_, _, moved := salt.Read(b, offset+Align)
	_, _, cleared := (salt ^ 1<<40).Read(b, offset)
	require.False(t, moved || cleared)
}

func TestEveryFlippedBitAndCutIsNoticed(t *testing.T) {
	b := sealed(&sample)
	h, value, _ := salt.Read(b, offset)
	for bit := range 8 * (len(h) + len(value)) {
		damaged := slices.Clone(b)
		damaged[bit/8] ^= 1 << (bit % 8)
		_, _, flipped := salt.Read(damaged, offset)
		_, _, cut := salt.Read(b[:bit/8], offset)
		require.False(t, flipped || cut, "bit %d", bit)
	}
}

// FuzzRead seals its input, or the checksum would hide the parser behind it.
func FuzzRead(f *testing.F) {
	f.Add(sealed(&sample))
	f.Add(sealed(&tier.Record{}))
	f.Fuzz(func(t *testing.T, b []byte) {
		b = slices.Clone(b)
		salt.Read(b, offset)
		if len(b) < FixedSize {
			return
		}
		if n := int64(le.Uint32(b[atHeadLen:])); n >= SealSize && n <= int64(len(b)) {
			salt.Seal(b[:n], offset)
		}
		h, value, ok := salt.Read(b, offset)
		if !ok {
			return
		}
		space, id := h.Key()
		r := h.Record(tier.Key{Space: string(space), ID: string(id)}, value)
		again, value, ok := salt.Read(sealed(&r), offset)
		require.True(t, ok && again.SameKey(h))
		require.Equal(t, r, again.Record(r.Key, value))
	})
}
