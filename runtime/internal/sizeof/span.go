package sizeof

import (
	"cmp"
	"slices"
	"unsafe"
)

// The layouts of a slice and of an interface.
type (
	slice struct {
		data     unsafe.Pointer
		len, cap int
	}
	iface struct{ typ, data unsafe.Pointer }
)

// span is a range of memory that a value refers to. Spans that overlap are in
// one allocation, which is how shared pointers, pointers to fields and
// elements, and slices of one array or string all come to be counted once.
type span struct {
	from, to uintptr
	pointers bool
}

func spanAt(p unsafe.Pointer, size int64, pointers bool) span {
	return span{uintptr(p), uintptr(p) + uintptr(size), pointers}
}

func stringSpan(p unsafe.Pointer) span {
	s := *(*string)(p)
	data := unsafe.Pointer(unsafe.StringData(s))
	if isConstant(data) {
		return span{}
	}
	return spanAt(data, int64(len(s)), false)
}

func sliceSpan(p unsafe.Pointer, elem *shape) span {
	s := (*slice)(p)
	return spanAt(s.data, int64(s.cap)*elem.size, elem.pointers)
}

func (s span) bytes() int64 { return allocation(int64(s.to-s.from), s.pointers) }

// union returns the bytes of the allocations that the spans lie in.
func union(spans []span) (bytes int64) {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	var run span
	for _, s := range spans {
		if s.from >= run.to {
			bytes += run.bytes()
			run = s
			continue
		}
		run.to, run.pointers = max(run.to, s.to), run.pointers || s.pointers
	}
	return bytes + run.bytes()
}

// visit is a run of values that a walk has entered.
type visit struct {
	at    uintptr
	shape *shape
	n     int
}

// visits is a set that needs no hashing while it is small, as most are.
type visits struct {
	few  [16]visit
	n    int
	many map[visit]struct{}
}

// add reports whether v is new.
func (s *visits) add(v visit) bool {
	if slices.Contains(s.few[:s.n], v) {
		return false
	}
	if s.n < len(s.few) {
		s.few[s.n] = v
		s.n++
		return true
	}
	if s.many == nil {
		s.many = map[visit]struct{}{}
	}
	before := len(s.many)
	s.many[v] = struct{}{}
	return len(s.many) > before
}

func (s *visits) reset() {
	s.n = 0
	if len(s.many) > 0 {
		clear(s.many)
	}
}
