package native

import (
	"regexp"
	"sort"
	"strconv"
	"strings"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// plainSpaces replaces the no-break spaces that come of pasting from a web
// page, where they can only be meant as spaces: around a line's first key.
func plainSpaces(text string) string {
	const wide = "\u00a0\u202f\u3000"
	if !strings.ContainsAny(text, wide) {
		return text
	}
	space := regexp.MustCompile("[" + wide + "]")
	start := regexp.MustCompile(`(?m)^[ ` + wide + `]*(?:[\pL\pN_.-]+:[ ` + wide + `]*)?`)
	return start.ReplaceAllStringFunc(text, func(s string) string { return space.ReplaceAllString(s, " ") })
}

// In {ttl: ${TTL}} YAML takes the variable's braces for its own. While such a
// file is parsed, characters for private use stand in for that punctuation.
const (
	punctuation = "{}[],"
	standIns    = "\uE000\uE001\uE002\uE003\uE004"
)

func hideVariables(text string) (hidden string, restore *strings.Replacer) {
	var there, back []string
	for i, r := range []rune(standIns) {
		there = append(there, punctuation[i:i+1], string(r))
		back = append(back, string(r), punctuation[i:i+1])
	}
	variable := regexp.MustCompile(`\$\{(?:[^{}\n"']|\$\{[^{}\n"']*\})*\}`)
	return variable.ReplaceAllStringFunc(text, strings.NewReplacer(there...).Replace), strings.NewReplacer(back...)
}

func reportSyntax(text string, err error, report *doc.Report) {
	at, message := doc.Pos{Line: 1}, strings.TrimPrefix(err.Error(), "yaml: ")
	if m := regexp.MustCompile(`^line (\d+): (.*)`).FindStringSubmatch(message); m != nil {
		at.Line, _ = strconv.Atoi(m[1])
		message = m[2]
	}
	// The parser stops at the first tab, and names the line of whatever it was reading.
	tabs := regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`).FindAllStringIndex(text, 1000)
	cursor := doc.Cursor{Text: text}
	for _, tab := range tabs {
		report.Errorf(cursor.At(tab[0]), "this line is indented with a tab, which YAML forbids; use spaces")
	}
	if len(tabs) > 0 {
		return
	}
	if m := regexp.MustCompile(`^unknown anchor '(.*)'`).FindStringSubmatch(message); m != nil {
		// Not quoted: it could be a password that starts with an asterisk.
		at = cursor.At(max(strings.Index(text, "*"+m[1]), 0))
		message = "this alias has no anchor above it; define one with &name, or quote a value that starts with *"
	}
	if fence := regexp.MustCompile("(?m)^```").FindStringIndex(text); fence != nil {
		at, message = cursor.At(fence[0]), "this is a Markdown fence; remove the lines that start with ```"
	}
	if message == "did not find expected key" {
		at.Line, message = firstBadLine(text, err), "this line does not line up with the keys above it; check its indentation and its quotes"
	}
	if strings.Contains(message, "did not find expected ','") {
		at.Line += strings.Count(err.Error(), "yaml: line ") // the parser counts these from 0
	}
	if strings.Contains(message, "exceeded max depth") {
		report.Errorf(at, "values nest deeper than the limit of %d", doc.MaxDepth)
		return
	}
	report.Errorf(at, "not valid YAML: %s", message)
}

// firstBadLine finds the line at which text starts to fail with err. The parser
// itself names the start of the enclosing section, which may be far above.
func firstBadLine(text string, err error) int {
	lines := strings.SplitAfter(text, "\n")
	return 1 + sort.Search(len(lines)-1, func(i int) bool {
		_, partial := parseYAML(strings.Join(lines[:i+1], ""))
		return partial != nil && partial.Error() == err.Error()
	})
}
