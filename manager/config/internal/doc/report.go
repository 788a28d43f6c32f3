package doc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cachegen/cachegen/internal/suggest"
)

// Note is an error or a warning.
type Note struct {
	Pos     Pos
	Message string
	Missing string // what the environment lacks, such as a variable, if that is the fault
}

// Report gathers the notes on one file. The zero value is empty.
type Report struct{ Errors, Warnings []Note }

// Errorf notes an error.
func (r *Report) Errorf(at Pos, format string, args ...any) {
	r.Errors = append(r.Errors, Note{Pos: at, Message: fmt.Sprintf(format, args...)})
}

// Warnf notes a warning.
func (r *Report) Warnf(at Pos, format string, args ...any) {
	r.Warnings = append(r.Warnings, Note{Pos: at, Message: fmt.Sprintf(format, args...)})
}

// Nearest advises on a word that is not among known. It gives up on a file
// with a great many errors, since each suggestion takes a while.
func (r *Report) Nearest(word string, known []string) string {
	if len(r.Errors) < 1000 {
		if near := suggest.Nearest(word, known); near != "" {
			return fmt.Sprintf("did you mean %q?", near)
		}
	}
	return ""
}

// Sorted returns notes in the order of the file, without the repeats that
// come of reading one part for several caches.
func Sorted(notes []Note) []Note {
	return slices.Compact(slices.SortedFunc(slices.Values(notes), func(a, b Note) int {
		return cmp.Or(a.Pos.Compare(b.Pos), cmp.Compare(a.Message, b.Message))
	}))
}

// Quote quotes s for a message, cutting it short if need be.
func Quote(s string) string {
	const most = 80
	if len(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}
