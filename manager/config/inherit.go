package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/internal/convert"
)

// layers is a Cache laid over some of what it inherits from.
type layers struct {
	Cache
	// from has, for each key that a layer set or reset, the uppermost such layer.
	from map[string]path
	// incomplete says that a layer is missing or faulty. That has been
	// reported, and whatever else seems wrong may only follow from it.
	incomplete bool
}

// layer checks the values of one cache, template or the defaults.
func (r *resolver) layer(c Cache, at path) layers {
	before := len(r.faults)
	c.Policy, c.Cluster = strings.ToLower(c.Policy), strings.ToLower(c.Cluster)
	l := layers{Cache: c, from: map[string]path{}}
	for _, f := range r.inherited {
		if !f.in(&c).IsZero() || slices.Contains(c.Reset, f.key) {
			l.from[f.key] = at
		}
	}
	for _, key := range c.Reset {
		if l.from[key] == nil {
			r.fail(at, "Reset has the unknown key %q%s", key, nearest(key, keysOf(r.inherited)))
		}
	}
	if _, ok := r.in.Pools[c.Pool]; !ok && c.Pool != "" {
		r.fail(at.to("pool"), "there is no pool %q%s", c.Pool, nearestName(r, c.Pool, r.in.Pools, "pools"))
	}
	for _, t := range tiers(&c) {
		r.checkPercent(*t.size, at.to(t.key))
		*t.size = t.size.of(TiB)
	}
	r.failAll(at, convert.Cache(c, int64(None)).BadValues())
	l.incomplete = len(r.faults) > before || r.incomplete[at.key()]
	return l
}

// over lays l over base.
func (r *resolver) over(l, base layers) layers {
	for _, f := range r.inherited {
		if l.from[f.key] == nil && base.from[f.key] != nil {
			f.in(&l.Cache).Set(f.in(&base.Cache))
			l.from[f.key] = base.from[f.key]
		}
	}
	l.NoDefaults = l.NoDefaults || base.NoDefaults
	l.incomplete = l.incomplete || base.incomplete
	return l
}

// withTemplate lays c over its chain of templates.
func (r *resolver) withTemplate(c Cache, at path) layers {
	l := r.layer(c, at)
	if c.Template == "" {
		return l
	}
	if _, ok := r.in.Templates[c.Template]; !ok {
		r.fail(at.to("template"), "there is no template %q%s", c.Template, nearestName(r, c.Template, r.in.Templates, "templates"))
		l.incomplete = true
		return l
	}
	if i := slices.Index(r.chain, c.Template); i >= 0 {
		cycle := strings.Join(r.chain[i:], " -> ") + " -> " + c.Template
		r.fail(at.to("template"), "templates form a cycle, %s; remove one link", cycle)
		l.incomplete = true
		return l
	}
	if len(r.chain) >= maxTemplateDepth {
		r.fail(at.to("template"), "templates nest more than %d deep; shorten the chain", maxTemplateDepth)
		l.incomplete = true
		return l
	}
	return r.over(l, r.template(c.Template))
}

const maxTemplateDepth = 100

func (r *resolver) template(name string) layers {
	l, ok := r.templates[name]
	if !ok {
		r.chain = append(r.chain, name)
		l = r.withTemplate(r.in.Templates[name], path{"templates", name})
		r.chain = r.chain[:len(r.chain)-1]
		r.templates[name] = l
	}
	return l
}

// partial returns l as a template that stands alone.
func (r *resolver) partial(l layers) Cache {
	c := l.clone()
	c.Template, c.Reset = "", nil
	for _, f := range r.inherited {
		if l.from[f.key] != nil && f.in(&c).IsZero() {
			c.Reset = append(c.Reset, f.key)
		}
	}
	return c
}

// dropInert clears the inherited settings that only tune something which this
// cache lacks, so that they can stand in defaults. In the cache at own itself
// they are left, to be reported.
func (r *resolver) dropInert(l *layers, own path, pool settings.Pool) {
	drop := func(inert bool, keys ...string) {
		for _, f := range r.inherited {
			if inert && slices.Contains(keys, f.key) && !slices.Equal(l.from[f.key], own) {
				f.in(&l.Cache).SetZero()
			}
		}
	}
	drop(l.Heap == None, "maxEntries", "policy", "strict")
	drop(l.Disk == None, "maxDiskEntries", "persistent")
	c := convert.Cache(l.Cache, int64(None))
	drop(!c.Persistent, "diskSync")
	drop(!c.IsSized(pool), "sizeMaxDepth", "sizeMaxObjects")
	drop(c.RefreshAfter == 0, "refreshTimeout", "maxRefreshes")
}

// nearestName advises on a name that defined lacks. A suggestion costs a pass
// over every name, so a file with thousands of such faults gets only a few.
func nearestName[V any](r *resolver, name string, defined map[string]V, section string) string {
	if len(r.faults) < 20 {
		if advice := nearest(name, slices.Sorted(maps.Keys(defined))); advice != "" {
			return advice
		}
	}
	return "; define it under " + section
}
