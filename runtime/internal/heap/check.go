package heap

import (
	"errors"
	"fmt"

	"github.com/cachegen/cachegen/runtime/internal/clock"
)

// Check verifies that tables, queues, timers, tags and counts agree.
func (h *Heap) Check() error {
	var entries, spared, timers, links int
	var bytes int64
	for id, t := range h.tables {
		inTable := 0
		for n := range t.All() {
			if int(n.Table) != id || t.Find(n, t.HashOf(n)) != n {
				return fmt.Errorf("table %d holds a node that it cannot find", id)
			}
			if (n.TimerPrev == nil) != (n.Deadline.Load() == clock.Never) && n.Flags&Idles == 0 {
				return fmt.Errorf("table %d holds a node whose timer and deadline disagree", id)
			}
			if n.TimerPrev != nil {
				timers++
			}
			if n.Flags&Spared != 0 {
				spared++
			}
			inTable++
			links += len(TagsOf(n))
			bytes += SizeOf(n)
		}
		if inTable != t.Len() {
			return fmt.Errorf("table %d holds %d nodes and counts %d", id, inTable, t.Len())
		}
		entries += inTable
	}
	inWheel, err := h.wheel.Check()
	inIndex := 0
	for _, l := range h.tags.first {
		for ; l != nil; l = l.next {
			inIndex++
		}
	}
	charged := bytes
	if a := h.limits.Account; a != nil {
		charged = a.Bytes()
	}
	return errors.Join(err, h.policy.Check(),
		agree("entries", entries, h.entries),
		agree("nodes in the policy", entries-spared, h.policy.Len()),
		agree("spared nodes", spared, h.spared.Len()),
		agree("timers", timers, inWheel),
		agree("tag links", links, inIndex),
		agree("bytes", bytes, h.bytes),
		agree("bytes in the account", bytes, charged))
}

func agree[T int | int64](what string, found, counted T) error {
	if found != counted {
		return fmt.Errorf("%s: the tables hold %d, but the count is %d", what, found, counted)
	}
	return nil
}
