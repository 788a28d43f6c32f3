// Package logs keeps a failure that repeats from flooding the log.
package logs

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// quiet is how long a message is held back after it has been written.
const quiet = 10 * time.Second

// Logger writes each message at most once in ten seconds, and says how many it
// held back. Messages must be constants, with details as attributes, and never
// hold keys, values or secrets. It is safe for concurrent use. A nil Logger
// discards.
type Logger struct {
	out   *slog.Logger
	attrs []any
	seen  *history
}

type history struct {
	mu   sync.Mutex // guards last
	last map[string]repeat
}

type repeat struct {
	written time.Time
	held    int
}

// New returns a Logger that writes to out, or to slog's default if out is nil.
func New(out *slog.Logger) *Logger {
	return &Logger{out: out, seen: &history{last: map[string]repeat{}}}
}

// With returns a Logger that adds attributes. It shares l's limit, so that an
// outage seen by 500 caches is still one line.
func (l *Logger) With(attrs ...any) *Logger {
	if l == nil {
		return nil
	}
	return &Logger{out: l.out, attrs: append(l.attrs[:len(l.attrs):len(l.attrs)], attrs...), seen: l.seen}
}

// Warn reports a failure that the cache has worked around.
func (l *Logger) Warn(msg string, attrs ...any) { l.log(slog.LevelWarn, msg, attrs) }

// Info reports a change of state.
func (l *Logger) Info(msg string, attrs ...any) { l.log(slog.LevelInfo, msg, attrs) }

func (l *Logger) log(level slog.Level, msg string, attrs []any) {
	if l == nil {
		return
	}
	held, ok := l.seen.admit(msg)
	if !ok {
		return
	}
	attrs = append(l.attrs[:len(l.attrs):len(l.attrs)], attrs...)
	if held > 0 {
		attrs = append(attrs, "suppressed", held)
	}
	out := l.out
	if out == nil {
		out = slog.Default()
	}
	out.Log(context.Background(), level, msg, attrs...)
}

func (h *history) admit(msg string) (held int, ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r, now := h.last[msg], time.Now()
	if !r.written.IsZero() && now.Sub(r.written) < quiet {
		r.held++
		h.last[msg] = r
		return 0, false
	}
	h.last[msg] = repeat{written: now}
	return r.held, true
}
