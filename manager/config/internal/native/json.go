package native

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// IsJSON reports whether JSON would find no syntax error in text.
func IsJSON(text string) bool { return json.Valid([]byte(strict(text))) }

// JSON reads text, which may have comments and trailing commas, as editors
// allow. It returns nil if text is too broken to yield a tree.
func JSON(text string, lookup doc.Lookup, report *doc.Report) *doc.Node {
	clean := strict(text)
	j := jsonReader{
		builder: builder{lookup: lookup, report: report},
		clean:   clean, cursor: doc.Cursor{Text: text}, tokens: json.NewDecoder(strings.NewReader(clean)),
	}
	// Unmarshal gives the exact offset of a fault, which Token does not.
	if err, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(clean), new(json.RawMessage))); ok {
		offset, advice := max(int(err.Offset)-1, 0), ""
		switch {
		case strings.Contains(err.Error(), "exceeded max depth"):
			advice = fmt.Sprintf("; the limit on nesting is %d", doc.MaxDepth)
		case regexp.MustCompile(`^\d,\d`).MatchString(clean[max(offset-2, 0):]):
			advice = "; write a decimal point in place of the comma"
		case strings.HasPrefix(clean[offset:], "$"):
			advice = "; put a variable in double quotes"
		}
		report.Errorf(j.cursor.At(offset), "not valid JSON: %v%s", err, advice)
		return nil
	}
	j.tokens.UseNumber()
	if root := j.node(0); !j.overLimit {
		return root
	}
	return nil
}

// strict blanks out comments and trailing commas, keeping every offset.
func strict(text string) string {
	b := []byte(text)
	comma := -1 // the offset of a comma that nothing has followed yet
	for i := 0; i < len(b); i++ {
		switch c := b[i]; {
		case c == ' ' || c == '\t' || c == '\n':
		case strings.HasPrefix(text[i:], "//"):
			for ; i < len(b) && b[i] != '\n'; i++ {
				b[i] = ' '
			}
		case strings.HasPrefix(text[i:], "/*"):
			n := strings.Index(text[i+2:], "*/")
			if n < 0 {
				return string(b)
			}
			i += copy(b[i:], strings.Repeat(" ", n+len("/**/"))) - 1
		case c == ',':
			comma = i
		case c == '"':
			for i++; i < len(b) && b[i] != '"'; i++ {
				if b[i] == '\\' {
					i++
				}
			}
			comma = -1
		default:
			if (c == '}' || c == ']') && comma >= 0 {
				b[comma] = ' '
			}
			comma = -1
		}
	}
	return string(b)
}

// jsonReader walks text that is known to be valid.
type jsonReader struct {
	builder
	clean  string
	cursor doc.Cursor
	tokens *json.Decoder
}

func (j *jsonReader) next() (json.Token, doc.Pos) {
	rest := strings.TrimLeft(j.clean[j.tokens.InputOffset():], " \t\n,:")
	token, _ := j.tokens.Token()
	return token, j.cursor.At(len(j.clean) - len(rest))
}

func (j *jsonReader) node(depth int) *doc.Node {
	token, at := j.next()
	if !j.admit(at, depth, 0) || token == nil {
		return &doc.Node{Kind: doc.Null, Pos: at}
	}
	n := &doc.Node{Pos: at}
	switch token {
	case json.Delim('{'):
		for n.Kind = doc.Map; !j.overLimit && j.tokens.More(); {
			key, at := j.next()
			n.Pairs = append(n.Pairs, j.pair(at, fmt.Sprint(key), j.node(depth+1)))
		}
	case json.Delim('['):
		for n.Kind = doc.List; !j.overLimit && j.tokens.More(); {
			n.Items = append(n.Items, j.node(depth+1))
		}
	default:
		return j.scalar(at, fmt.Sprint(token))
	}
	j.next() // the closing bracket
	return n
}
