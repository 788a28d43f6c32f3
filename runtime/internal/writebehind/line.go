package writebehind

import (
	"container/heap"
	"time"
)

type item[T any] struct {
	op    T
	seq   uint64
	added time.Time
}

// line holds one key's operations, oldest first. It is never empty.
type line[T any] struct {
	id      string
	items   []item[T]
	writing bool // the head is in a batch, and the line is out of the heap
}

// replaceWaiting coalesces op with the last operation, unless that is being
// written. The item keeps its age, so a key that is written without pause still
// reaches the writer, and a Flush that covered the old value covers the new.
func (l *line[T]) replaceWaiting(op T) bool {
	if l.writing && len(l.items) == 1 {
		return false
	}
	l.items[len(l.items)-1].op = op
	return true
}

func (l *line[T]) dropHead() {
	clear(l.items[:1])
	l.items, l.writing = l.items[1:], false
}

// batch is the heads of some lines. Its slices run in parallel.
type batch[T any] struct {
	lines []*line[T]
	ops   []T
	seqs  []uint64
}

// byAge is a heap of lines, by the age of their heads.
type byAge[T any] []*line[T]

func (h byAge[T]) Len() int           { return len(h) }
func (h byAge[T]) Less(i, j int) bool { return h[i].items[0].seq < h[j].items[0].seq }
func (h byAge[T]) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *byAge[T]) Push(l any)        { *h = append(*h, l.(*line[T])) }

func (h *byAge[T]) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return l
}

// take makes a batch of the n oldest lines, or of all if there are fewer.
func (h *byAge[T]) take(n int) batch[T] {
	n = min(n, len(*h))
	b := batch[T]{lines: make([]*line[T], n), ops: make([]T, n), seqs: make([]uint64, n)}
	for i := range n {
		l := heap.Pop(h).(*line[T])
		l.writing = true
		b.lines[i], b.ops[i], b.seqs[i] = l, l.items[0].op, l.items[0].seq
	}
	return b
}
