package engine

import "github.com/cachegen/cachegen/runtime/internal/reentry"

// A claim is the right to store the result of a read of the source or of a
// lower tier. Cache.mu guards it.
type claim struct {
	hash     uint64
	next     *claim
	since    uint64        // history.seq when it was made
	done     chan struct{} // made by the first waiter, closed when the result is known
	flight   any           // the *flight[K, V] that it is part of
	mark     reentry.Mark
	live     bool // in Cache.claims; a write of its key ends that
	kind     claimKind
	finished bool // written only by its leader, who may read it without the lock
}

type claimKind uint8

const (
	looking    claimKind = iota // reads the lower tiers, loads nothing and takes no waiters
	private                     // takes no waiters
	shared                      // takes waiters
	sharedTags                  // takes waiters until any tag is evicted, since it may turn out to bear that tag
	background                  // a refresh; takes no waiters
)

// claims holds the live claims by the hash of their keys. Each keyspace has its
// own seed, and killing a claim by a collision costs only a miss.
type claims struct {
	chains []*claim
	n      int
}

const fewChains = 16

func (t *claims) chain(hash uint64) **claim { return &t.chains[hash&uint64(len(t.chains)-1)] }

// first returns the chain in which claims with this hash are.
func (t *claims) first(hash uint64) *claim {
	if t.n == 0 {
		return nil
	}
	return *t.chain(hash)
}

func (t *claims) add(cl *claim) {
	if t.n >= len(t.chains) {
		old := t.chains
		t.chains = make([]*claim, max(fewChains, 4*len(old)))
		for _, c := range old {
			for c != nil {
				next := c.next
				t.link(c)
				c = next
			}
		}
	}
	t.link(cl)
	cl.live = true
	t.n++
}

func (t *claims) link(cl *claim) {
	head := t.chain(cl.hash)
	cl.next, *head = *head, cl
}

// kill ends every claim with this hash.
func (t *claims) kill(hash uint64) {
	if t.n > 0 {
		t.unlink(hash, nil)
	}
}

// finish ends cl and wakes its waiters.
func (t *claims) finish(cl *claim) {
	cl.finished = true
	if cl.live {
		t.unlink(cl.hash, cl)
	}
	if cl.done != nil {
		close(cl.done)
	}
}

func (t *claims) unlink(hash uint64, only *claim) {
	for link := t.chain(hash); *link != nil; {
		if cl := *link; cl.hash == hash && (only == nil || cl == only) {
			*link, cl.next, cl.live = cl.next, nil, false
			t.n--
		} else {
			link = &cl.next
		}
	}
	if t.n == 0 && len(t.chains) > 64*fewChains {
		t.chains = nil
	}
}

// stake registers cl. It needs mu.
func (c *Cache) stake(cl *claim, kind claimKind) {
	cl.kind, cl.since, cl.mark = kind, c.history.seq.Load(), c.mark
	c.claims.add(cl)
}

// holds reports whether cl may still store an entry that bears tags. It needs mu.
func (c *Cache) holds(cl *claim, ks *keyspace, tags []string) bool {
	return cl.live && !c.swept(ks, tags, cl.since, 0)
}

// takesWaiters reports whether a call that starts now may have cl's result. It
// needs mu.
func (c *Cache) takesWaiters(cl *claim, ks *keyspace) bool {
	open := cl.kind == shared || (cl.kind == sharedTags && c.history.lastTag <= cl.since)
	return open && c.holds(cl, ks, nil)
}

// has reports whether a claim with this hash is one that match accepts.
func (t *claims) has(hash uint64, match func(*claim) bool) bool {
	for cl := t.first(hash); cl != nil; cl = cl.next {
		if cl.hash == hash && match(cl) {
			return true
		}
	}
	return false
}
