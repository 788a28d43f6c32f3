package config

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
	"github.com/cachegen/cachegen/manager/config/internal/value"
)

// decoder fills a Config from the tree of a file, as far as it can be read.
type decoder struct {
	report     *doc.Report
	places     map[string]doc.Pos // of every key, by path
	incomplete map[string]bool    // see resolver
	fields     map[reflect.Type][]field
}

func newDecoder(report *doc.Report) *decoder {
	return &decoder{report, map[string]doc.Pos{}, map[string]bool{}, map[reflect.Type][]field{}}
}

// placeOf returns the place of the key at p, or else of the nearest above it.
func (d *decoder) placeOf(p path) doc.Pos {
	for ; len(p) > 0; p = p[:len(p)-1] {
		if at, ok := d.places[p.key()]; ok {
			return at
		}
	}
	return doc.Pos{}
}

func (d *decoder) fail(at doc.Pos, p path, format string, args ...any) {
	d.report.Errorf(at, "%s: %s", cmp.Or(p.String(), "the file"), fmt.Sprintf(format, args...))
	d.skip(p)
}

// skip records that the value at p was lost.
func (d *decoder) skip(p path) {
	for i := range p {
		d.incomplete[p[:i+1].key()] = true
	}
}

func (d *decoder) decode(n *doc.Node, v reflect.Value, p path, f field) {
	switch kind := v.Kind(); {
	case n.Kind == doc.Bad:
		d.skip(p)
	case kind == reflect.Pointer:
		d.optional(n, v, p)
	case kind == reflect.Struct || kind == reflect.Map:
		if n.Kind != doc.Map && n.Kind != doc.Null {
			d.fail(n.Pos, p, "is %s; write keys with values here, as in %q", describe(n), example(v.Type()))
		} else if kind == reflect.Struct {
			d.section(n, v, p)
		} else {
			d.named(n, v, p)
		}
	case kind == reflect.Slice:
		d.list(n, v, p)
	case n.Kind == doc.Null:
		d.fail(n.Pos, p, "has no value; give it one, or remove the key")
	case n.Kind != doc.Scalar:
		d.fail(n.Pos, p, "is %s; write a single value here", describe(n))
	default:
		if err := setScalar(v, n.Text, f); err != nil {
			d.fail(n.Pos, p, "%s %v", doc.Quote(n.Text), err)
		}
		text := strings.TrimSpace(n.Text)
		if s, ok := v.Interface().(Size); ok && s > 0 && s <= 100_000 && strings.Trim(text, "0123456789_") == "" {
			d.report.Warnf(n.Pos, "%v: %s counts bytes, not entries or megabytes; add a unit, or use maxEntries", p, text)
		}
	}
}

func describe(n *doc.Node) string {
	return map[doc.Kind]string{doc.Null: "empty", doc.Scalar: "a single value", doc.Map: "a set of keys", doc.List: "a list"}[n.Kind]
}

func example(t reflect.Type) string {
	switch t {
	case reflect.TypeFor[Config]():
		return "caches: {users: {ttl: 10m}}"
	case reflect.TypeFor[Cache]():
		return "ttl: 10m"
	case reflect.TypeFor[Pool]():
		return "heap: 64MiB"
	case reflect.TypeFor[Redis]():
		return "url: redis://localhost:6379"
	}
	if t.Kind() == reflect.Map {
		return "name: {" + example(t.Elem()) + "}"
	}
	return fields(t)[0].key + ": ..."
}

// optional decodes a section that may be absent. Those whose zero value is of
// use may also be given as true or false.
func (d *decoder) optional(n *doc.Node, v reflect.Value, p path) {
	isRedis := v.Type() == reflect.TypeFor[*Redis]()
	switch {
	case n.Kind == doc.Null && isRedis:
	case n.Kind == doc.Map || isRedis:
		v.Set(reflect.New(v.Type().Elem()))
		d.decode(n, v.Elem(), p, field{})
	default:
		if on, err := value.Bool(n.Text); err != nil {
			d.fail(n.Pos, p, "is %s; write true, false, or keys with values", describe(n))
		} else if on {
			v.Set(reflect.New(v.Type().Elem()))
		}
	}
}

// first reports whether pair is the first with its key, and records its place.
func (d *decoder) first(pair doc.Pair, p path) bool {
	if at, ok := d.places[p.key()]; ok {
		d.report.Errorf(pair.Pos, "%v: duplicate of the one on line %d; keep one of them", p, at.Line)
		return false
	}
	d.places[p.key()] = pair.Pos
	return true
}

func (d *decoder) named(n *doc.Node, v reflect.Value, p path) {
	if len(n.Pairs) > 0 {
		v.Set(reflect.MakeMapWithSize(v.Type(), len(n.Pairs)))
	}
	for _, pair := range n.Pairs {
		if at := p.to(pair.Key); d.first(pair, at) {
			element := reflect.New(v.Type().Elem()).Elem()
			d.decode(pair.Value, element, at, field{})
			v.SetMapIndex(reflect.ValueOf(pair.Key), element)
		}
	}
}

func (d *decoder) section(n *doc.Node, v reflect.Value, p path) {
	if d.fields[v.Type()] == nil {
		d.fields[v.Type()] = fields(v.Type())
	}
	known := d.fields[v.Type()]
	for _, pair := range n.Pairs {
		i := slices.IndexFunc(known, func(f field) bool { return f.key == pair.Key })
		if i < 0 {
			d.unknown(pair, p, keysOf(known))
			continue
		}
		f, at := known[i], p.to(pair.Key)
		if !d.first(pair, at) {
			continue
		}
		d.decode(pair.Value, v.Field(f.index), at, f)
		if c, ok := v.Addr().Interface().(*Cache); ok && f.isInherited() && v.Field(f.index).IsZero() {
			c.Reset = append(c.Reset, f.key)
		}
	}
}

func (d *decoder) unknown(pair doc.Pair, p path, known []string) {
	key, where := pair.Key, ""
	if len(p) > 0 {
		where = p.String() + ": "
	} else if key == "$schema" || strings.HasPrefix(key, "x-") {
		return // for editors, and to hang anchors on
	}
	if pair.Value.Kind == doc.Null && key != "" && key[0] >= '0' && key[0] <= '9' {
		// {heap: 1,5GB} is to YAML a heap of 1 and the key 5GB.
		d.fail(pair.Pos, p, "the comma before %s splits a number in two; write a decimal point, and no thousands separator", doc.Quote(key))
		return
	}
	advice := d.report.Nearest(key, known)
	if name, _, glued := strings.Cut(key, ":"); glued {
		key, advice = name+":...", "put a space after the colon" // what follows may be a password
	} else if ours := ourKeyFor(key); slices.Contains(known, ours) {
		advice = fmt.Sprintf("did you mean %q?", ours)
	}
	d.report.Errorf(pair.Pos, "%sunknown key %s; %s", where, doc.Quote(key), cmp.Or(advice, "the keys here are "+strings.Join(known, ", ")))
}

// ourKeyFor translates the names that other caches use.
func ourKeyFor(key string) string {
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(key)) {
	case "timetolive", "timetoliveseconds", "expireafterwrite", "expiry", "expiration":
		return "ttl"
	case "timetoidle", "timetoidleseconds", "expireafteraccess":
		return "tti"
	case "size", "maxsize", "maximumsize", "capacity", "entries", "maxentrieslocalheap", "maxelementsinmemory":
		return "maxEntries"
	case "eviction", "evictionpolicy", "memorystoreevictionpolicy":
		return "policy"
	case "enabled":
		return "disabled"
	}
	return ""
}

// list also takes one value with commas, which is how a variable holds a list.
func (d *decoder) list(n *doc.Node, v reflect.Value, p path) {
	items := n.Items
	if n.Kind != doc.List {
		items = []*doc.Node{n}
	}
	var all []string
	for _, item := range items {
		var s string
		d.decode(item, reflect.ValueOf(&s).Elem(), p, field{})
		all = append(all, strings.Fields(strings.ReplaceAll(s, ",", " "))...)
	}
	v.Set(reflect.ValueOf(all))
}

func setScalar(v reflect.Value, text string, f field) (err error) {
	word := strings.ToLower(strings.TrimSpace(text))
	switch to := v.Addr().Interface().(type) {
	case *string:
		if f.is("none") && (word == "none" || word == "false" || word == "off") {
			return nil
		}
		if *to = text; f.is("word") {
			*to = word
		}
	case *bool:
		*to, err = value.Bool(word)
	case *float64:
		*to, err = value.Fraction(word)
	case *int:
		if *to, err = value.Int(word); f.is("unlimited") && word == "unlimited" {
			*to, err = Unlimited, nil
		} else if f.is("unlimited") && word == "-1" {
			err = errors.New("is negative; write unlimited for no limit")
		}
	case *time.Duration:
		if !f.is("never") || !slices.Contains([]string{"never", "none", "unlimited"}, word) {
			*to, err = value.Duration(word)
		}
	case *Size:
		*to, err = parseSize(word)
	}
	return err
}

func parseSize(word string) (Size, error) {
	switch {
	case word == "none" || word == "false" || word == "off":
		return None, nil
	case word == "unlimited":
		return Unlimited, nil
	case strings.HasSuffix(word, "%"):
		p, err := value.Percent(word)
		if err != nil {
			return 0, err
		}
		return Percent(p), nil
	}
	n, err := value.Bytes(word)
	return Size(n), err
}
