package heap

import (
	"maps"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/sizeof"
)

// tagIndex lists the nodes that bear each tag. The links belong to the nodes,
// so nothing of it outlives them.
type tagIndex struct {
	first map[string]*tagLink
	peak  int // of len(first), since the map was made
}

type tagLink struct {
	node       *entry.Node
	prev, next *tagLink
}

func (x *tagIndex) add(n *entry.Node) {
	r := RareOf(n)
	if r == nil || len(r.Tags) == 0 {
		return
	}
	if x.first == nil {
		x.first = map[string]*tagLink{}
	}
	r.links = make([]tagLink, len(r.Tags))
	for i, tag := range r.Tags {
		l := &r.links[i]
		l.node, l.next = n, x.first[tag]
		if l.next != nil {
			l.next.prev = l
		}
		x.first[tag] = l
	}
	x.peak = max(x.peak, len(x.first))
}

func (x *tagIndex) remove(n *entry.Node) {
	r := RareOf(n)
	if r == nil {
		return
	}
	for i := range r.links {
		l := &r.links[i]
		if l.next != nil {
			l.next.prev = l.prev
		}
		switch {
		case l.prev != nil:
			l.prev.next = l.next
		case l.next != nil:
			x.first[r.Tags[i]] = l.next
		default:
			delete(x.first, r.Tags[i])
		}
	}
	r.links = nil
	if x.peak > 64 && len(x.first) < x.peak/4 { // a map never gives memory back
		smaller := make(map[string]*tagLink, len(x.first))
		maps.Copy(smaller, x.first)
		x.first, x.peak = smaller, len(smaller)
	}
}

// Size returns the bytes that r holds, its part of the tag index included.
func (r *Rare) Size() int64 {
	// Whether a tag has a slot of the map to itself is not known yet, so each
	// pays for half of one. The same goes for an error that may be a sentinel.
	const mapSlot, anError = 24, 32
	tags := int64(len(r.Tags))
	size := sizeof.Class(int64(unsafe.Sizeof(*r))) + tags*mapSlot +
		sizeof.Class(tags*int64(unsafe.Sizeof(""))) + sizeof.Class(tags*int64(unsafe.Sizeof(tagLink{})))
	for _, tag := range r.Tags {
		size += sizeof.Class(int64(len(tag)))
	}
	if r.Err != nil {
		size += anError
	}
	return size
}
