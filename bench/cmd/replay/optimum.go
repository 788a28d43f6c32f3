package main

import "container/heap"

// replayOptimum drops whichever key is next needed latest, which may be the one
// just requested. No policy can do better (Belady, 1966).
func replayOptimum(t *trace, capacity int) (hits int, _ error) {
	// next[i] is the position of the next request for the key at i, or 0.
	next, upcoming := make([]int, len(t.keys)), make([]int, t.distinct)
	for i := len(t.keys) - 1; i >= 0; i-- {
		next[i], upcoming[t.keys[i]] = upcoming[t.keys[i]], i
	}

	// A held key is known by the position that it is held for. Positions that
	// have passed stay in the heap, below all those still to come.
	var positions latestFirst
	held, count := make([]bool, len(t.keys)), 0
	for i, again := range next {
		if held[i] {
			hits++
			count--
		}
		if again == 0 {
			continue
		}
		held[again] = true
		heap.Push(&positions, again)
		if count++; count > capacity {
			held[heap.Pop(&positions).(int)] = false
			count--
		}
	}
	return hits, nil
}

type latestFirst []int

func (h latestFirst) Len() int           { return len(h) }
func (h latestFirst) Less(i, j int) bool { return h[i] > h[j] }
func (h latestFirst) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *latestFirst) Push(x any)        { *h = append(*h, x.(int)) }

func (h *latestFirst) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
