package region

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// check asserts every invariant of s, whose regions must have the given sizes,
// and returns the sizes of its holes.
func check(t require.TestingT, s *Space, sizes map[ID]int64) (holeSizes []int64) {
	must := func(ok bool, what string) {
		if !ok {
			require.Fail(t, what)
		}
	}
	var holes []ID
	at, used, regions := s.blocks[None].offset, int64(0), 0
	for prev, id := None, s.blocks[None].next; id != None; prev, id = id, s.blocks[id].next {
		b := s.blocks[id]
		must(b.prev == prev, "the list is doubly linked")
		must(b.offset == at && b.size > 0, "blocks neither overlap nor leave gaps")
		at += b.size
		if s.isHole(id) {
			must(!s.isHole(prev) && b.next != None, "holes are merged, and none is last")
			holes, holeSizes = append(holes, id), append(holeSizes, b.size)
			continue
		}
		must(sizes[id] == b.size, "a region keeps its size")
		used, regions = used+b.size, regions+1
	}
	must(regions == len(sizes) && used == s.Used() && at == s.End(), "totals agree")

	var inOrder []ID
	var walk func(id ID) (height int)
	walk = func(id ID) int {
		if id == None {
			return 0
		}
		b := s.blocks[id]
		left, right := s.blocks[b.left], s.blocks[b.right]
		must(left.level+1 == b.level, "a left child is one level down")
		must(right.level == b.level || right.level+1 == b.level, "a right child is level or one down")
		must(s.blocks[right.right].level < b.level, "a right grandchild is lower")
		height := walk(b.left)
		inOrder = append(inOrder, id)
		return max(height, walk(b.right)) + 1
	}
	must(walk(s.root) <= 2*bits.Len(uint(len(holes))), "the height is logarithmic")
	slices.SortStableFunc(holes, func(a, b ID) int { return int(s.Size(a) - s.Size(b)) })
	must(slices.Equal(holes, inOrder), "the tree holds every hole, by size and offset")
	must(s.blocks[None].level == 0 && s.blocks[None].left == None && s.blocks[None].right == None, "nil is untouched")
	return holeSizes
}

func TestInvariantsHoldUnderAnySequence(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := New(rapid.Int64Range(0, 100).Draw(t, "base"))
		sizes, ids := map[ID]int64{}, []ID{}
		size := rapid.Int64Range(1, 40)
		for range rapid.IntRange(0, 200).Draw(t, "filled") {
			n := size.Draw(t, "size")
			id := s.Append(s.End()+rapid.Int64Range(0, 30).Draw(t, "gap"), n)
			sizes[id], ids = n, append(ids, id)
		}
		for range 150 {
			holes := check(t, s, sizes)
			op := rapid.IntRange(0, 5).Draw(t, "op")
			if op < 2 || len(ids) == 0 {
				n := size.Draw(t, "size")
				holes = slices.DeleteFunc(holes, func(h int64) bool { return h < n })
				id := s.Take(n)
				require.Equal(t, len(holes) > 0, id != None)
				if id == None {
					id = s.Append(s.End(), n)
				} else if next := s.Next(id); next != None {
					require.Equal(t, slices.Min(holes), n+s.Gap(next), "the best fit")
				}
				sizes[id], ids = n, append(ids, id)
				continue
			}
			i := rapid.IntRange(0, len(ids)-1).Draw(t, "region")
			switch id := ids[i]; {
			case op == 2:
				fits := s.Fits(sizes[id])
				require.Equal(t, fits, s.Relocate(id))
			case op == 3 && s.Gap(id) > 0:
				want := s.Offset(id) - s.Gap(id)
				s.Slide(id)
				require.Equal(t, want, s.Offset(id))
			default:
				s.Release(id)
				delete(sizes, id)
				ids = slices.Delete(ids, i, i+1)
			}
		}
		check(t, s, sizes)
	})
}

func TestReleaseMergesNeighbours(t *testing.T) {
	s := New(100)
	a, b, c, d := s.Append(100, 10), s.Append(110, 20), s.Append(130, 30), s.Append(160, 1)
	s.Release(a)
	s.Release(c)
	require.False(t, s.Fits(31))
	s.Release(b)
	require.EqualValues(t, 60, s.Gap(d))
	s.Release(d)
	require.EqualValues(t, 100, s.End())
	require.False(t, s.Fits(1))
}

func TestSortedHolesKeepTheTreeShallow(t *testing.T) {
	s, sizes := New(0), map[ID]int64{}
	for gap := range int64(20_000) {
		sizes[s.Append(s.End()+gap, 1)] = 1
	}
	check(t, s, sizes)
	for size := int64(1); size < 10_000; size++ {
		sizes[s.Take(size)] = size
	}
	require.Len(t, check(t, s, sizes), 10_000)
}
