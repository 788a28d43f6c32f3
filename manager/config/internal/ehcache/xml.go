package ehcache

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// element is an XML element that remembers what has been read from it. That is
// how nothing gets dropped in silence: what no mapping took is reported at the
// end as unknown, and the names that were asked for supply the suggestion.
//
// Its methods take a nil element for one that is absent.
type element struct {
	setting  // its name and its text
	space    string
	attrs    []*setting
	children []*element
	opaque   bool // dealt with as a whole

	askedAttrs, askedChildren []string
}

// setting is an attribute, or the text of an element.
type setting struct {
	name, raw string
	id        string // name, without the differences that do not count
	pos       doc.Pos
	taken     bool
}

// idOf drops case and hyphens, as Ehcache 2 in part does.
func idOf(name string) string { return strings.ToLower(strings.ReplaceAll(name, "-", "")) }

// attr takes the attribute that has one of names. Of several, the last wins.
func (e *element) attr(names ...string) (last *setting) {
	if e == nil {
		return nil
	}
	e.askedAttrs = append(e.askedAttrs, names...)
	for _, a := range e.attrs {
		if slices.ContainsFunc(names, a.is) {
			a.taken, last = true, a
		}
	}
	return last
}

func (s *setting) is(name string) bool {
	return strings.EqualFold(s.id, strings.ReplaceAll(name, "-", ""))
}

// all takes the children of that name.
func (e *element) all(name string) (found []*element) {
	if e == nil {
		return nil
	}
	if !slices.Contains(e.askedChildren, name) {
		e.askedChildren = append(e.askedChildren, name)
	}
	for _, c := range e.children {
		if c.is(name) {
			c.taken = true
			found = append(found, c)
		}
	}
	return found
}

// content returns the text of e.
func (e *element) content() *setting {
	if e == nil {
		return nil
	}
	return &e.setting
}

// reportUnknown reports whatever in e has not been taken.
func (e *element) reportUnknown(report *doc.Report) {
	if e.opaque {
		return
	}
	for _, a := range e.attrs {
		if !a.taken {
			report.Errorf(a.pos, "unknown attribute %s on <%s>; %s", doc.Quote(a.name), e.name, cmp.Or(report.Nearest(a.name, e.askedAttrs), "remove it"))
		}
	}
	for _, c := range e.children {
		if c.taken {
			c.reportUnknown(report)
		} else {
			report.Errorf(c.pos, "unknown element <%s> in <%s>; %s", c.name, e.name, cmp.Or(report.Nearest(c.name, e.askedChildren), "remove it"))
		}
	}
}

// parser builds elements with encoding/xml, which reads no DTD, expands no
// entity but XML's own five, and fetches nothing.
type parser struct {
	text      string
	cursor    doc.Cursor
	report    *doc.Report
	attribute *regexp.Regexp
	values    int
}

func parse(text string, report *doc.Report) *element {
	// The text is decoded already, and encoding/xml refuses other encodings and versions.
	text = regexp.MustCompile(`(?i)<\?xml\s[^>]*\?>`).ReplaceAllStringFunc(text, func(declaration string) string {
		return strings.Map(func(r rune) rune {
			if r == '\n' {
				return r
			}
			return ' '
		}, declaration)
	})
	p := parser{text: text, cursor: doc.Cursor{Text: text}, report: report, attribute: regexp.MustCompile(`[^\s=<"']+\s*=\s*(?:"[^"]*"|'[^']*')`)}
	d := xml.NewDecoder(strings.NewReader(text))
	top := &element{}
	open, texts := []*element{top}, [][]byte{nil}
	for {
		start := int(d.InputOffset())
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return p.root(top)
		} else if err != nil {
			p.syntaxError(err, int(d.InputOffset()))
			return nil
		}
		last := len(open) - 1
		switch t := token.(type) {
		case xml.StartElement:
			if p.values += 1 + len(t.Attr); p.values > doc.MaxValues || last >= doc.MaxDepth {
				report.Errorf(p.cursor.At(start), "the file passes the limit of %d values or %d levels of nesting", doc.MaxValues, doc.MaxDepth)
				return nil
			}
			e := p.element(t, start, int(d.InputOffset()))
			open[last].children = append(open[last].children, e)
			open, texts = append(open, e), append(texts, nil)
		case xml.CharData:
			texts[last] = append(texts[last], t...)
		case xml.EndElement:
			open[last].raw = strings.TrimSpace(string(texts[last]))
			open, texts = open[:last], texts[:last]
		}
	}
}

func (p *parser) root(top *element) *element {
	switch len(top.children) {
	case 0:
		p.report.Errorf(doc.Pos{Line: 1}, "the file has no root element; Ehcache's is <ehcache> or <config>")
		return nil
	case 1:
	default:
		p.report.Errorf(top.children[1].pos, "<%s> comes after the end of the root element; move it inside", top.children[1].name)
	}
	return top.children[0]
}

func (p *parser) syntaxError(err error, offset int) {
	message := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		message = syntax.Msg
	}
	if strings.Contains(message, "character entity") {
		message += "; entities other than XML's own are never expanded, and & itself is written &amp;"
	}
	p.report.Errorf(p.cursor.At(max(offset-1, 0)), "not valid XML: %s", message)
}

// element converts the start tag that lies between two offsets.
func (p *parser) element(t xml.StartElement, start, end int) *element {
	e := &element{setting: setting{name: t.Name.Local, id: idOf(t.Name.Local), pos: p.cursor.At(start)}, space: t.Name.Space}
	places := p.attribute.FindAllStringIndex(p.text[start:end], -1) // encoding/xml gives none
	seen := make(map[string]bool, len(t.Attr))
	for i, a := range t.Attr {
		if a.Name.Space != "" && !strings.Contains(a.Name.Space, "ehcache.org") || a.Name.Local == "xmlns" {
			continue // xmlns:x, xsi:schemaLocation and the like say nothing about caches
		}
		s := &setting{name: a.Name.Local, id: idOf(a.Name.Local), raw: strings.TrimSpace(a.Value), pos: e.pos}
		if i < len(places) {
			s.pos = p.cursor.At(start + places[i][0])
		}
		if seen[s.id] {
			p.report.Errorf(s.pos, "duplicate attribute %s on <%s>; keep one of them", s.name, e.name)
		}
		seen[s.id] = true
		e.attrs = append(e.attrs, s)
	}
	return e
}
