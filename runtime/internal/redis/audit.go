package redis

import (
	"context"
	"sync/atomic"
	"time"
)

// auditor checks one subscription against the heads in Redis.
type auditor struct {
	conn     *Conn
	link     *link
	watchdog *watchdog

	started bool
	due     []position // heads whose messages had not all come, or nil
	dueFrom time.Time  // just before they were read
}

// audit reports whether an epoch has changed under the subscription, and fails if
// Redis does or if messages are overdue.
func (a *auditor) audit() (moved bool, err error) {
	c := a.conn
	began, doubts, applied := time.Now(), c.views.doubts.Load(), c.feed.positions()
	calls := a.link.everywhere("audit", "")
	for p, call := range calls {
		call.args = []string{applied[p].String()}
	}
	if err := a.link.run(calls); err != nil {
		return false, err
	}
	heads, at := make([]head, len(calls)), make([]position, len(calls))
	for p, call := range calls {
		heads[p], at[p] = head{call.at, call.number(0)}, call.at
	}
	first := !a.started
	a.started = true
	if c.feed.settle(heads, first, doubts != c.views.cleared.Load()) && !first {
		return true, nil
	}
	c.views.cleared.Store(doubts)

	if a.due != nil && c.feed.reached(a.due) {
		a.watchdog.confirm(a.dueFrom)
		a.due = nil
	}
	switch {
	case c.feed.reached(at):
		a.watchdog.confirm(began)
		a.due = nil
	case a.due == nil || !sameEpochs(a.due, at):
		a.due, a.dueFrom = at, began
	case began.Sub(a.dueFrom) > c.settings.Timeout:
		return false, errSilent
	}
	return false, nil
}

func sameEpochs(a, b []position) bool {
	for p := range a {
		if a[p].epoch != b[p].epoch {
			return false
		}
	}
	return true
}

// watchdog enforces MaxStaleness. It has a goroutine of its own because the
// supervisor may be waiting on the network. A nil watchdog does nothing.
type watchdog struct {
	limit     time.Duration
	confirmed atomic.Pointer[time.Time] // every write before it has been applied
	changed   signal
}

func newWatchdog(limit time.Duration) *watchdog {
	w := &watchdog{limit: limit, changed: newSignal()}
	w.confirm(time.Now())
	return w
}

// interval returns the time between audits. Confirming can take two of them.
func (w *watchdog) interval() time.Duration {
	if w == nil {
		return auditEvery
	}
	return min(auditEvery, max(w.limit/4, time.Millisecond))
}

func (w *watchdog) confirm(t time.Time) {
	if w != nil {
		w.confirmed.Store(&t)
		w.changed.send()
	}
}

func (w *watchdog) run(ctx context.Context, f *feed) {
	for {
		var expired <-chan time.Time
		left := w.limit - time.Since(*w.confirmed.Load())
		if left > 0 {
			expired = time.After(left)
		}
		f.suspend(left <= 0)
		select {
		case <-ctx.Done():
			return
		case <-w.changed:
		case <-expired:
		}
	}
}
