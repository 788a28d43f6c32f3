// Package rules decides, from header fields alone, what a shared cache may
// store and reuse. Section numbers are those of RFC 9111.
package rules

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// members yields the members of a comma-separated field, over all its lines. A
// comma within quotes separates nothing, unless the quote is never closed: a
// stray one must not hide a no-store.
func members(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range lines {
			for line != "" {
				end := memberEnd(line)
				if m := strings.TrimSpace(line[:end]); m != "" && !yield(m) {
					return
				}
				line = line[min(end+1, len(line)):]
			}
		}
	}
}

func memberEnd(s string) int {
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case ',':
			return i
		case '"':
			i += 1 + strings.IndexByte(s[i+1:], '"')
		}
	}
	return len(s)
}

// directives holds the arguments of Cache-Control by lower-case name.
type directives map[string]string

// conflicting replaces the argument of a directive that has two. It is no
// number, so it reads as a lifetime of zero (4.2.1).
const conflicting = "?"

func parseDirectives(h http.Header) directives {
	lines := h["Cache-Control"]
	if len(lines) == 0 {
		for m := range members(h["Pragma"]) {
			if strings.EqualFold(m, "no-cache") {
				return directives{"no-cache": ""}
			}
		}
		return nil
	}
	d := directives{}
	for m := range members(lines) {
		name, arg, _ := strings.Cut(m, "=")
		name, arg = strings.ToLower(strings.TrimSpace(name)), strings.Trim(arg, `" `)
		if old, ok := d[name]; ok && old != arg {
			arg = conflicting
		}
		d[name] = arg
	}
	return d
}

func (d directives) has(name string) bool {
	_, ok := d[name]
	return ok
}

// longest stands for any greater number of seconds (1.2.2).
const longest = (1 << 31) * time.Second

// seconds parses delta-seconds, and returns zero for anything else.
func seconds(s string) time.Duration {
	n, err := strconv.ParseUint(s, 10, 31)
	if errors.Is(err, strconv.ErrRange) {
		return longest
	}
	return time.Duration(n) * time.Second
}

func date(h http.Header, name string) (time.Time, bool) {
	if len(h[name]) != 1 {
		return time.Time{}, false
	}
	t, err := http.ParseTime(h[name][0])
	return t, err == nil
}

// Variant identifies the values that a request has for the fields that a
// response varies by (4.1). It is a digest, since they may be credentials.
func Variant(vary []string, request http.Header) string {
	if len(vary) == 0 {
		return ""
	}
	sum := sha256.New()
	for _, name := range vary {
		lines := request[name]
		fmt.Fprintf(sum, "%q%t%q", name, len(lines) > 0, strings.Join(lines, ", "))
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// varyOf returns the sorted names of the fields that a response varies by.
func varyOf(h http.Header) []string {
	var names []string
	for m := range members(h["Vary"]) {
		names = append(names, http.CanonicalHeaderKey(m))
	}
	if h.Get("Content-Encoding") != "" {
		// Often forgotten, and then a client gets bytes that it cannot decode.
		names = append(names, "Accept-Encoding")
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Canonical returns a copy of h in which every name is in canonical form, so
// that h["set-cookie"] is not overlooked.
func Canonical(h http.Header) http.Header {
	out := make(http.Header, len(h))
	for name, lines := range h {
		name = http.CanonicalHeaderKey(name)
		out[name] = append(out[name], lines...)
	}
	return out
}

// Unstored returns the names of the fields of h that a cache does not keep (3.1).
func Unstored(h http.Header) []string {
	names := []string{
		"Connection", "Keep-Alive", "Proxy-Connection", "Te", "Transfer-Encoding", "Upgrade",
		"Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization", "Authentication-Info",
	}
	for m := range members(h["Connection"]) {
		names = append(names, http.CanonicalHeaderKey(m))
	}
	return names
}
