// Package native reads cachegen's own format, as YAML or as JSON.
package native

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// builder makes the nodes of either syntax, within the limits.
type builder struct {
	lookup        doc.Lookup
	report        *doc.Report
	values, bytes int
	overLimit     bool
}

// admit counts a value, and reports whether the file is still within limits.
func (b *builder) admit(at doc.Pos, depth, size int) bool {
	b.values++
	b.bytes += size
	switch {
	case b.overLimit:
	case depth > doc.MaxDepth:
		b.report.Errorf(at, "values nest deeper than the limit of %d, or an alias contains itself", doc.MaxDepth)
	case b.values > doc.MaxValues || b.bytes > 2*doc.MaxBytes:
		b.report.Errorf(at, "with its aliases expanded the file passes the limit of %d values or %d MiB", doc.MaxValues, 2*doc.MaxBytes>>20)
	default:
		return true
	}
	b.overLimit = true
	return false
}

func (b *builder) scalar(at doc.Pos, text string) *doc.Node {
	text, err := doc.Expand(text, b.lookup)
	if err != nil {
		b.report.Fail(at, err)
		return &doc.Node{Kind: doc.Bad, Pos: at}
	}
	return &doc.Node{Kind: doc.Scalar, Pos: at, Text: text}
}

func (b *builder) pair(at doc.Pos, key string, value *doc.Node) doc.Pair {
	if strings.ContainsRune(key, utf8.RuneError) {
		b.report.Fail(at, doc.ErrEncoding)
	} else if strings.Contains(key, "${") {
		b.report.Warnf(at, "variables are substituted in values only, so the name %s stays as it is", doc.Quote(key))
	}
	return doc.Pair{Key: key, Pos: at, Value: value}
}

// YAML reads text. It returns nil if text is too broken to yield a tree.
func YAML(text string, lookup doc.Lookup, report *doc.Report) *doc.Node {
	y := yamlReader{builder: builder{lookup: lookup, report: report}, restore: strings.NewReplacer()}
	text = plainSpaces(text)
	docs, err := parseYAML(text)
	if err != nil && strings.Contains(text, "${") && !strings.ContainsAny(text, standIns) {
		text, y.restore = hideVariables(text)
		docs, err = parseYAML(text)
	}
	if err != nil {
		reportSyntax(text, err, report)
		return nil
	}
	if len(docs) == 0 {
		return &doc.Node{Kind: doc.Null}
	}
	for _, extra := range docs[1:] {
		report.Errorf(posOf(extra), "a second YAML document starts here; join the two and remove the ---")
	}
	if root := y.node(docs[0], 0); !y.overLimit {
		return root
	}
	return nil
}

// parseYAML returns the documents that are not empty.
func parseYAML(text string) ([]*yaml.Node, error) {
	var docs []*yaml.Node
	for d := yaml.NewDecoder(strings.NewReader(text)); ; {
		var n yaml.Node
		if err := d.Decode(&n); errors.Is(err, io.EOF) {
			return docs, nil
		} else if err != nil {
			return nil, err
		}
		if len(n.Content) == 1 && n.Content[0].ShortTag() != "!!null" {
			docs = append(docs, n.Content[0])
		}
	}
}

type yamlReader struct {
	builder
	restore *strings.Replacer
}

func posOf(n *yaml.Node) doc.Pos { return doc.Pos{Line: n.Line, Column: n.Column} }

func (y *yamlReader) node(n *yaml.Node, depth int) *doc.Node {
	at := posOf(n)
	switch {
	case !y.admit(at, depth, len(n.Value)):
		return &doc.Node{Kind: doc.Bad, Pos: at}
	case n.Kind == yaml.AliasNode:
		return y.node(n.Alias, depth+1)
	case !strings.HasPrefix(n.ShortTag(), "!!") || n.ShortTag() == "!!binary":
		y.report.Errorf(at, "YAML tags are not supported; quote a value that starts with !")
		return &doc.Node{Kind: doc.Bad, Pos: at}
	case n.Kind == yaml.MappingNode:
		return y.mapping(n, depth)
	case n.Kind == yaml.SequenceNode:
		list := &doc.Node{Kind: doc.List, Pos: at}
		for _, item := range n.Content {
			list.Items = append(list.Items, y.node(item, depth+1))
		}
		return list
	case n.ShortTag() == "!!null":
		return &doc.Node{Kind: doc.Null, Pos: at}
	}
	return y.scalar(at, y.restore.Replace(n.Value))
}

func (y *yamlReader) mapping(n *yaml.Node, depth int) *doc.Node {
	m := &doc.Node{Kind: doc.Map, Pos: posOf(n)}
	var merged []*doc.Node
	for i := 0; i+1 < len(n.Content) && !y.overLimit; i += 2 {
		key, at := n.Content[i], posOf(n.Content[i])
		if key.Kind == yaml.AliasNode {
			key = key.Alias
		}
		y.bytes += len(key.Value)
		value := y.node(n.Content[i+1], depth+1)
		switch {
		case key.Kind != yaml.ScalarNode:
			y.report.Errorf(at, "a key has to be plain text; quote it")
		case key.ShortTag() != "!!merge":
			m.Pairs = append(m.Pairs, y.pair(at, y.restore.Replace(key.Value), value))
		case value.Kind == doc.List:
			merged = append(merged, value.Items...)
		default:
			merged = append(merged, value)
		}
	}
	if len(merged) > 0 {
		y.merge(m, merged)
	}
	return m
}

// merge applies "<<": m's own keys win, then those of the earlier source.
func (y *yamlReader) merge(m *doc.Node, sources []*doc.Node) {
	owner := map[string]*doc.Node{}
	for _, p := range m.Pairs {
		owner[p.Key] = m
	}
	for _, source := range sources {
		if source.Kind != doc.Map && source.Kind != doc.Bad {
			y.report.Errorf(source.Pos, "<< merges only sets of keys; point it at one")
		}
		for _, p := range source.Pairs {
			// A key that one source repeats is kept, to be reported as a duplicate.
			if o := owner[p.Key]; o == nil || o == source {
				owner[p.Key] = source
				m.Pairs = append(m.Pairs, p)
			}
		}
	}
}
