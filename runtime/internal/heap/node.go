package heap

import (
	"sync/atomic"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/table"
)

// Values of entry.Node.Flags. A hit on a node with no Special flag needs
// nothing but its deadline and its value.
const (
	HasExtra  uint8 = 1 << iota
	Spared          // the advisor wants it kept
	Idles           // reads extend its deadline
	Refreshes       // it has a time to be reloaded
	NotFound        // it holds an error, not a value
	Copied          // each reader gets a copy

	Special = Idles | Refreshes | NotFound | Copied
)

// Extra holds what only some caches need. It is allocated in front of the node,
// so that the others pay nothing for it and it can be found without knowing the
// node's types.
type Extra struct {
	RefreshAt atomic.Int64
	Expires   int64 // by TTL: reads never extend the deadline past it
	Size      int64 // charged to the cache's account
	Rare      *Rare
}

// Rare holds what few entries have, even in caches that use Extra.
type Rare struct {
	Err   error
	Tags  []string
	links []tagLink
}

type plain[K, V any] struct {
	table.Item[K]
	value V
}

type extended[K, V any] struct {
	_ Extra // reached through ExtraOf
	plain[K, V]
}

// NewNode returns an entry that is in no heap yet.
func NewNode[K, V any](key K, value V, flags uint8) *entry.Node {
	var p *plain[K, V]
	if flags&HasExtra != 0 {
		p = &new(extended[K, V]).plain
	} else {
		p = new(plain[K, V])
	}
	p.Key, p.value, p.Flags = key, value, flags
	return &p.Node
}

// Value returns the value of a node made by NewNode[K, V]. If Overwrite could
// change it meanwhile, use Load.
func Value[K, V any](n *entry.Node) *V { return &(*plain[K, V])(unsafe.Pointer(n)).value }

// ExtraOf returns the Extra of a node that has one.
func ExtraOf(n *entry.Node) *Extra {
	return (*Extra)(unsafe.Add(unsafe.Pointer(n), -int(unsafe.Sizeof(Extra{}))))
}

// NodeSize returns the size of a node with an Extra.
func NodeSize[K, V any]() int64 { return int64(unsafe.Sizeof(extended[K, V]{})) }

// SizeOf returns the bytes charged for n.
func SizeOf(n *entry.Node) int64 {
	if n == nil || n.Flags&HasExtra == 0 {
		return 0
	}
	return ExtraOf(n).Size
}

// RareOf returns n's Rare, or nil.
func RareOf(n *entry.Node) *Rare {
	if n.Flags&HasExtra == 0 {
		return nil
	}
	return ExtraOf(n).Rare
}

// TagsOf returns the tags that n bears.
func TagsOf(n *entry.Node) []string {
	if r := RareOf(n); r != nil {
		return r.Tags
	}
	return nil
}
