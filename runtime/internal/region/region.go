// Package region allocates ranges of a file or of mapped memory.
//
// Blocks tile the addresses from a base to End, in a list ordered by offset.
// Each is a region in use or a hole. No two holes touch and the last block is
// never one, so End falls when the last region goes. Holes are also kept in an
// AA tree, which finds the best fit in logarithmic time. Blocks refer to each
// other by index, so the garbage collector has nothing to scan.
package region

// ID names a region until it is released, even if it is moved. IDs are small
// and are reused, so they can index a slice.
type ID uint32

// None is the ID of no region.
const None ID = 0

type block struct {
	offset, size int64
	prev, next   ID    // by offset, in a ring through block 0
	left, right  ID    // in the tree
	level        uint8 // in the tree; 0 unless the block is a hole
}

// Space is a set of regions. It is not safe for concurrent use.
type Space struct {
	blocks []block // block 0 is an empty region at the base
	root   ID
	spare  ID // unused blocks, chained by next
	used   int64
}

// New returns an empty Space whose addresses start at base.
func New(base int64) *Space {
	return &Space{blocks: []block{{offset: base}}}
}

// Used returns the total size of the regions.
func (s *Space) Used() int64 { return s.used }

// End returns the address after the last region, or the base.
func (s *Space) End() int64 {
	last := &s.blocks[s.Last()]
	return last.offset + last.size
}

// Offset returns the address of a region.
func (s *Space) Offset(id ID) int64 { return s.blocks[id].offset }

// Size returns the size of a region.
func (s *Space) Size(id ID) int64 { return s.blocks[id].size }

// Last returns the region with the highest address, or None.
func (s *Space) Last() ID { return s.blocks[None].prev }

// Next returns the region after id, or None. The first is Next(None).
func (s *Space) Next(id ID) ID {
	id = s.blocks[id].next
	if s.isHole(id) {
		return s.blocks[id].next
	}
	return id
}

// Gap returns the size of the hole just before a region, or 0.
func (s *Space) Gap(id ID) int64 {
	if prev := s.blocks[id].prev; s.isHole(prev) {
		return s.blocks[prev].size
	}
	return 0
}

// Fits reports whether a hole has room for size bytes.
func (s *Space) Fits(size int64) bool { return s.bestFit(size) != None }

// Take allocates from the smallest hole that fits, or returns None.
func (s *Space) Take(size int64) ID {
	hole := s.bestFit(size)
	if hole == None {
		return None
	}
	id := s.newBlock(size)
	s.fill(hole, id)
	s.used += size
	return id
}

// Append allocates at offset, which must not be below End.
func (s *Space) Append(offset, size int64) ID {
	if end := s.End(); offset > end {
		s.addHole(s.Last(), end, offset-end)
	}
	id := s.newBlock(size)
	s.link(s.Last(), id, offset)
	s.used += size
	return id
}

// Release frees a region and merges it with the holes beside it.
func (s *Space) Release(id ID) {
	s.used -= s.blocks[id].size
	s.vacate(id)
	s.recycle(id)
}

// Relocate moves a region to the smallest hole that fits, if there is one.
func (s *Space) Relocate(id ID) bool {
	if !s.Fits(s.blocks[id].size) {
		return false
	}
	s.vacate(id)
	if hole := s.bestFit(s.blocks[id].size); hole != None {
		s.fill(hole, id)
	} else { // it was the last region, and the hole lay just before it
		s.link(s.Last(), id, s.End())
	}
	return true
}

// Slide moves a region to the start of the hole before it, which must exist.
// The hole joins whatever free space follows the region.
func (s *Space) Slide(id ID) {
	hole := s.blocks[id].prev
	h := s.blocks[hole]
	s.dropHole(hole)
	s.blocks[id].offset = h.offset
	s.free(id, h.offset+s.blocks[id].size, h.size)
}

func (s *Space) isHole(id ID) bool { return s.blocks[id].level > 0 }

// fill puts the unlinked block id at the start of a hole.
func (s *Space) fill(hole, id ID) {
	h, size := s.blocks[hole], s.blocks[id].size
	s.dropHole(hole)
	s.link(h.prev, id, h.offset)
	if h.size > size {
		s.addHole(id, h.offset+size, h.size-size)
	}
}

// vacate unlinks a region and frees its addresses.
func (s *Space) vacate(id ID) {
	b := s.blocks[id]
	s.unlink(id)
	s.free(b.prev, b.offset, b.size)
}

// free records that no block covers the given addresses, which follow prev.
func (s *Space) free(prev ID, offset, size int64) {
	if s.isHole(prev) {
		h := s.blocks[prev]
		s.dropHole(prev)
		prev, offset, size = h.prev, h.offset, size+h.size
	}
	next := s.blocks[prev].next
	if next == None {
		return
	}
	if s.isHole(next) {
		size += s.blocks[next].size
		s.dropHole(next)
	}
	s.addHole(prev, offset, size)
}

func (s *Space) addHole(prev ID, offset, size int64) {
	id := s.newBlock(size)
	s.link(prev, id, offset)
	s.root = s.insert(s.root, id)
}

func (s *Space) dropHole(id ID) {
	s.root = s.remove(s.root, id)
	s.unlink(id)
	s.recycle(id)
}

func (s *Space) link(prev, id ID, offset int64) {
	b := s.blocks
	next := b[prev].next
	b[id].offset, b[id].prev, b[id].next = offset, prev, next
	b[prev].next, b[next].prev = id, id
}

func (s *Space) unlink(id ID) {
	b := s.blocks
	prev, next := b[id].prev, b[id].next
	b[prev].next, b[next].prev = next, prev
}

func (s *Space) newBlock(size int64) ID {
	id := s.spare
	if id == None {
		s.blocks = append(s.blocks, block{size: size})
		return ID(len(s.blocks) - 1)
	}
	s.spare = s.blocks[id].next
	s.blocks[id] = block{size: size}
	return id
}

func (s *Space) recycle(id ID) {
	s.blocks[id] = block{next: s.spare}
	s.spare = id
}
