package region

// The free blocks form an AA tree (Andersson, "Balanced Search Trees Made
// Simple", 1993), ordered by size and then offset. Block 0 is the nil node, of
// level 0. A left child is one level below its parent; a right child is on the
// same level or one below; a right grandchild is below; and a node above level
// 1 has two children. The height is therefore at most 2 log n.

func (s *Space) less(a, b ID) bool {
	x, y := &s.blocks[a], &s.blocks[b]
	return x.size < y.size || x.size == y.size && x.offset < y.offset
}

// bestFit returns the smallest free block of at least size bytes, or None.
func (s *Space) bestFit(size int64) ID {
	best := None
	for t := s.root; t != None; {
		if b := &s.blocks[t]; b.size >= size {
			best, t = t, b.left
		} else {
			t = b.right
		}
	}
	return best
}

// skew turns a horizontal left link to the right.
func (s *Space) skew(t ID) ID {
	b := s.blocks
	l := b[t].left
	if t == None || b[l].level != b[t].level {
		return t
	}
	b[t].left, b[l].right = b[l].right, t
	return l
}

// split lifts the middle of three nodes on one level.
func (s *Space) split(t ID) ID {
	b := s.blocks
	r := b[t].right
	if t == None || b[b[r].right].level != b[t].level {
		return t
	}
	b[t].right, b[r].left = b[r].left, t
	b[r].level++
	return r
}

// insert adds id to the subtree t and returns its new root.
func (s *Space) insert(t, id ID) ID {
	b := s.blocks
	switch {
	case t == None:
		b[id].left, b[id].right, b[id].level = None, None, 1
		return id
	case s.less(id, t):
		b[t].left = s.insert(b[t].left, id)
	default:
		b[t].right = s.insert(b[t].right, id)
	}
	return s.split(s.skew(t))
}

// remove takes id out of the subtree t and returns its new root.
func (s *Space) remove(t, id ID) ID {
	b := s.blocks
	switch {
	case t == id && b[t].right == None: // a leaf
		b[id].level = 0
		return None
	case t == id:
		// Blocks are known by their IDs, so the successor takes the node's
		// place instead of lending it its key.
		t = b[id].right
		for b[t].left != None {
			t = b[t].left
		}
		right := s.remove(b[id].right, t)
		b[t].left, b[t].right, b[t].level = b[id].left, right, b[id].level
		b[id].level = 0
	case s.less(id, t):
		b[t].left = s.remove(b[t].left, id)
	default:
		b[t].right = s.remove(b[t].right, id)
	}
	return s.rebalance(t)
}

// rebalance restores the invariants at t after a removal below it.
func (s *Space) rebalance(t ID) ID {
	b := s.blocks
	level := min(b[b[t].left].level, b[b[t].right].level) + 1
	if level >= b[t].level {
		return t
	}
	b[t].level = level
	if r := b[t].right; b[r].level > level {
		b[r].level = level
	}
	t = s.skew(t)
	b[t].right = s.skew(b[t].right)
	if r := b[t].right; r != None {
		b[r].right = s.skew(b[r].right)
	}
	t = s.split(t)
	b[t].right = s.split(b[t].right)
	return t
}
