package httpcache

import (
	"context"
	"errors"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache/internal/flight"
)

// FragmentConfig describes a [Fragment]. Name and Template are required.
type FragmentConfig struct {
	// Name keeps the fragment apart from others in the same named cache.
	Name string
	// Template renders the fragment's data, as HTML that stands between elements.
	Template *template.Template
	// TTL is how long a rendering is kept. Zero means the named cache's TTL.
	TTL time.Duration
	// Tags are borne by every rendering. The data function can add more with [Tag].
	Tags []string
}

// Fragment is a cached part of a page, rendered once for each key. Everybody
// who gives the same key gets the same HTML, so the key must hold all that it
// depends on, the user included. It is safe for concurrent use, and must be
// made by [NewFragment].
type Fragment[K comparable] struct {
	config     FragmentConfig
	data       func(context.Context, K) (any, error)
	renderings *cache.Cache[K, rendering]
	flights    *flight.Group[K]
}

type rendering struct {
	HTML template.HTML
	Tags []string
}

// NewFragment returns a Fragment that keeps its renderings in n. data computes
// the template's data for a key, and is called only on a miss.
func NewFragment[K comparable, D any](n *cache.Named, config FragmentConfig, data func(context.Context, K) (D, error)) (*Fragment[K], error) {
	switch {
	case n == nil:
		return nil, errNoCache
	case config.Name == "":
		return nil, errors.New("httpcache: a fragment needs a Name")
	case config.Template == nil:
		return nil, fmt.Errorf("httpcache: fragment %q has no Template", config.Name)
	case data == nil:
		return nil, fmt.Errorf("httpcache: fragment %q has no data function", config.Name)
	case config.TTL < 0:
		return nil, fmt.Errorf("httpcache: the TTL of fragment %q is %v; it must not be negative", config.Name, config.TTL)
	}
	renderings, err := cache.Bind(n, cache.InSpace[K, rendering]("httpcache.fragment."+config.Name))
	if err != nil {
		return nil, fmt.Errorf("httpcache: fragment %q: %w", config.Name, err)
	}
	config.Tags = slices.Clone(config.Tags)
	return &Fragment[K]{
		config:     config,
		data:       func(ctx context.Context, key K) (any, error) { return data(ctx, key) },
		renderings: renderings,
		flights:    flight.NewGroup[K](defaultMaxWait),
	}, nil
}

// Render returns the fragment for key, already escaped by its template. It can
// be called from a template. Concurrent misses share one rendering. An error of
// the data function or the template comes back unchanged, and nothing is stored.
//
// A page or fragment that is being made under ctx takes on the fragment's tags.
func (f *Fragment[K]) Render(ctx context.Context, key K) (template.HTML, error) {
	caller := f.flights.Enter()
	for {
		if r, ok := f.renderings.Get(ctx, key); ok {
			Tag(ctx, r.Tags...)
			return r.HTML, nil
		}
		run, err := caller.Missed(ctx, key)
		if err != nil {
			return "", err
		}
		if run != nil {
			return f.fill(ctx, run, key)
		}
	}
}

func (f *Fragment[K]) fill(ctx context.Context, run *flight.Run[K], key K) (template.HTML, error) {
	defer run.End(flight.Failed)
	claim := claimKey(ctx, f.renderings, key)
	defer claim.release()

	ctx, collected := collectTags(ctx)
	Tag(ctx, f.config.Tags...)
	data, err := f.data(ctx, key)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	if err := f.config.Template.Execute(&out, data); err != nil {
		return "", err
	}
	r := rendering{HTML: template.HTML(strings.Clone(out.String())), Tags: collected.list()} // without the spare capacity
	if claim.store(r, f.config.TTL, r.Tags) {
		run.End(flight.Stored)
	} else {
		run.End(flight.Refused)
	}
	return r.HTML, nil
}

// Evict drops the renderings of keys. It leaves the pages that include them,
// which evicting a tag would drop too.
func (f *Fragment[K]) Evict(ctx context.Context, keys ...K) error {
	return f.renderings.Evict(ctx, keys...)
}
