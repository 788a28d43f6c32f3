package index

import "github.com/cachegen/cachegen/runtime/internal/region"

// labels lists the entries that bear each label: the hash of a space or a tag.
// Link 0 is nil, and what is written to it is never read.
type labels struct {
	first map[uint64]uint32
	links []link
	spare uint32 // unused links, chained by sibling
}

type link struct {
	label      uint64
	owner      region.ID
	prev, next uint32 // with the same label
	sibling    uint32 // with the same owner
}

func newLabels() labels {
	return labels{first: map[uint64]uint32{}, links: make([]link, 1)}
}

// add gives a label to an owner whose links start at siblings, and returns
// their new start. All of an owner's labels must be added together.
func (l *labels) add(label uint64, owner region.ID, siblings uint32) uint32 {
	next := l.first[label]
	if l.links[next].owner == owner { // the same tag twice
		return siblings
	}
	at := l.spare
	if at == 0 {
		at = uint32(len(l.links))
		l.links = append(l.links, link{})
	}
	l.spare = l.links[at].sibling
	l.links[at] = link{label: label, owner: owner, next: next, sibling: siblings}
	l.links[next].prev = at
	l.first[label] = at
	return at
}

// remove removes the link at and its siblings.
func (l *labels) remove(at uint32) {
	for at != 0 {
		k := l.links[at]
		l.links[k.next].prev = k.prev
		switch {
		case k.prev != 0:
			l.links[k.prev].next = k.next
		case k.next != 0:
			l.first[k.label] = k.next
		default:
			delete(l.first, k.label)
		}
		l.links[at].sibling, l.spare = l.spare, at
		at = k.sibling
	}
}

func (l *labels) owners(label uint64) []region.ID {
	var ids []region.ID
	for at := l.first[label]; at != 0; at = l.links[at].next {
		ids = append(ids, l.links[at].owner)
	}
	return ids
}
