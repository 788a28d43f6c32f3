package index

import (
	"hash/maphash"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Regions here may share a key, which is how a collision looks to the index.
func TestAgreesWithAList(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, held := New(maphash.MakeSeed()), map[region.ID]*tier.Record{}
		word := rapid.SampledFrom([]string{"", "a", "b"})
		until := rapid.OneOf(rapid.Int64Range(0, 50), rapid.Just[int64](tier.Never))
		where := func(match func(*tier.Record) bool) (ids []region.ID) {
			for id := range region.ID(31) {
				if r := held[id]; r != nil && match(r) {
					ids = append(ids, id)
				}
			}
			return ids
		}
		sorted := func(ids []region.ID) []region.ID { return slices.Sorted(slices.Values(ids)) }
		for range 100 {
			switch id := region.ID(rapid.IntRange(1, 30).Draw(t, "id")); {
			case held[id] == nil:
				r := &tier.Record{
					Key:  tier.Key{Space: word.Draw(t, "space"), ID: word.Draw(t, "key")},
					Tags: rapid.SliceOfN(word, 0, 3).Draw(t, "tags"), Deadline: until.Draw(t, "until"),
				}
				held[id] = r
				x.Add(id, record.Encode(make([]byte, record.Size(r)), r))
			case rapid.Bool().Draw(t, "remove"):
				delete(held, id)
				x.Remove(id)
			default:
				held[id].Deadline = until.Draw(t, "until")
				x.SetKeepUntil(id, held[id].Deadline)
			}

			w := word.Draw(t, "probe")
			k := tier.Key{Space: w, ID: "a"}
			require.Equal(t, len(held), x.Len())
			require.Equal(t, where(func(r *tier.Record) bool { return r.Key == k }), slices.Sorted(x.WithHash(x.Hash(k))))
			require.Equal(t, where(func(r *tier.Record) bool { return r.Key.Space == w }), sorted(x.InSpace(w)))
			require.Equal(t, where(func(r *tier.Record) bool { return slices.Contains(r.Tags, w) }), sorted(x.WithTag(w)))
			id, soonest := x.Soonest()
			require.Empty(t, where(func(r *tier.Record) bool { return r.Deadline < soonest }))
			require.True(t, soonest == tier.Never || held[id].Deadline == soonest)
		}
	})
}
