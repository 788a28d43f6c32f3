package engine

import (
	"context"
	"fmt"
	"math"
	"reflect"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/events"
	"github.com/cachegen/cachegen/runtime/internal/keys"
	"github.com/cachegen/cachegen/runtime/internal/table"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A keyspace holds the entries of one space and key type. This is the part of
// Keys that does not depend on the type.
type keyspace struct {
	cache *Cache
	space string
	zero  string // the zero key, encoded, which identifies the type outside the heap
	mark  uint64 // of the space, in the journal
	id    uint16 // of its table in the heap
	typed typedKeys

	single, bulk Read // of the reads that a program makes by hand

	// Cache.mu guards these.
	values    typedValues // nil while only evicts use the keyspace
	listeners []*events.Listener[Event]
}

// typedKeys is a Keys of any type.
type typedKeys interface {
	find(like *entry.Node, hash uint64) *entry.Node
	tierKey(n *entry.Node) tier.Key
	// decode returns the key that id encodes. If id is of this key type but
	// cannot be rebuilt, the node is nil.
	decode(id string) (ref keyRef, owns bool)
}

// keyRef names a key without its type.
type keyRef struct {
	keys *keyspace
	node *entry.Node // holds the key, and perhaps a value
	hash uint64
}

// Keys is a keyspace with its key type, which is all that an evict needs.
type Keys[K any] struct {
	table table.Table[K]
	plan  *keys.Plan[K]
	keyspace
}

// BindKeys returns the Keys of a space, making them on first use.
func BindKeys[K any](c *Cache, space string) (*Keys[K], error) {
	plan, err := keys.For[K]()
	if err != nil {
		return nil, fmt.Errorf("cache %q: %v cannot be a key: %w", c.name, reflect.TypeFor[K](), err)
	}
	zero := plan.Encode(new(K))
	c.mu.Lock()
	defer c.mu.Unlock()
	twin := false
	for _, ks := range c.keyspaces {
		if ks.space != space {
			continue
		}
		if k, ok := ks.typed.(*Keys[K]); ok {
			return k, nil
		}
		twin = twin || ks.zero == zero
	}
	if twin && c.setup.Load().encodes {
		return nil, fmt.Errorf("cache %q has another key type of the same name as %v, and outside the heap they would share entries; rename one, or give it a space", c.name, reflect.TypeFor[K]())
	}
	if len(c.keyspaces) > math.MaxUint16 {
		return nil, fmt.Errorf("cache %q has %d spaces and key types, which is the most it can; put the varying part in the key", c.name, len(c.keyspaces))
	}
	k := &Keys[K]{plan: plan}
	k.table.Init(plan)
	k.keyspace = keyspace{cache: c, space: space, zero: zero, mark: c.spaceMark(space), id: c.heap.AddTable(&k.table), typed: k}
	k.bulk.Batch = true
	c.keyspaces = append(c.keyspaces, &k.keyspace)
	return k, nil
}

// Cache returns the named cache.
func (k *Keys[K]) Cache() *Cache { return k.cache }

func (k *Keys[K]) hash(key *K) (uint64, bool) {
	hash, ok := k.table.Hash(key)
	if !ok {
		k.cache.log.Warn("cache bypassed: the key is cyclic, too deep, or holds a func or channel", "type", reflect.TypeFor[K]().String())
	}
	return hash, ok
}

// ref names key, which must not change while the result is in use.
func (k *Keys[K]) ref(key K, hash uint64) keyRef {
	item := &table.Item[K]{Key: key}
	item.Table = k.id
	return keyRef{&k.keyspace, &item.Node, hash}
}

func (k *Keys[K]) find(like *entry.Node, hash uint64) *entry.Node { return k.table.Find(like, hash) }

func (k *Keys[K]) encode(key *K) tier.Key { return tier.Key{Space: k.space, ID: k.plan.Encode(key)} }

func (k *Keys[K]) tierKey(n *entry.Node) tier.Key { return k.encode(table.Key[K](n)) }

func (k *Keys[K]) decode(id string) (keyRef, bool) {
	if !k.plan.Owns(id) {
		return keyRef{}, false
	}
	if key, ok := k.plan.Decode(id); ok {
		if hash, ok := k.table.Hash(&key); ok {
			return k.ref(key, hash), true
		}
	}
	return keyRef{}, true
}

// Removal names keys as they are now, whatever happens to them later.
func (k *Keys[K]) Removal(list []K) Removal {
	r := Removal{keys: make([]keyRef, 0, len(list))}
	for i := range list {
		if hash, ok := k.hash(&list[i]); ok {
			r.keys = append(r.keys, k.ref(k.plan.Clone(list[i]), hash))
		}
	}
	return r
}

// evictNow removes keys, whatever transaction ctx is in.
func (k *Keys[K]) evictNow(ctx context.Context, list ...K) {
	r := k.Removal(list)
	k.cache.drop(ctx, &r)
}

// EvictFunc removes the entries whose keys match, and ends the claims in their
// space, since a load's key has not been asked about. A func cannot travel, so
// Redis and the other instances lose the whole space.
func (k *Keys[K]) EvictFunc(ctx context.Context, match func(K) bool) error {
	whole := Removal{Spaces: []string{k.space}}
	run := func(ctx context.Context) { k.evictMatching(ctx, match) }
	if !scopeOf(ctx).tx.hold(&held{ctx: ctx, cache: k.cache, removal: whole, run: run}) {
		run(ctx)
	}
	return k.cache.setup.Load().err()
}

func (k *Keys[K]) evictMatching(ctx context.Context, match func(K) bool) {
	c := k.cache
	if s := c.setupForWrite(); s.remote != nil {
		s.remote.Drop(ctx, tier.Drop{Spaces: []string{k.space}})
	}
	var below []tier.Key
	for _, t := range c.lockOrder().local {
		below = append(below, t.Keys(k.space)...)
	}
	c.mu.Lock()
	c.noteGroup(k.mark, 0)
	nodes := c.heap.Nodes(k.id)
	c.mu.Unlock()
	c.order.Unlock()

	var r Removal
	for _, n := range nodes {
		if match(k.plan.Clone(*table.Key[K](n))) {
			r.keys = append(r.keys, keyRef{&k.keyspace, n, k.table.HashOf(n)})
		}
	}
	for _, id := range below {
		switch ref, owns := k.decode(id.ID); {
		case owns && ref.node == nil: // it cannot be asked about, so it has to go
			r.opaque = append(r.opaque, id)
		case owns && match(k.plan.Clone(*table.Key[K](ref.node))):
			r.keys = append(r.keys, ref)
		}
	}
	c.follow(c.dropLocal(&r, nil))
}

func (k *Keys[K]) same(a, b *entry.Node) bool { return k.plan.Equal(table.Key[K](a), table.Key[K](b)) }
