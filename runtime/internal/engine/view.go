package engine

import (
	"context"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/clone"
	"github.com/cachegen/cachegen/runtime/internal/codec"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/sizeof"
)

// View is a keyspace with its value type.
type View[K, V any] struct {
	keys  *Keys[K]
	cache *Cache
	clock *clock.Clock
	word  heap.Word

	copier    *clone.Plan[V]
	keySize   *sizeof.Plan[K]
	valueSize *sizeof.Plan[V]
	nodeSize  int64

	spareFlights sync.Pool

	// Replaced under Group.binding.
	hooks    atomic.Pointer[Hooks[K, V]]
	encoding atomic.Pointer[encoding[V]] // set if a tier holds bytes
	behind   atomic.Pointer[behind[K, V]]
}

// typedValues is a View of any types.
type typedValues interface {
	valueType() reflect.Type
	// open readies the view for a cache that is about to take s.
	open(s *setup) error
	// reform brings the heap's entries into line with the cache's setup, and
	// has them expire by the given time.
	reform(expires int64)
	drainWriter() error
	writerStats() (queued int, failed uint64)
}

// Hooks are the functions that a program attaches to a View. Each is optional,
// and can be given once.
type Hooks[K, V any] struct {
	Load    func(context.Context, K) (V, error)
	LoadAll BulkLoader[K, V]
	Writer  *Writer[K, V]
	Expiry  func(K, V) time.Duration
	Spare   func(K, V) bool
	Codec   codec.Codec[V]
}

// Bind returns the View of a space, making it on first use, and attaches hooks.
func Bind[K, V any](c *Cache, space string, hooks Hooks[K, V]) (*View[K, V], error) {
	k, err := BindKeys[K](c, space)
	if err != nil {
		return nil, err
	}
	// A cache that is being added again must see every view, or be seen by it.
	c.group.binding.Lock()
	defer c.group.binding.Unlock()
	c.mu.Lock()
	bound := k.values
	c.mu.Unlock()

	v, ok := bound.(*View[K, V])
	if bound == nil {
		v = newView[K, V](k)
	} else if !ok {
		return nil, fmt.Errorf("%s already holds values of type %v, not %v; give one of the two a space of its own",
			k.describe(), bound.valueType(), reflect.TypeFor[V]())
	}
	if err := v.addHooks(hooks); err != nil {
		return nil, err
	}
	c.mu.Lock()
	k.values = v
	c.mu.Unlock()
	return v, nil
}

func newView[K, V any](k *Keys[K]) *View[K, V] {
	v := &View[K, V]{
		keys: k, cache: k.cache, clock: k.cache.clock, word: heap.WordOf[V](),
		copier: clone.For[V](), keySize: sizeof.For[K](), valueSize: sizeof.For[V](), nodeSize: nodeSize[K, V](),
	}
	v.hooks.Store(&Hooks[K, V]{})
	return v
}

func (k *Keys[K]) describe() string {
	if k.space == "" {
		return fmt.Sprintf("cache %q, under keys of type %v,", k.cache.name, reflect.TypeFor[K]())
	}
	return fmt.Sprintf("cache %q, in space %q under keys of type %v,", k.cache.name, k.space, reflect.TypeFor[K]())
}

// addHooks attaches all of add or none. It needs Group.binding.
func (v *View[K, V]) addHooks(add Hooks[K, V]) error {
	h, twice := *v.hooks.Load(), ""
	take := func(name string, given, had bool) bool {
		if given && had {
			twice = name
		}
		return given
	}
	if take("a loader", add.Load != nil, h.Load != nil) {
		h.Load = add.Load
	}
	if take("a bulk loader", add.LoadAll != nil, h.LoadAll != nil) {
		h.LoadAll = add.LoadAll
	}
	if take("a writer", add.Writer != nil, h.Writer != nil) {
		h.Writer = add.Writer
	}
	if take("an expiry function", add.Expiry != nil, h.Expiry != nil) {
		h.Expiry = add.Expiry
	}
	if take("an advisor", add.Spare != nil, h.Spare != nil) {
		h.Spare = add.Spare
	}
	if take("a codec", add.Codec != nil, h.Codec != nil) {
		h.Codec = add.Codec
	}
	if twice != "" {
		return fmt.Errorf("%s already has %s; give it once, and it serves every user of the cache", v.keys.describe(), twice)
	}
	s := v.cache.setup.Load()
	if err := v.chooseEncoding(s, add.Codec); err != nil {
		return err
	}
	v.openWriter(s, h.Writer)
	v.hooks.Store(&h)
	return nil
}

func (v *View[K, V]) open(s *setup) error {
	h := v.hooks.Load()
	if err := v.chooseEncoding(s, h.Codec); err != nil {
		return err
	}
	v.behind.Store(nil) // it was drained when the cache was removed
	v.openWriter(s, h.Writer)
	return nil
}

func (v *View[K, V]) valueType() reflect.Type { return reflect.TypeFor[V]() }

// Keys returns the view's keyspace.
func (v *View[K, V]) Keys() *Keys[K] { return v.keys }

// views returns the views that have been bound.
func (c *Cache) views() []typedValues {
	c.mu.Lock()
	defer c.mu.Unlock()
	var views []typedValues
	for _, ks := range c.keyspaces {
		if ks.values != nil {
			views = append(views, ks.values)
		}
	}
	return views
}
