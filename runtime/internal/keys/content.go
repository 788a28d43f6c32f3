package keys

import (
	"math"
	"reflect"
	"time"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// A key may be this deep in references, and cost this much. A reference costs
// one, and one more for every costBytes that it leads to, each time it is
// followed. That bounds the work on cycles and on exponential sharing without a
// record of what has been seen, and gives equal keys the same verdict.
const (
	maxDepth  = 1000
	maxCost   = 1 << 20
	costBytes = 64
)

// budget measures a walk over a key.
type budget struct {
	depth  int
	cost   uint64
	failed bool
}

// enter accounts for a reference to count values of a size. If it reports true, leave must follow.
func (b *budget) enter(count int, size uintptr) bool {
	b.cost += 1 + uint64(count)*uint64(size)/costBytes
	if b.depth >= maxDepth || b.cost > maxCost {
		b.failed = true
	}
	if b.failed {
		return false
	}
	b.depth++
	return true
}

func (b *budget) leave() { b.depth-- }

// floatBits returns the bits of the float at p as a float64, with one NaN and one zero.
func floatBits(o op, p unsafe.Pointer) uint64 {
	var f float64
	if o == opFloat32 {
		f = float64(*(*float32)(p))
	} else {
		f = *(*float64)(p)
	}
	switch {
	case f == 0:
		return 0
	case math.IsNaN(f):
		return 0x7ff8 << 48
	}
	return math.Float64bits(f)
}

// zone is the content of a *time.Location, whose fields are filled in lazily and
// depend on when it was loaded. The offsets tell apart fixed zones of one name,
// and the Local of differently configured machines.
type zone struct {
	set           bool
	name          string
	january, july int
}

func zoneAt(p unsafe.Pointer) zone {
	loc := *(**time.Location)(p)
	if loc == nil {
		return zone{}
	}
	const january2020, july2020 = 1577836800, 1593561600
	z := zone{set: true, name: loc.String()}
	_, z.january = time.Unix(january2020, 0).In(loc).Zone()
	_, z.july = time.Unix(july2020, 0).In(loc).Zone()
	return z
}

// typeAt returns the reflect.Type whose pointer is at p, or nil.
func typeAt(p unsafe.Pointer) reflect.Type {
	if *(*unsafe.Pointer)(p) == nil {
		return nil
	}
	t := reflect.TypeFor[int]()
	(*typeinfo.Interface)(unsafe.Pointer(&t)).Data = *(*unsafe.Pointer)(p)
	return t
}

// dynamic returns the plan for what the interface at p holds, or nil.
func (s *shared) dynamic(n *node, p unsafe.Pointer) *root {
	held := typeinfo.Held(p, n.empty)
	if held == nil {
		return nil
	}
	return s.types.nodeFor(reflect.TypeOf(held))
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
