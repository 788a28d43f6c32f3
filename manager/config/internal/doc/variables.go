package doc

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Lookup returns the value of a variable, and whether it is set.
type Lookup func(name string) (string, bool)

// UnsetError names a variable that has neither a value nor a default.
type UnsetError string

func (e UnsetError) Error() string {
	return fmt.Sprintf("the variable %s is not set; set it, or give it a default as in ${%[1]s:-value}", string(e))
}

// ErrEncoding is about text that could not be decoded.
var ErrEncoding = errors.New("this text has control characters or bytes that are not valid in the file's encoding; save the file as UTF-8")

// Expand replaces ${name} and ${name:-default} in s, and $${ by ${. What a
// variable holds is not expanded again. No error quotes s: it may be a secret.
func Expand(s string, lookup Lookup) (string, error) {
	if strings.ContainsRune(s, utf8.RuneError) {
		return "", ErrEncoding
	}
	return expand(s, lookup, 0)
}

func expand(s string, lookup Lookup, depth int) (string, error) {
	if depth > MaxDepth {
		return "", fmt.Errorf("variables nest more than %d deep", MaxDepth)
	}
	var b strings.Builder
	var errs []error
	for {
		before, rest, found := strings.Cut(s, "${")
		if !found {
			return b.String() + s, errors.Join(errs...)
		}
		if literal, escaped := strings.CutSuffix(before, "$"); escaped {
			b.WriteString(literal + "${")
			s = rest
			continue
		}
		end := closingBrace(rest)
		if end < 0 {
			return "", errors.New("${ has no closing brace; write $${ to mean the characters themselves")
		}
		name, fallback, hasDefault := strings.Cut(rest[:end], ":-")
		if name = strings.TrimSpace(name); name == "" || strings.ContainsFunc(name, notInName) {
			return "", errors.New("a variable is written ${NAME} or ${NAME:-default}; write $${ to mean the characters themselves")
		}
		value, set := lookup(name)
		if hasDefault && value == "" {
			var err error
			value, err = expand(fallback, lookup, depth+1)
			errs = append(errs, err)
		} else if !set {
			errs = append(errs, UnsetError(name))
		}
		b.WriteString(before + value)
		if s = rest[end+1:]; b.Len() > MaxBytes {
			return "", fmt.Errorf("the value grows past the limit of %d MiB", MaxBytes>>20)
		}
	}
}

func notInName(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_.-", r)
}

func closingBrace(s string) int {
	open := 0
	for i := range len(s) {
		switch {
		case s[i] == '{':
			open++
		case s[i] == '}' && open == 0:
			return i
		case s[i] == '}':
			open--
		}
	}
	return -1
}

// Fail notes an error of Expand: one note for each variable that is not set.
func (r *Report) Fail(at Pos, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			r.Fail(at, err)
		}
		return
	}
	unset, _ := errors.AsType[UnsetError](err)
	r.Errors = append(r.Errors, Note{at, err.Error(), string(unset)})
}
