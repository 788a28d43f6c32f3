package redis

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A tier.Lease is the ticket that Redis holds, a position and a random token,
// followed by the entry's name.
const ticketSize = positionSize + 8

func ticket(l tier.Lease) string { return string(l[:min(len(l), ticketSize)]) }
func leased(l tier.Lease) string { return string(l[min(len(l), ticketSize):]) }

// leases are those that this instance's loads hold.
type leases struct {
	mu   sync.Mutex          // guards held
	held map[tier.Lease]bool // true if its load began with messages outstanding
}

func (ls *leases) add(taken []tier.Lease, behind bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.held == nil {
		ls.held = map[tier.Lease]bool{}
	}
	for _, l := range taken {
		ls.held[l] = behind
	}
}

// remove returns what add was told of each.
func (ls *leases) remove(ended []tier.Lease) (behind []bool) {
	behind = make([]bool, len(ended))
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for i, l := range ended {
		behind[i] = ls.held[l]
		delete(ls.held, l)
	}
	return behind
}

func (ls *leases) list() (entries, tickets []string) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for l := range ls.held {
		entries, tickets = append(entries, leased(l)), append(tickets, ticket(l))
	}
	return entries, tickets
}

func (c *Conn) leaseSpan() string { return strconv.FormatInt(c.settings.Lease.Milliseconds(), 10) }

// renewLeases lets a load take any time, while a dead instance's lease is short.
func (c *Conn) renewLeases(ctx context.Context) {
	tick := time.NewTicker(c.settings.Lease / 3)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		entries, tickets := c.leases.list()
		l := c.live.Load()
		if l == nil || len(entries) == 0 {
			continue
		}
		calls := l.split("renew", "", entries)
		for _, call := range calls {
			call.args = []string{c.leaseSpan()}
			for _, i := range call.items {
				call.args = append(call.args, entries[i], tickets[i])
			}
		}
		_ = c.run(l, calls) // a lease that lapses costs one more load
	}
}

// Fill implements [tier.Remote]. If Redis is out of reach it reports true: the
// instance is then on its own, and will hear of a write or of having missed one.
func (c *Cache) Fill(_ context.Context, leases []tier.Lease, records []*tier.Record) []bool {
	return c.endLeases(leases, records)
}

// Release implements [tier.Remote].
func (c *Cache) Release(_ context.Context, leases []tier.Lease) { c.endLeases(leases, nil) }

func (c *Cache) endLeases(leases []tier.Lease, records []*tier.Record) []bool {
	behind := c.conn.leases.remove(leases)
	kept := allTrue(len(records))
	l := c.conn.live.Load()
	if !c.shared || l == nil {
		return kept
	}
	if c.conn.outbox.holds(c.names) {
		records = nil // they may be what the pending invalidations are about
	}
	var entries []string
	var index []int
	for i, lease := range leases {
		if lease != "" {
			entries, index = append(entries, leased(lease)), append(index, i)
		}
	}
	calls := l.split("fill", c.names, entries)
	for _, call := range calls {
		call.args = []string{word(time.Now().UnixNano())}
		for _, e := range call.items {
			value := ""
			if records != nil && !behind[index[e]] {
				value = c.encode(records[index[e]])
			}
			call.args = append(call.args, entries[e], ticket(leases[index[e]]), value)
		}
	}
	if c.run(l, calls) && records != nil {
		for _, call := range calls {
			for n, e := range call.items {
				kept[index[e]] = call.number(n) == 1
			}
		}
	}
	return kept
}
