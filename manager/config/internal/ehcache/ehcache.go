// Package ehcache translates the XML of Ehcache 2 and 3 into the keys of
// cachegen's own format. docs/ehcache.md lists what each setting becomes.
//
// It keeps Ehcache's meaning, but loads some files that Ehcache would refuse,
// where there is only one thing that they can mean.
package ehcache

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// poolName is the name of the pool that a file's manager-wide sizes become.
const poolName = "shared"

// Read translates text. With hasRedis, replicated caches become clustered
// ones. It returns nil if text is too broken to yield a tree.
func Read(text string, lookup doc.Lookup, hasRedis bool, report *doc.Report) *doc.Node {
	root := parse(text, report)
	if root == nil {
		return nil
	}
	if root.is("configurations") {
		if root = soleConfig(root, report); root == nil {
			return nil
		}
	}
	r := &reader{report: report, lookup: properties(lookup), hasRedis: hasRedis, ignored: map[string]map[doc.Pos]bool{}}
	holds := func(child, attr string) bool {
		return slices.ContainsFunc(root.children, func(c *element) bool {
			return c.is(child) && (attr == "" || slices.ContainsFunc(c.attrs, func(a *setting) bool { return a.is(attr) }))
		})
	}
	var out *doc.Node
	switch {
	case strings.Contains(root.space, "ehcache.org/v3") && root.is("config"), holds("cache", "alias"), holds("cache-template", ""):
		out = r.readV3(root)
	case root.is("ehcache"), holds("defaultCache", ""), holds("cache", "name"): // Ehcache 2 never looks at the root's name
		out = r.readV2(root)
	default:
		report.Errorf(root.pos, "<%s> is not an Ehcache configuration, whose root is <ehcache>, or <config> in http://www.ehcache.org/v3", root.name)
		return nil
	}
	root.reportUnknown(report)
	r.warnOfIgnored()
	return out
}

// soleConfig unwraps Ehcache 3's file of several configurations.
func soleConfig(root *element, report *doc.Report) *element {
	for len(root.children) == 1 {
		if root = root.children[0]; root.is("config") {
			return root
		}
	}
	report.Errorf(root.pos, "<configurations> has to hold exactly one <config>; put the one that you want in a file of its own")
	return nil
}

// properties looks up a Java system property: by its name, by the name that an
// environment variable would have, then among those that every JVM sets.
func properties(lookup doc.Lookup) doc.Lookup {
	return func(name string) (string, bool) {
		for _, spelling := range []string{name, envName(name)} {
			if v, ok := lookup(spelling); ok {
				return v, true
			}
		}
		var v string
		switch name {
		case "java.io.tmpdir":
			v = os.TempDir()
		case "user.home":
			v, _ = os.UserHomeDir()
		case "user.dir":
			v, _ = os.Getwd()
		case "file.separator":
			v = string(os.PathSeparator)
		}
		return v, v != ""
	}
}

func envName(name string) string {
	return strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(name))
}

// reader holds what the two dialects share.
type reader struct {
	report   *doc.Report
	lookup   doc.Lookup
	hasRedis bool
	ignored  map[string]map[doc.Pos]bool // the places of each setting that has no counterpart
	usesDisk bool
}

// child takes the one child of e with that name, or returns nil.
func (r *reader) child(e *element, name string) *element {
	found := e.all(name)
	if len(found) == 0 {
		return nil
	}
	for _, extra := range found[1:] {
		extra.opaque = true
		r.report.Errorf(extra.pos, "duplicate of the <%s> on line %d; keep one of them", name, found[0].pos.Line)
	}
	return found[0]
}

// ignore notes settings that tune Ehcache's own machinery, or that do nothing
// even there. Nearly every file has some, so they share one warning.
func (r *reader) ignore(settings ...*setting) {
	for _, s := range settings {
		if s == nil {
			continue
		}
		if r.ignored[s.name] == nil {
			r.ignored[s.name] = map[doc.Pos]bool{}
		}
		r.ignored[s.name][s.pos] = true
	}
}

func (r *reader) ignoreAttrs(e *element, names ...string) {
	for _, name := range names {
		r.ignore(e.attr(name))
	}
}

func (r *reader) ignoreChildren(e *element, names ...string) {
	for _, name := range names {
		for _, c := range e.all(name) {
			c.opaque = true
			r.ignore(c.content())
		}
	}
}

func (r *reader) warnOfIgnored() {
	var firsts []doc.Note
	for name, places := range r.ignored {
		first := slices.MinFunc(slices.Collect(maps.Keys(places)), doc.Pos.Compare)
		more := ""
		if len(places) > 1 {
			more = fmt.Sprintf(" and %d more", len(places)-1)
		}
		firsts = append(firsts, doc.Note{Pos: first, Message: fmt.Sprintf("%s (line %d%s)", name, first.Line, more)})
	}
	if firsts = doc.Sorted(firsts); len(firsts) > 0 {
		list := make([]string, len(firsts))
		for i, n := range firsts {
			list[i] = n.Message
		}
		r.report.Warnf(firsts[0].Pos, "ignored, having no effect here: %s", strings.Join(list, ", "))
	}
}

// javaOnly warns of an element that names Java code, and says what to use.
func (r *reader) javaOnly(e *element, class, instead string) {
	if e == nil {
		return
	}
	e.opaque = true
	if class != "" {
		class = " (" + strings.Join(strings.Fields(class), " ") + ")"
	}
	r.report.Warnf(e.pos, "<%s>%s needs Java and is ignored; %s", e.name, class, instead)
}

// What stands in for each kind of Java class.
const (
	useListener     = "register a listener with Cache.Listen"
	useLoader       = "use //cache:cacheable, or cache.WithLoader"
	useWriter       = "give the cache a writer with cache.WithWriter"
	useCopy         = "values are copied by the cache's own copy setting"
	useCodec        = "values are encoded as CBOR, or by cache.WithCodec"
	useTransactions = "use cache.Begin, which holds writes back until commit"
	useAdmin        = "use Manager.Stats, the admin page or a metrics adapter"
	useStale        = "a failing tier is logged and counted, and staleIfError serves old values when a method fails"
)

// cluster maps the element that makes a cache span several machines.
func (r *reader) cluster(out *doc.Node, e *element, mode string) {
	e.opaque = true
	if !r.hasRedis {
		r.report.Warnf(e.pos, "<%s> is ignored and this cache is LOCAL to each instance, so copies can differ; supply Redis to get cluster: %s", e.name, mode)
	} else if !has(out, "cluster") {
		set(out, "cluster", e.pos, mode)
	}
}

// clusterTransport warns of an element that says how the machines find each other.
func (r *reader) clusterTransport(e *element) {
	e.opaque = true
	if r.hasRedis {
		r.report.Warnf(e.pos, "<%s> is ignored; the Redis that was supplied takes its place", e.name)
	} else {
		r.report.Warnf(e.pos, "<%s> is ignored and every cache is local to its instance; supply Redis to take its place", e.name)
	}
}

// directory maps the setting that names the disk tiers' directory. It is read
// last, since a variable in it matters only if some cache uses the disk.
func (r *reader) directory(s *setting, expand func(string) (string, error)) *doc.Node {
	dir, err := expand(s.raw)
	switch {
	case err != nil && r.usesDisk:
		r.fail(s, err)
		return &doc.Node{Kind: doc.Bad, Pos: s.pos}
	case err != nil:
		r.report.Warnf(s.pos, "%s is ignored, as no cache uses the disk: %s", s.name, strings.ReplaceAll(err.Error(), "\n", "; "))
		return nil
	}
	onDrive := len(dir) > 1 && dir[1] == ':' && unicode.IsLetter(rune(dir[0]))
	if runtime.GOOS != "windows" && (onDrive || strings.Contains(dir, `\`)) {
		r.report.Warnf(s.pos, "%s is a Windows path, which this system takes as an ordinary name; change it, or use a variable", doc.Quote(dir))
	}
	return scalar(s.pos, dir)
}

func newMap(at doc.Pos) *doc.Node { return &doc.Node{Kind: doc.Map, Pos: at} }

func scalar(at doc.Pos, text string) *doc.Node {
	return &doc.Node{Kind: doc.Scalar, Pos: at, Text: text}
}

func set[T string | int64 | bool](m *doc.Node, key string, at doc.Pos, v T) {
	m.Add(key, scalar(at, fmt.Sprint(v)))
}

func has(m *doc.Node, key string) bool {
	return slices.ContainsFunc(m.Pairs, func(p doc.Pair) bool { return p.Key == key })
}

// translate runs fill on a new cache. If that finds an error the cache is
// marked, so that whatever follows from the error is not reported as well.
func (r *reader) translate(at doc.Pos, fill func(out *doc.Node)) *doc.Node {
	out, before := newMap(at), len(r.report.Errors)
	fill(out)
	if len(r.report.Errors) > before {
		out.Add("template", &doc.Node{Kind: doc.Bad, Pos: at})
	}
	return out
}

// name returns the name that attribute attr gives e.
func (r *reader) name(e *element, attr string) (string, bool) {
	s := e.attr(attr)
	if s == nil || s.raw == "" {
		r.report.Errorf(cmp.Or(s, e.content()).pos, "<%s> has no %s; give it one", e.name, attr)
		return "", false
	}
	return r.text(s)
}
