package redis

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/redis/rueidis"
)

// crowd is how many reads must be under way before further ones travel together.
const crowd = 4

// gatherer sends concurrent reads in one system call, which is most of what a
// read costs. It never waits for a timer or a reply to do so: a group takes only
// the callers that are ready to run.
type gatherer struct {
	reading atomic.Int32

	mu   sync.Mutex // guards open, and its cmds
	open *group
}

type group struct {
	cmds    []rueidis.Completed
	results []rueidis.RedisResult // set once done is closed
	done    chan struct{}
}

// read runs one command, until the timeout or the end of ctx.
func (l *link) read(ctx context.Context, cmd rueidis.Completed) rueidis.RedisResult {
	others := l.reads.reading.Add(1) - 1
	defer l.reads.reading.Add(-1)
	if others < crowd {
		ctx, cancel := l.boundBy(ctx, 0)
		defer cancel()
		return l.client.Do(ctx, cmd)
	}
	g, i := l.join(cmd, int(others))
	if ctx.Done() == nil {
		<-g.done
		return g.results[i]
	}
	select {
	case <-g.done:
		return g.results[i]
	case <-ctx.Done():
		return rueidis.NewErrorResult(ctx.Err())
	}
}

func (l *link) join(cmd rueidis.Completed, expected int) (*group, int) {
	l.reads.mu.Lock()
	defer l.reads.mu.Unlock()
	g := l.reads.open
	if g == nil || len(g.cmds) == chunk {
		g = &group{cmds: make([]rueidis.Completed, 0, min(expected, 32)), done: make(chan struct{})}
		l.reads.open = g
		go l.depart(g)
	}
	g.cmds = append(g.cmds, cmd)
	return g, len(g.cmds) - 1
}

func (l *link) depart(g *group) {
	runtime.Gosched()
	l.reads.mu.Lock()
	if l.reads.open == g {
		l.reads.open = nil
	}
	l.reads.mu.Unlock()
	g.results = l.client.DoMulti(l.bound(), g.cmds...)
	close(g.done)
}
