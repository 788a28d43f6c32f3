package heap

import (
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/policy"
)

// searchBudget bounds the timers that one put examines in search of an expired
// entry to displace. The sweep finishes what it leaves.
const searchBudget = 4096

// Configure sets the limits and evicts down to MaxEntries. If the account is
// new, the caller makes room in it afterwards.
func (h *Heap) Configure(l Limits, now int64) {
	before := h.limits
	h.limits = l
	if l.Account != before.Account && l.Account != nil {
		l.Account.Grow(h.bytes)
		h.sparing = false
	}
	if h.policy == nil || l.Policy != before.Policy {
		h.changePolicy()
	}
	for l.MaxEntries > 0 && h.entries > l.MaxEntries {
		if !h.freeOne(now) {
			break
		}
	}
	h.tellSparing()
}

func (h *Heap) changePolicy() {
	var order []*entry.Node
	for h.policy != nil && h.policy.Len() > 0 {
		order = append(order, h.policy.Evict())
	}
	h.policy = policy.New(h.limits.Policy, &h.Recorder, h.hashOf)
	for _, n := range order {
		h.policy.Add(n, h.hashOf(n))
	}
}

// charge books a change in bytes, if it fits or may be overdrawn.
func (h *Heap) charge(delta int64, overdraw bool) (ok, over bool) {
	switch a := h.limits.Account; {
	case a == nil || delta == 0:
	case delta < 0:
		a.Shrink(-delta)
	case overdraw:
		over = a.Grow(delta)
	case !a.TryGrow(delta):
		return false, false
	}
	h.bytes += delta
	return true, over
}

// Reject counts a node that did not fit, and removes its key's older value.
func (h *Heap) Reject(n *entry.Node, hash uint64) {
	h.rejections++
	h.RemoveKey(n, hash, Evicted)
}

// Shed evicts until it has freed that many bytes or cannot, and returns what it
// freed. If it holds entries that are not spared, it stops short of the spared
// ones, so that the pool can look in other caches first.
func (h *Heap) Shed(bytes int64) int64 {
	before, onlySpared := h.bytes, h.policy.Len() == 0
	for before-h.bytes < bytes && (onlySpared || h.policy.Len() > 0) {
		if !h.evict() {
			break
		}
	}
	return before - h.bytes
}

// freeOne removes an expired entry, or else the policy's victim.
func (h *Heap) freeOne(now int64) bool {
	return (h.NextExpiry() <= now && h.Expire(now, 1, searchBudget) == 1) || h.evict()
}

func (h *Heap) evict() bool {
	if h.limits.Pinned {
		return false
	}
	n := h.policy.Evict()
	if n == nil {
		if n = h.spared.Front(); n == nil {
			return false
		}
		h.spared.Remove(n)
	}
	hash := h.hashOf(n)
	if a := h.limits.Account; a != nil {
		a.Evicted(hash, SizeOf(n))
	}
	h.discard(n, hash, Evicted)
	return true
}

func (h *Heap) tellSparing() {
	sparing := h.spared.Len() > 0 && h.policy.Len() == 0
	if sparing != h.sparing && h.limits.Account != nil {
		h.sparing = sparing
		h.limits.Account.SetSparing(sparing)
	}
}
