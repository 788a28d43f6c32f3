package templates

import (
	"go/token"
	"go/types"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// scope hands out names that hide nothing: no name of an outer scope, and none
// of Go's own.
type scope struct {
	outer *scope
	taken map[string]bool
}

func (s *scope) inner() *scope { return &scope{outer: s, taken: map[string]bool{}} }

func (s *scope) free(name string) bool {
	for ; s != nil; s = s.outer {
		if s.taken[name] {
			return false
		}
	}
	return token.IsIdentifier(name) && name != "_" && name != "init" && types.Universe.Lookup(name) == nil
}

// claim takes the first of the names that is free, or else the last with a number.
func (s *scope) claim(names ...string) string {
	last := names[len(names)-1]
	for i := 0; ; i++ {
		name := last + strconv.Itoa(i-len(names)+2)
		if i < len(names) {
			name = names[i]
		}
		if s.free(name) {
			s.taken[name] = true
			return name
		}
	}
}

// unexported lowers the first word of a name: HTTPStatus gives httpStatus.
func unexported(name string) string {
	runes := []rune(name)
	for i, r := range runes {
		if !unicode.IsUpper(r) || i > 0 && i+1 < len(runes) && unicode.IsLower(runes[i+1]) {
			break
		}
		runes[i] = unicode.ToLower(r)
	}
	if token.IsExported(string(runes)) { // a capital that has no small letter
		return "_" + name
	}
	return string(runes)
}

func capitalised(name string) string {
	first, size := utf8.DecodeRuneInString(name)
	return string(unicode.ToUpper(first)) + name[size:]
}

// identifier keeps the letters of s.
func identifier(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, s)
}
