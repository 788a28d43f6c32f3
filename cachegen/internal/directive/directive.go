// Package directive parses //cache: comments. It knows their syntax and which
// option goes with which directive, but nothing of Go's types.
package directive

import (
	"go/token"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/internal/suggest"
)

// Prefix starts every directive.
const Prefix = "//cache:"

// The directives.
const (
	Cacheable = "cacheable"
	Put       = "put"
	Evict     = "evict"
	Config    = "config"
)

var (
	verbs   = []string{Cacheable, Put, Evict, Config}
	common  = []string{"name", "key", "space", "condition", "tags", "each"}
	options = map[string][]string{
		Cacheable: slices.Concat(common, []string{"unless", "ttl", "by", "notFound", "sync"}),
		Put:       slices.Concat(common, []string{"unless", "ttl", "by", "value"}),
		Evict:     slices.Concat(common, []string{"allEntries", "beforeInvocation"}),
		Config:    {"name", "decorator"},
	}
	flags = []string{"sync", "allEntries", "beforeInvocation"}

	// springWords are too far from ours for a spelling suggestion.
	springWords = map[string]string{
		"cacheput": Put, "cacheevict": Evict, "cacheconfig": Config,
		"cachenames": "name", "keygenerator": "key",
	}

	opening = regexp.MustCompile(`^(?://|/\*)( *)(\w+)( *: *)(\w*)`)
)

// Directive is one parsed comment.
type Directive struct {
	Verb    string
	Pos     token.Position
	Text    string   // from the verb to the last option
	Caches  []string // empty if it names none
	Options map[string]Value
	Broken  bool // some part was reported and left out
}

// Value is the value of an option, without its quotes.
type Value struct {
	Text    string
	Quoted  bool
	NamePos token.Position
	Pos     token.Position // of the first character of Text
}

// At returns the position of the byte at offset in the value.
func (v Value) At(offset int) token.Position {
	return advance(v.Pos, min(max(offset, 0), len(v.Text)))
}

func advance(pos token.Position, n int) token.Position {
	pos.Column += n
	pos.Offset += n
	return pos
}

// Has reports whether the option is given.
func (d *Directive) Has(option string) bool {
	_, ok := d.Options[option]
	return ok
}

// Flag returns the value of a flag, or otherwise if it is not given.
func (d *Directive) Flag(option string, otherwise bool) bool {
	if v, ok := d.Options[option]; ok {
		return v.Text == "true"
	}
	return otherwise
}

// Parse parses the comment at pos. It returns nil for one that is no
// directive, having reported it if it looks like an attempt at one.
func Parse(comment string, pos token.Position, report *diag.List) *Directive {
	m := opening.FindStringSubmatch(comment)
	if m == nil {
		return nil
	}
	indent, word, colon, verb := m[1], m[2], m[3], m[4]
	if !strings.HasPrefix(comment, Prefix) || colon != ":" {
		prose := indent != "" && colon != ":"
		if !prose && slices.Contains(verbs, verb) && suggest.Nearest(word, []string{"cache"}) != "" {
			report.Errorf(pos, "this is not quite a directive; write %s%s, with no spaces", Prefix, verb)
		}
		return nil
	}
	rest := comment[len(Prefix):]
	verb = rest[:strings.IndexFunc(rest+" ", unicode.IsSpace)]
	if !slices.Contains(verbs, verb) {
		report.Errorf(pos, "unknown directive %q; %s", verb, advice(verb, verbs))
		return nil
	}
	p := parser{text: comment, at: len(Prefix) + len(verb), report: report}
	p.d = &Directive{Verb: verb, Pos: pos, Options: map[string]Value{}}
	p.parse()
	return p.d
}

func advice(word string, known []string) string {
	near := springWords[strings.ToLower(word)]
	if !slices.Contains(known, near) {
		near = suggest.Nearest(word, known)
	}
	if near != "" {
		return "did you mean " + near + "?"
	}
	return "use one of " + strings.Join(known, ", ")
}

type parser struct {
	d      *Directive
	text   string
	at     int
	report *diag.List
}

func (p *parser) errorf(offset int, format string, args ...any) {
	p.d.Broken = true
	p.report.Errorf(advance(p.d.Pos, offset), format, args...)
}

func (p *parser) parse() {
	for first := true; ; first = false {
		p.d.Text = p.text[len(Prefix):p.at]
		rest := strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace)
		if rest == "" || strings.HasPrefix(rest, "//") {
			return
		}
		start := len(p.text) - len(rest)
		length, closed := wordLength(rest)
		if !closed {
			p.errorf(start, "%s has a quote or bracket that is never closed; close it", rest)
			return
		}
		p.at = start + length
		word := rest[:length]
		name, value, assigned := strings.Cut(word, "=")
		switch {
		case assigned && token.IsIdentifier(name):
			p.option(name, value, start, start+len(name)+1)
		case slices.Contains(flags, word):
			p.option(word, "true", start, start)
		case first && (!assigned || word[0] == '"' || word[0] == '`'):
			p.option("name", word, start, start)
		case token.IsIdentifier(word):
			p.option(word, "", start, start)
		default:
			p.errorf(start, "unexpected %q; write option=value, and put a value that has spaces in quotes", word)
			return
		}
	}
}

// wordLength finds the first space that is outside quotes and brackets.
func wordLength(s string) (length int, closed bool) {
	var quote rune
	depth, escaped := 0, false
	for i, r := range s {
		switch {
		case escaped:
			escaped = false
		case quote != 0:
			escaped = r == '\\' && quote != '`'
			if r == quote {
				quote = 0
			}
		case strings.ContainsRune("\"`'", r):
			quote = r
		case strings.ContainsRune("([{", r):
			depth++
		case strings.ContainsRune(")]}", r):
			depth--
		case depth <= 0 && unicode.IsSpace(r):
			return i, true
		}
	}
	return len(s), quote == 0 && depth <= 0
}

func (p *parser) option(name, raw string, nameAt, valueAt int) {
	v := Value{Text: raw, NamePos: advance(p.d.Pos, nameAt), Pos: advance(p.d.Pos, valueAt)}
	// Only a value that is one whole string is unquoted: "a"+b is an expression.
	if text, err := strconv.Unquote(raw); err == nil && raw[0] != '\'' {
		v.Text, v.Quoted, v.Pos = text, true, advance(v.Pos, 1)
	}
	switch {
	case !slices.Contains(options[p.d.Verb], name):
		p.unknown(name, nameAt)
	case p.d.Has(name):
		p.errorf(nameAt, "%s is given twice; give it once, with commas between several values", name)
	case strings.TrimSpace(v.Text) == "":
		p.errorf(nameAt, "%s has no value; write %s=..., with no spaces around the sign", name, name)
	case slices.Contains(flags, name) && v.Text != "true" && v.Text != "false":
		p.errorf(valueAt, "%s cannot be %q; write true or false", name, v.Text)
	default:
		p.d.Options[name] = v
		if name == "name" {
			p.caches(v.Text, valueAt)
		}
	}
}

func (p *parser) unknown(name string, at int) {
	var others []string
	for _, verb := range verbs {
		if slices.Contains(options[verb], name) {
			others = append(others, verb)
		}
	}
	if others != nil {
		p.errorf(at, "%s does not apply to %s, only to %s; remove it", name, p.d.Verb, strings.Join(others, " and "))
		return
	}
	p.errorf(at, "unknown option %q; %s", name, advice(name, options[p.d.Verb]))
}

func (p *parser) caches(list string, at int) {
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		switch {
		case name == "":
			p.errorf(at, "a cache name is empty; join names with commas and no spaces")
		case strings.ContainsAny(name, "\"`") || strings.ContainsFunc(name, unicode.IsControl):
			p.errorf(at, "cache name %q holds a quote or a control character; write the names as users,admins", name)
		case slices.Contains(p.d.Caches, name):
			p.errorf(at, "cache %q is named twice; remove one", name)
		default:
			p.d.Caches = append(p.d.Caches, name)
		}
	}
}
