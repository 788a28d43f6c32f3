package sizeof

import (
	"cmp"
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	// Once past MaxObjects, a walk takes this many more elements of each slice
	// or map as a sample of the rest, and gives up at twice the limit plus grace.
	sampleSize = 8
	grace      = 256
	// largest bounds stated and estimated sizes, so that sums cannot overflow.
	largest = 1 << 50
	// A walker that has visited more than this is too big to keep.
	maxReusable = 4096
)

// walker holds the state of one walk.
type walker struct {
	shapes *compiler
	root   span

	spans   []span
	spanned int64 // the sum of spans, overlaps and all
	other   int64 // maps, channels and stated sizes
	guessed int64 // for what was not visited
	visits  visits

	depthLeft           int
	objects, maxObjects int
	partial             bool

	// CacheSize may want a mutex that the walk holds, so such calls wait.
	locksHeld int
	waiting   []sizer
}

func (w *walker) measure(p unsafe.Pointer, s *shape, l Limits) (int64, bool) {
	w.root = spanAt(p, s.size, false)
	w.depthLeft = min(cmp.Or(max(l.MaxDepth, 0), DefaultMaxDepth), deepest)
	w.maxObjects = cmp.Or(max(l.MaxObjects, 0), DefaultMaxObjects)
	w.value(p, s)

	bytes := union(w.spans) + w.other
	if w.guessed > 0 {
		// Suppose as much sharing in the rest as in what was seen.
		bytes += int64(float64(w.guessed) * float64(bytes) / float64(w.spanned+w.other))
	}
	return bytes, !w.partial && !w.sampling()
}

// reset readies w for another walk, and reports whether it is worth keeping.
func (w *walker) reset() bool {
	keep := w.objects <= maxReusable
	w.spans, w.spanned, w.other, w.guessed, w.objects, w.partial = w.spans[:0], 0, 0, 0, 0, false
	w.visits.reset()
	return keep
}

func (w *walker) sampling() bool { return w.objects > w.maxObjects }

func (w *walker) exhausted() bool { return w.objects-w.maxObjects-grace > w.maxObjects }

func (w *walker) total() int64 { return w.spanned + w.other + w.guessed }

// value counts what the value at p refers to.
func (w *walker) value(p unsafe.Pointer, s *shape) {
	for i := range s.refs {
		r := &s.refs[i]
		at := unsafe.Add(p, r.offset)
		switch r.kind {
		case refString:
			w.count(stringSpan(at))
		case refSlice:
			w.object(sliceSpan(at, r.elem), (*slice)(at).data, r.elem, (*slice)(at).len)
		case refPointer:
			w.pointer(*(*unsafe.Pointer)(at), r.elem)
		case refAtomicPointer:
			w.pointer(atomic.LoadPointer((*unsafe.Pointer)(at)), r.elem)
		case refArray:
			w.elements(at, r.elem, r.length)
		case refInterface:
			w.boxed(at, r.typ)
		case refAtomicValue:
			w.any((*atomic.Value)(at).Load(), r.typ)
		case refMap:
			w.hashMap(at, r)
		case refSyncMap:
			w.syncMap((*sync.Map)(at), r.typ)
		case refChan:
			w.channel(at, r.typ)
		case refSizer:
			w.ask(reflect.NewAt(r.typ, at).Interface().(sizer))
		case refGuarded:
			w.guarded(at, r.locks, r.elem)
		}
	}
}

// count adds a span, unless it is empty or part of the value being measured.
func (w *walker) count(s span) bool {
	if s.from == s.to || (s.from >= w.root.from && s.from < w.root.to) {
		return false
	}
	w.spans = append(w.spans, s)
	w.spanned += s.bytes()
	w.objects++
	return true
}

// object counts an allocation, and enters the first n values in it.
func (w *walker) object(where span, p unsafe.Pointer, s *shape, n int) {
	if w.count(where) && !s.flat() && n > 0 && w.visits.add(visit{uintptr(p), s, n}) && w.descend() {
		w.elements(p, s, n)
		w.depthLeft++
	}
}

// descend takes a level of depth, if the limits allow.
func (w *walker) descend() bool {
	if w.depthLeft == 0 || w.exhausted() {
		w.partial = true
		return false
	}
	w.depthLeft--
	return true
}

func (w *walker) pointer(p unsafe.Pointer, s *shape) {
	switch {
	case p == nil:
	case !s.statesSize():
		w.object(spanAt(p, s.size, s.pointers), p, s, 1)
	case w.visits.add(visit{uintptr(p), s, 1}):
		w.value(p, s)
	}
}

func (w *walker) elements(p unsafe.Pointer, s *shape, n int) {
	before, i := w.total(), 0
	for ; i < n && (i == 0 || !w.sampling()); i++ {
		w.value(unsafe.Add(p, int64(i)*s.size), s)
	}
	if i == n {
		return
	}
	seen, step := i, (n-i+sampleSize-1)/sampleSize
	for i += step - 1; i < n && !w.exhausted(); i += step {
		w.value(unsafe.Add(p, int64(i)*s.size), s)
		seen++
	}
	w.extrapolate(before, seen, n)
}

// extrapolate accounts for all of n elements, when only some have been seen.
func (w *walker) extrapolate(before int64, seen, n int) {
	if seen > 0 && seen < n {
		rest := float64(w.total()-before) / float64(seen) * float64(n-seen)
		w.guessed = int64(min(float64(w.guessed)+rest, largest))
	}
}

func (w *walker) any(v any, t reflect.Type) { w.boxed(unsafe.Pointer(&v), t) }

func (w *walker) boxed(p unsafe.Pointer, t reflect.Type) {
	v := (*iface)(p)
	if v.typ == nil {
		return
	}
	switch b := w.shapes.unbox(t, p); {
	case b.direct:
		w.value(unsafe.Pointer(&v.data), b.shape)
	case isConstant(v.data):
		w.value(v.data, b.shape)
	default:
		w.pointer(v.data, b.shape)
	}
}

func (w *walker) hashMap(p unsafe.Pointer, r *ref) {
	at := *(*unsafe.Pointer)(p)
	if at == nil || !w.visits.add(visit{at: uintptr(at)}) {
		return
	}
	m := reflect.NewAt(r.typ, p).Elem()
	w.other += r.layout.bytes(int64(m.Len()))
	w.objects++
	if (r.key.flat() && r.elem.flat()) || m.Len() == 0 || !w.descend() {
		return
	}
	var key, elem reflect.Value
	before, seen, sampled := w.total(), 0, 0
	for it := m.MapRange(); sampled < sampleSize && it.Next(); seen++ {
		if seen == 0 || len(w.waiting) > 0 { // a waiting call may point into the copies
			key, elem = reflect.New(r.typ.Key()), reflect.New(r.typ.Elem())
		}
		if !r.key.flat() {
			key.Elem().SetIterKey(it)
			w.value(key.UnsafePointer(), r.key)
		}
		if !r.elem.flat() {
			elem.Elem().SetIterValue(it)
			w.value(elem.UnsafePointer(), r.elem)
		}
		if w.sampling() {
			sampled++
		}
	}
	w.extrapolate(before, seen, m.Len())
	w.depthLeft++
}

func (w *walker) syncMap(m *sync.Map, anyType reflect.Type) {
	if !w.descend() {
		return
	}
	for k, v := range m.Range {
		w.other += syncMapEntry
		w.objects++
		w.any(k, anyType)
		w.any(v, anyType)
		if w.exhausted() {
			break
		}
	}
	w.depthLeft++
}

// channel counts a channel's buffer, but not what its elements refer to.
func (w *walker) channel(p unsafe.Pointer, t reflect.Type) {
	if at := *(*unsafe.Pointer)(p); at != nil && w.visits.add(visit{at: uintptr(at)}) {
		w.other += Class(chanHeader + int64(reflect.NewAt(t, p).Elem().Cap())*int64(t.Elem().Size()))
		w.objects++
	}
}

func (w *walker) ask(s sizer) {
	if w.locksHeld > 0 {
		w.waiting = append(w.waiting, s)
		return
	}
	w.other = min(w.other+min(max(s.CacheSize(), 0), largest), largest)
}

// guarded enters a struct under its own mutexes. Such a struct may well be in
// use elsewhere, and to read a map while it is written kills the process. The
// walk never waits for a mutex, which its own caller may hold.
func (w *walker) guarded(p unsafe.Pointer, locks []lock, s *shape) {
	if len(locks) == 0 {
		w.value(p, s)
		return
	}
	at := unsafe.Add(p, locks[0].offset)
	var held sync.Locker
	switch {
	case locks[0].rw && (*sync.RWMutex)(at).TryRLock():
		held = (*sync.RWMutex)(at).RLocker()
	case !locks[0].rw && (*sync.Mutex)(at).TryLock():
		held = (*sync.Mutex)(at)
	default:
		w.partial = true
		return
	}
	w.locksHeld++
	w.guarded(p, locks[1:], s)
	held.Unlock()
	if w.locksHeld--; w.locksHeld == 0 {
		for _, s := range w.waiting {
			w.ask(s)
		}
		w.waiting = nil
	}
}
