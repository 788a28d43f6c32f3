package docs_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../.."

// page is the part of a Markdown file that the tests need.
type page struct {
	name    string // from the root, with slashes
	blocks  []block
	links   []link
	anchors map[string]bool
}

// block is a fenced code block.
type block struct {
	language string
	line     int // of its first line of code
	code     string
}

type link struct {
	line   int
	target string
}

var (
	fenceLine  = regexp.MustCompile("^( *)(```+|~~~+) *([^`\\s]*)[^`]*$")
	heading    = regexp.MustCompile(`^#{1,6} +(.*?)[ #]*$`)
	codeSpan   = regexp.MustCompile("``.*?``|`[^`]*`")
	inlineLink = regexp.MustCompile(`\[([^\]]*)\]\([^)]*\)`)
	linkTarget = regexp.MustCompile(`\]\(<?([^)\s>]+)|^\[[^\]^]+\]: +(\S+)|\b(?:src|href)="([^"]+)"`)
	notInSlug  = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func parse(name, text string) (page, error) {
	p := page{name: name, anchors: map[string]bool{}}
	var open []string // the match of the fence that is open
	for i, line := range strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n") {
		fence := fenceLine.FindStringSubmatch(line)
		switch {
		case open == nil && fence != nil:
			open = fence
			p.blocks = append(p.blocks, block{language: fence[3], line: i + 2})
		case open == nil:
			p.readProse(i+1, line)
		case fence != nil && fence[3] == "" && strings.HasPrefix(fence[2], open[2]):
			open = nil
		default:
			p.blocks[len(p.blocks)-1].code += strings.TrimPrefix(line, open[1]) + "\n"
		}
	}
	if open != nil {
		return p, fmt.Errorf("%s:%d: the block is not closed", name, p.blocks[len(p.blocks)-1].line-1)
	}
	return p, nil
}

func (p *page) readProse(number int, line string) {
	for _, m := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(line, ""), -1) {
		p.links = append(p.links, link{number, m[1] + m[2] + m[3]})
	}
	if m := heading.FindStringSubmatch(line); m != nil {
		// GitHub's rule, under which a repeated heading gets a number.
		title := strings.ToLower(inlineLink.ReplaceAllString(m[1], "$1"))
		slug := strings.ReplaceAll(notInSlug.ReplaceAllString(title, ""), " ", "-")
		anchor := slug
		for n := 1; p.anchors[anchor]; n++ {
			anchor = fmt.Sprintf("%s-%d", slug, n)
		}
		p.anchors[anchor] = true
	}
}

func readPage(t *testing.T, name string) page {
	text, err := os.ReadFile(filepath.Join(root, name))
	require.NoError(t, err)
	p, err := parse(name, string(text))
	require.NoError(t, err)
	return p
}

func TestParse(t *testing.T) {
	p, err := parse("a.md", strings.Join([]string{
		"# The `ttl`, and [more](b.md#c)",
		"![x](y.png) and `Cache[K](m)` and <img src=\"z.svg\">",
		"  ````go",
		"  # no heading, [no](link)",
		"  ```",
		"  ````",
		"## Twice",
		"## Twice",
	}, "\r\n"))
	require.NoError(t, err)
	assert.Equal(t, []block{{"go", 4, "# no heading, [no](link)\n```\n"}}, p.blocks)
	assert.Equal(t, []link{{1, "b.md#c"}, {2, "y.png"}, {2, "z.svg"}}, p.links)
	assert.Equal(t, map[string]bool{"the-ttl-and-more": true, "twice": true, "twice-1": true}, p.anchors)

	_, err = parse("a.md", "\n```go\n")
	assert.EqualError(t, err, "a.md:2: the block is not closed")
}
