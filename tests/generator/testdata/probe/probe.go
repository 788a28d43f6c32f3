// Package probe shows which calls got past the cache.
package probe

import (
	"fmt"
	"strings"
	"sync"
)

// Log records calls.
type Log struct {
	mu    sync.Mutex
	calls []string
}

// Add records one call.
func (l *Log) Add(words ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls = append(l.calls, strings.TrimSpace(fmt.Sprintln(words...)))
}

// Take returns the calls and forgets them.
func (l *Log) Take() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer func() { l.calls = nil }()
	return strings.Join(l.calls, "; ")
}
