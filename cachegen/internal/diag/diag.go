// Package diag collects errors and warnings, so that one run reports them all.
package diag

import (
	"cmp"
	"fmt"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
)

// Diagnostic is one finding.
type Diagnostic struct {
	Pos     token.Position
	Message string
	Warning bool
}

// List holds diagnostics. The zero List is empty. It is not safe for concurrent use.
type List struct {
	Dir string // file names are shown relative to it
	all []Diagnostic
}

// Errorf adds an error.
func (l *List) Errorf(pos token.Position, format string, args ...any) {
	l.add(pos, false, fmt.Sprintf(format, args...))
}

// Warnf adds a warning, which does not stop generation.
func (l *List) Warnf(pos token.Position, format string, args ...any) {
	l.add(pos, true, fmt.Sprintf(format, args...))
}

func (l *List) add(pos token.Position, warning bool, message string) {
	l.all = append(l.all, Diagnostic{pos, message, warning})
}

// Errors counts the errors so far.
func (l *List) Errors() int {
	n := 0
	for _, d := range l.all {
		if !d.Warning {
			n++
		}
	}
	return n
}

// Path shortens the name of a file as the go command does.
func (l *List) Path(file string) string {
	if rel, err := filepath.Rel(l.Dir, file); err == nil && len(rel) < len(file) {
		return rel
	}
	return file
}

// Where returns pos as file:line:col.
func (l *List) Where(pos token.Position) string {
	pos.Filename = l.Path(pos.Filename)
	return pos.String()
}

// String returns a line for each diagnostic, in source order. A directive that
// several decorators inherit is reported once.
func (l *List) String() string {
	sorted := slices.SortedFunc(slices.Values(l.all), func(a, b Diagnostic) int {
		return cmp.Or(
			cmp.Compare(a.Pos.Filename, b.Pos.Filename),
			cmp.Compare(a.Pos.Line, b.Pos.Line),
			cmp.Compare(a.Pos.Column, b.Pos.Column),
			cmp.Compare(a.Message, b.Message))
	})
	var b strings.Builder
	for _, d := range slices.Compact(sorted) {
		b.WriteString(l.Where(d.Pos) + ": ")
		if d.Warning {
			b.WriteString("warning: ")
		}
		b.WriteString(d.Message + "\n")
	}
	return b.String()
}
