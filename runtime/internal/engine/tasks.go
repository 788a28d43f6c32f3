package engine

import (
	"sync"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/reentry"
)

// patience bounds how long Close waits for user code, such as a refresh that
// ignores its context.
const patience = 5 * time.Second

// tasks counts a Group's goroutines, so that Close can wait for them. Unlike
// with a sync.WaitGroup, one may start while Close is waiting.
type tasks struct {
	mu      sync.Mutex // guards the rest
	running int
	idle    chan struct{} // closed when running reaches zero
}

// start runs f on a new goroutine.
func (t *tasks) start(f func()) {
	t.add(1)
	go func() {
		defer t.add(-1)
		f()
	}()
}

// run runs f on a timer's goroutine.
func (t *tasks) run(f func()) {
	t.add(1)
	defer t.add(-1)
	f()
}

func (t *tasks) add(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.running += n; t.running == 0 && t.idle != nil {
		close(t.idle)
		t.idle = nil
	}
}

// wait reports whether the tasks ended in time. A listener or a load that
// closes its own cache may be one of them, and does not wait.
func (t *tasks) wait() bool {
	t.mu.Lock()
	if t.running == 0 || len(reentry.OnStack()) > 0 {
		t.mu.Unlock()
		return true
	}
	if t.idle == nil {
		t.idle = make(chan struct{})
	}
	idle := t.idle
	t.mu.Unlock()
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	select {
	case <-idle:
		return true
	case <-timeout.C:
		return false
	}
}
