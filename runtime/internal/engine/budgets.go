package engine

import (
	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/pool"
	"github.com/cachegen/cachegen/runtime/stats"
)

// budgets is a named pool: a pool.Pool for each tier that it has.
type budgets struct {
	settings            settings.Pool // guarded by Group.admin
	log                 *logs.Logger
	heap, offHeap, disk *pool.Pool
}

func newBudgets(s settings.Pool, log *logs.Logger) *budgets {
	b := &budgets{log: log}
	b.each(s, func(p **pool.Pool, _ string, o pool.Options) {
		if o.Limit != 0 {
			*p = pool.New(o)
		}
	})
	b.settings = s
	return b
}

func (b *budgets) each(s settings.Pool, f func(p **pool.Pool, tier string, o pool.Options)) {
	f(&b.heap, stats.TierHeap, pool.Options{Limit: s.Heap, Evictor: s.Evictor, Soft: s.Soft, Log: b.log})
	f(&b.offHeap, stats.TierOffHeap, pool.Options{Limit: s.OffHeap, Evictor: s.Evictor, Log: b.log})
	f(&b.disk, stats.TierDisk, pool.Options{Limit: s.Disk, Evictor: s.Evictor, Log: b.log})
}

// sameTiers reports whether s has the tiers that b has.
func (b *budgets) sameTiers(s settings.Pool) bool {
	same := true
	b.each(s, func(p **pool.Pool, _ string, o pool.Options) { same = same && (*p != nil) == (o.Limit != 0) })
	return same
}

func (b *budgets) configure(s settings.Pool) {
	if s == b.settings {
		return
	}
	b.settings = s
	b.each(s, func(p **pool.Pool, _ string, o pool.Options) {
		if *p != nil {
			(*p).Configure(o)
		}
	})
}

// widen raises the limits that s raises, and leaves the others.
func (b *budgets) widen(s settings.Pool) {
	s.Heap, s.OffHeap, s.Disk = max(s.Heap, b.settings.Heap), max(s.OffHeap, b.settings.OffHeap), max(s.Disk, b.settings.Disk)
	b.configure(s)
}

func (b *budgets) stats() (all []stats.Budget) {
	b.each(settings.Pool{}, func(p **pool.Pool, tier string, _ pool.Options) {
		if *p != nil {
			s := (*p).Stats()
			s.Tier = tier
			all = append(all, s)
		}
	})
	return all
}

func (b *budgets) close() {
	if b.heap != nil {
		b.heap.Close()
	}
}
