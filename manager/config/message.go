package config

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
)

// ErrEnvironment matches, by [errors.Is], an [*Error] that may not arise on
// another machine: a variable that is not set, a TLS file that cannot be read.
var ErrEnvironment = errors.New("config: the environment lacks something that the file needs")

// Warning is about something in a file that loads but may not do what its
// author expects.
type Warning struct {
	File         string
	Line, Column int // from 1; zero if unknown
	Message      string
}

// String returns "file:line:column: warning: message".
func (w Warning) String() string { return place(w.File, w.Line, w.Column) + "warning: " + w.Message }

// Error is one fault in a file.
type Error struct {
	File         string
	Line, Column int // from 1; zero if unknown
	Message      string

	environment bool
}

// Error returns "file:line:column: message".
func (e *Error) Error() string { return place(e.File, e.Line, e.Column) + e.Message }

// Is reports whether target is [ErrEnvironment] and e is such an error.
func (e *Error) Is(target error) bool { return e.environment && target == ErrEnvironment }

func place(file string, line, column int) string {
	switch {
	case line == 0:
		return file + ": "
	case column == 0:
		return fmt.Sprintf("%s:%d: ", file, line)
	}
	return fmt.Sprintf("%s:%d:%d: ", file, line, column)
}

// deliver passes on the warnings of report and returns its errors, joined.
func deliver(file string, report doc.Report, warn func(Warning)) error {
	if warn == nil {
		warn = func(w Warning) { slog.Warn(w.Message, "file", w.File, "line", w.Line) }
	}
	for _, n := range doc.Sorted(report.Warnings) {
		warn(Warning{file, n.Pos.Line, n.Pos.Column, n.Message})
	}
	var errs []error
	for _, n := range doc.Sorted(report.Errors) {
		errs = append(errs, &Error{file, n.Pos.Line, n.Pos.Column, n.Message, n.Missing != ""})
	}
	return errors.Join(errs...)
}
