// Package decorate is what generated decorators call. Programs have no need of
// it: they use package cache. Its names are kept so that generated code goes on
// compiling against later versions of this module.
//
// Unless it says otherwise, a type is safe for concurrent use and must come
// from its constructor. Nothing here fails once it is constructed.
package decorate

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/internal/engine"
)

// SupportsV1 is named by generated code that needs version 1 of this package.
// A generator that needs more names a later constant, which an older runtime lacks.
const SupportsV1 = true

// Options are what a directive says.
type Options struct {
	Cache    string
	Space    string
	TTL      time.Duration
	NoSync   bool
	NotFound []error
	Tagged   bool // a cacheable has tags
	// NoError says that a cacheable method returns no error. A caller whose
	// context ends while it waits for another's load then calls the method
	// itself, as there is no other way to answer it.
	NoError bool
}

// Manager is the part of a *manager.Manager that decorators need.
type Manager interface {
	Named(name string) (*cache.Named, error)
}

// Binder connects one decorator's directives to their caches, and gathers the
// errors. It is not safe for concurrent use.
type Binder struct {
	manager   Manager
	decorator string
	errs      []error
}

// NewBinder returns a Binder for the decorator of that name.
func NewBinder(m Manager, decorator string) *Binder {
	b := &Binder{manager: m, decorator: decorator}
	if v := reflect.ValueOf(m); !v.IsValid() || (v.Kind() == reflect.Pointer && v.IsNil()) {
		b.manager = nil
		b.fail(errors.New("the manager is nil"))
	}
	return b
}

// Err returns all that could not be bound. If it is not nil, nothing that was
// constructed with b may be used.
func (b *Binder) Err() error { return errors.Join(b.errs...) }

func (b *Binder) fail(err error) {
	if err == nil {
		return
	}
	err = fmt.Errorf("%s: %w", b.decorator, err)
	for _, seen := range b.errs {
		if seen.Error() == err.Error() {
			return
		}
	}
	b.errs = append(b.errs, err)
}

// named returns the cache that o names, or nil.
func (b *Binder) named(o *Options) *engine.Cache {
	if b.manager == nil {
		return nil
	}
	n, err := b.manager.Named(o.Cache)
	b.fail(err)
	return (*engine.Cache)(n)
}

func bind[K, V any](b *Binder, o *Options) *engine.View[K, V] {
	c := b.named(o)
	if c == nil {
		return nil
	}
	v, err := engine.Bind(c, o.Space, engine.Hooks[K, V]{})
	b.fail(err)
	return v
}
