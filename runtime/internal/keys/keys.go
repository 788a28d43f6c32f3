// Package keys hashes, compares, copies and encodes cache keys by their content,
// by a plan worked out once for each type. docs/encoding.md gives the rules.
package keys

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/clone"
	"github.com/cachegen/cachegen/runtime/internal/keys/typeinfo"
)

// Kind tells which keys a caller can hash and compare by itself.
type Kind uint8

// The kinds of key.
const (
	Other  Kind = iota
	Word        // an integer of 8 bytes
	String      // a string
)

// version is that of the encoding. Keys of another version are owned, but not decoded.
const version = 1

// Plan works on keys of one type. It is safe for concurrent use. The zero Plan
// is not usable.
type Plan[K any] struct {
	root   *node
	kind   Kind
	shared *shared
	copies *clone.Plan[K]
	name   string // the start of every encoded key: the type's name and a NUL
	header string // name, version and shape
}

// shared is the part of a plan that does not depend on its type parameter.
type shared struct {
	seed  seed
	types compiler
}

// For returns a plan for K with a random seed of its own. The error names the
// part of K that cannot be compared by content.
func For[K any]() (*Plan[K], error) {
	t := reflect.TypeFor[K]()
	s := &shared{seed: newSeed()}
	root := s.types.nodeFor(t)
	if root.err != nil {
		return nil, fmt.Errorf("key type %s cannot be compared by content: %w", t, root.err)
	}
	p := &Plan[K]{root: root.node, shared: s, copies: clone.For[K](), name: typeinfo.Name(t) + "\x00"}
	p.header = string(binary.BigEndian.AppendUint64(append([]byte(p.name), version), typeinfo.Shape(t, nil)))
	switch op := root.op; {
	case op == opString:
		p.kind = String
	case (op == opInt || op == opUint) && root.size == 8:
		p.kind = Word
	}
	return p, nil
}

// Kind returns the kind of K.
func (p *Plan[K]) Kind() Kind { return p.kind }

// Hash returns a hash of k's content. It reports false if k cannot be a key: it
// is cyclic, too deep or too large once shared parts are counted each time, or
// an interface in it holds something that cannot be compared. k does not escape.
func (p *Plan[K]) Hash(k *K) (h uint64, ok bool) {
	w := hasher{shared: p.shared}
	h = w.value(w.seed.start, p.root, noescape(unsafe.Pointer(k)))
	return finish(h), !w.failed
}

// Equal reports whether two keys that hashed have the same content. They do not escape.
func (p *Plan[K]) Equal(a, b *K) bool {
	return p.shared.equal(p.root, noescape(unsafe.Pointer(a)), noescape(unsafe.Pointer(b)))
}

// Clone returns a copy that no later change to k can reach. It runs no user
// code, and is safe on keys that do not hash.
func (p *Plan[K]) Clone(k K) K { return p.copies.Content(k) }

// Encode returns K's name, its shape and k's content, the same in every process.
// Two keys have one encoding exactly when they are Equal. A key that does not
// hash gives "".
func (p *Plan[K]) Encode(k *K) string {
	if _, ok := p.Hash(k); !ok {
		return ""
	}
	var buf [256]byte
	return string(p.shared.encode(append(buf[:0], p.header...), p.root, noescape(unsafe.Pointer(k))))
}

// Owns reports whether id was encoded from a type with K's name, whatever its shape.
func (p *Plan[K]) Owns(id string) bool { return strings.HasPrefix(id, p.name) }

// Decode returns a key that encodes as id, with its times in UTC. It reports
// false if id is damaged, is of another type or shape, or holds what cannot be
// rebuilt: a reflect.Type, a unique.Handle of anything but a string, or an
// interface whose type is neither predeclared nor has been hashed by this plan.
func (p *Plan[K]) Decode(id string) (K, bool) {
	var k, zero K
	content, ok := strings.CutPrefix(id, p.header)
	if !ok {
		return zero, false
	}
	d := decoder{types: &p.shared.types, rest: []byte(content)}
	d.decode(p.root, unsafe.Pointer(&k))
	// Encoding again rejects all that is not canonical, from trailing bytes to overflow.
	if d.failed || p.Encode(&k) != id {
		return zero, false
	}
	return k, true
}

// noescape hides p from escape analysis, so that a caller's key can stay on its
// stack. Nothing reached through the result may be stored in the heap. The
// entries of maps are exempt, as the compiler keeps what they point to off the stack.
//
// The stack must not move while p is an integer, hence the directives.
//
//go:nosplit
//go:nocheckptr
//go:norace
func noescape(p unsafe.Pointer) unsafe.Pointer {
	x := uintptr(p)
	return *(*unsafe.Pointer)(unsafe.Pointer(&x))
}
