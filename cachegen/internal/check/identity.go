package check

import (
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/internal/model"
	"github.com/cachegen/cachegen/internal/suggest"
)

// use is one operation on one cache.
type use struct {
	*model.Operation
	cache     string
	method    *model.Method
	decorator *model.Decorator
	neighbour bool // its package is not part of the run
}

func (u use) pkg() *types.Package { return u.decorator.Type.Obj().Pkg() }

func (u use) name() string { return u.decorator.Type.Obj().Name() + "." + u.method.Name }

// show spells a key or a value from the point of view of u.
func (u use) show(t model.Tuple) string {
	from := u.pkg()
	if !t.Packed {
		return showType(t.Type, from)
	}
	var parts []string
	for f := range t.Type.(*types.Struct).Fields() {
		parts = append(parts, showType(f.Type(), from))
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func (u use) place() string {
	if u.Space == "" {
		return fmt.Sprintf("cache %q", u.cache)
	}
	return fmt.Sprintf("cache %q, space %q", u.cache, u.Space)
}

type space struct{ cache, name string }

// identity checks that operations meet where they are meant to, and nowhere
// else. It sees no further than the module, so where a cache or space has no
// reader it cannot be sure, and at most warns.
type identity struct {
	report  *diag.List
	linkage func(a, b string) load.Linkage
	readers map[space][]use
	writers map[space][]use
	spaces  map[string][]string // that are read, by cache
	tagged  map[string]bool
}

func usesIn(files []*model.File, neighbour bool) (uses []use) {
	for _, f := range files {
		for _, d := range f.Decorators {
			for _, m := range d.Methods {
				for _, op := range m.Operations {
					for _, cache := range op.Caches {
						uses = append(uses, use{op, cache, m, d, neighbour})
					}
				}
			}
		}
	}
	return uses
}

// checkIdentity checks the operations of files, against each other and against
// the readers among neighbours.
func checkIdentity(files, neighbours []*model.File, linkage func(a, b string) load.Linkage, report *diag.List) {
	// A directive that was refused may be the very reader that another is meant for.
	complete := report.Errors() == 0
	id := identity{report, linkage, map[space][]use{}, map[space][]use{}, map[string][]string{}, map[string]bool{}}
	uses := usesIn(files, false)
	for _, u := range append(usesIn(neighbours, true), uses...) {
		if u.Kind == model.Cacheable {
			id.reader(u)
		}
		if u.Tags != nil && u.Kind != model.EvictTags {
			id.tagged[u.cache] = true
		}
	}
	for _, u := range uses {
		readers := id.readers[space{u.cache, u.Space}]
		if u.Kind == model.Put || u.Kind == model.Evict {
			id.match(u, readers)
		}
		if u.Kind != model.Cacheable && complete {
			id.warnIfUnread(u, len(readers) > 0)
		}
	}
}

// conflict reports that u is at odds with the closest of others. A package
// outside the run may have a manager of its own, so only one that is linked with
// u's makes an error, and one in another program makes nothing.
func (id *identity) conflict(u use, others []use, message func(other use) string) {
	var doubtful []use
	for _, other := range others {
		linkage := load.Together
		if other.neighbour {
			linkage = id.linkage(u.pkg().Path(), other.pkg().Path())
		}
		switch linkage {
		case load.Together:
			id.report.Errorf(u.Pos, "%s", message(other))
			return
		case load.Unknown:
			doubtful = append(doubtful, other)
		case load.Apart:
		}
	}
	if doubtful != nil {
		id.report.Warnf(u.Pos, "%s", message(doubtful[0]))
	}
}

func (id *identity) reader(u use) {
	s := space{u.cache, u.Space}
	var rivals []use
	for _, other := range id.readers[s] {
		if u.neighbour || !types.Identical(u.Key.Type, other.Key.Type) {
			continue
		}
		// One directive may be inherited by several decorators.
		meant := u.Space != "" || u.Pos == other.Pos || u.method == other.method || (u.Each == nil) != (other.Each == nil)
		if !meant || !mayBeIdentical(u, other, u.Value, other.Value) {
			rivals = append(rivals, other)
		}
	}
	id.conflict(u, rivals, func(other use) string {
		if !mayBeIdentical(u, other, u.Value, other.Value) {
			return fmt.Sprintf("%s caches %s in %s under key %s, where %s (%s) caches %s; give one of them a space= of its own",
				u.name(), u.show(u.Value), u.place(), u.show(u.Key), other.name(), id.report.Where(other.Pos), u.show(other.Value))
		}
		return fmt.Sprintf("%s would share entries with %s (%s), as both use %s and key %s; give one a space= of its own, or both the same one if they are meant to share",
			u.name(), other.name(), id.report.Where(other.Pos), u.place(), u.show(u.Key))
	})
	if id.readers[s] == nil {
		id.spaces[u.cache] = append(id.spaces[u.cache], u.Space)
	}
	id.readers[s] = append(id.readers[s], u)
}

// mayBeIdentical gives the benefit of the doubt to the type parameters of
// different decorators.
func mayBeIdentical(a, b use, x, y model.Tuple) bool {
	return types.Identical(x.Type, y.Type) || a.decorator != b.decorator && (isGeneric(x.Type) || isGeneric(y.Type))
}

// match checks a put or a keyed evict against the readers of its space.
func (id *identity) match(u use, readers []use) {
	var sameKey []use
	for _, r := range readers {
		if mayBeIdentical(u, r, u.Key, r.Key) {
			sameKey = append(sameKey, r)
		}
	}
	if len(sameKey) == 0 {
		id.conflict(u, readers, func(r use) string {
			return fmt.Sprintf("key %s can never match, as no method reads %s by that type (%s, at %s, uses %s); correct key= or space=",
				u.show(u.Key), u.place(), r.name(), id.report.Where(r.Pos), u.show(r.Key))
		})
	}
	if u.Kind != model.Put {
		return
	}
	// A put with several results stores them all if that is what its package
	// reads. Other packages have no say, or the output would depend on the run.
	if all := resultTuple(u.method); u.ImplicitValue && all.Packed && slices.ContainsFunc(sameKey, func(r use) bool {
		return r.pkg() == u.pkg() && types.Identical(r.Value.Type, all.Type)
	}) {
		u.Value = all
	}
	s := space{u.cache, u.Space}
	if len(readers) == 0 {
		sameKey = slices.DeleteFunc(slices.Clone(id.writers[s]), func(w use) bool { return !types.Identical(u.Key.Type, w.Key.Type) })
		id.writers[s] = append(id.writers[s], u)
	}
	if !slices.ContainsFunc(sameKey, func(r use) bool { return mayBeIdentical(u, r, u.Value, r.Value) }) {
		id.conflict(u, sameKey, func(r use) string {
			return fmt.Sprintf("this put stores %s, but %s (%s) keeps %s under the same key in %s; store that type with value=",
				u.show(u.Value), r.name(), id.report.Where(r.Pos), u.show(r.Value), u.place())
		})
	}
}

func (id *identity) warnIfUnread(u use, spaceIsRead bool) {
	spaces := id.spaces[u.cache]
	switch {
	case spaces == nil:
		const short = 3 // any such name is near any other
		if near := suggest.Nearest(u.cache, slices.Sorted(maps.Keys(id.spaces))); near != "" && len(u.cache) > short {
			id.report.Warnf(u.Pos, "no method in this module reads cache %q; did you mean %s?", u.cache, near)
		}
	case u.Kind == model.EvictTags:
		if !id.tagged[u.cache] {
			id.report.Warnf(u.Pos, "no method in this module tags the entries of cache %q; add tags= where they are stored", u.cache)
		}
	case !spaceIsRead && (u.Kind != model.Clear || u.Space != ""):
		id.report.Warnf(u.Pos, "no method in this module reads %s, only the spaces %q; check space=", u.place(), spaces)
	}
}
