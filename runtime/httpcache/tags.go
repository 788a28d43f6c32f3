package httpcache

import (
	"context"
	"slices"
	"sync"
)

// Tag adds tags to the page or fragment that is being made under ctx, and to
// any that encloses it. Evicting one of them from the named cache, as
//
//	//cache:evict pages tags=...
//
// does, then drops the page. It may be called from any goroutine until the
// handler returns, after the body too. Under any other ctx it does nothing.
func Tag(ctx context.Context, tags ...string) {
	for c := enclosing(ctx); c != nil; c = c.outer {
		c.mu.Lock()
		if !c.stopped {
			c.tags = append(c.tags, tags...)
		}
		c.mu.Unlock()
	}
}

// collector gathers the tags of one page or fragment.
type collector struct {
	outer *collector

	mu      sync.Mutex // guards the rest
	tags    []string
	stopped bool
}

type collectorKey struct{}

func collectTags(ctx context.Context) (context.Context, *collector) {
	c := &collector{outer: enclosing(ctx)}
	return context.WithValue(ctx, collectorKey{}, c), c
}

func enclosing(ctx context.Context) *collector {
	c, _ := ctx.Value(collectorKey{}).(*collector)
	return c
}

// stop ends the gathering, but not that of the collectors outside c.
func (c *collector) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tags, c.stopped = nil, true
}

func (c *collector) list() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return distinct(c.tags)
}

// distinct returns a new slice with each tag of the lists once.
func distinct(lists ...[]string) []string {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}
