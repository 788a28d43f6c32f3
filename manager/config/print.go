package config

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/cachegen/cachegen/manager/config/internal/value"
)

// WriteYAML writes c as a file in which every cache is fully resolved, and
// which loads to the same caches again, except that passwords are masked.
// Percentages become bytes unless they depend on the memory limit. If c is
// not valid it writes nothing, and returns the error of [Config.Resolve].
func (c Config) WriteYAML(w io.Writer) error {
	root, err := c.tree()
	if err != nil {
		return err
	}
	e := yaml.NewEncoder(w)
	e.SetIndent(2)
	if err := e.Encode(root); err != nil {
		return err
	}
	return e.Close()
}

// WriteJSON is [Config.WriteYAML] in JSON.
func (c Config) WriteJSON(w io.Writer) error {
	root, err := c.tree()
	if err != nil {
		return err
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, append(appendJSON(nil, root), '\n'), "", "  "); err != nil {
		return err
	}
	_, err = indented.WriteTo(w)
	return err
}

func (c Config) tree() (*yaml.Node, error) {
	r := newResolver(c, true)
	r.portable = true
	out := r.resolve()
	if err := r.err(); err != nil {
		return nil, err
	}
	if out.Redis != nil {
		*out.Redis = out.Redis.masked()
	}
	// Each cache spells out the zeros by which it differs from the defaults,
	// so that it can be read without knowing what noDefaults means.
	for name, cache := range out.Caches {
		cache.NoDefaults = false
		for _, f := range r.inherited {
			if f.in(&cache).IsZero() && !f.in(&out.Defaults).IsZero() {
				cache.Reset = append(cache.Reset, f.key)
			}
		}
		out.Caches[name] = cache
	}
	return encode(reflect.ValueOf(out), field{}), nil
}

func scalar(tag, text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: tag, Value: text}
}

func encode(v reflect.Value, f field) *yaml.Node {
	switch x := v.Interface().(type) {
	case string:
		if x == "" && f.is("none") {
			x = "none"
		}
		return scalar("!!str", strings.ReplaceAll(x, "${", "$${"))
	case bool:
		return scalar("!!bool", strconv.FormatBool(x))
	case int:
		if x == Unlimited {
			return scalar("!!str", "unlimited")
		}
		return scalar("!!int", strconv.Itoa(x))
	case float64:
		return scalar("", strconv.FormatFloat(x, 'f', -1, 64))
	case time.Duration:
		return scalar("!!str", value.FormatDuration(x))
	case Size:
		if x == 0 {
			return scalar("!!int", "0")
		}
		return scalar("!!str", x.String())
	case []string:
		list := &yaml.Node{Kind: yaml.SequenceNode}
		for _, s := range x {
			list.Content = append(list.Content, encode(reflect.ValueOf(s), f))
		}
		return list
	case map[string]Cache:
		return encodeNamed(x)
	case map[string]Pool:
		return encodeNamed(x)
	}
	if v = reflect.Indirect(v); !v.IsValid() {
		return scalar("!!bool", "false")
	}
	cache, _ := v.Interface().(Cache)
	m := &yaml.Node{Kind: yaml.MappingNode}
	for _, f := range fields(v.Type()) {
		fv := v.Field(f.index)
		empty := fv.IsZero() || (fv.Kind() == reflect.Map || fv.Kind() == reflect.Slice) && fv.Len() == 0
		if !empty || slices.Contains(cache.Reset, f.key) {
			m.Content = append(m.Content, scalar("!!str", f.key), encode(fv, f))
		}
	}
	return m
}

func encodeNamed[V Cache | Pool](named map[string]V) *yaml.Node {
	m := &yaml.Node{Kind: yaml.MappingNode}
	for _, name := range slices.Sorted(maps.Keys(named)) {
		key := scalar("!!str", name)
		if name == "<<" {
			key.Style = yaml.DoubleQuotedStyle // bare, it would merge
		}
		m.Content = append(m.Content, key, encode(reflect.ValueOf(named[name]), field{}))
	}
	return m
}

func appendJSON(b []byte, n *yaml.Node) []byte {
	if n.Kind == yaml.ScalarNode {
		if n.Tag != "!!str" {
			return append(b, n.Value...)
		}
		quoted, _ := json.Marshal(n.Value) // a string cannot fail
		return append(b, quoted...)
	}
	open, separators, end := "[", ",,", "]"
	if n.Kind == yaml.MappingNode {
		open, separators, end = "{", ",:", "}"
	}
	b = append(b, open...)
	for i, child := range n.Content {
		if i > 0 {
			b = append(b, separators[i%2])
		}
		b = appendJSON(b, child)
	}
	return append(b, end...)
}
