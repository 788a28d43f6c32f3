package redis

import (
	"encoding/binary"
	"net/url"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const (
	// version is part of every key, value and message.
	version = 1

	clusterPartitions = 16

	// hashTags holds three letters for each partition. Their slots are evenly
	// spaced, so the partitions spread evenly over a balanced Cluster.
	hashTags = "giqmwskldarfdnieoirvnacdgxmeowrvpaczgiofhocebarx"
)

// escape leaves no colon, brace or pattern character in a name.
func escape(name string) string { return url.QueryEscape(name) }

// keyBase returns what all keys of a partition start with.
func keyBase(prefix string, part int) string {
	return escape(prefix) + ":" + strconv.Itoa(version) + ":{" + hashTags[3*part:3*part+3] + "}:"
}

// channelName includes the database because channels, unlike keys, span them all.
func channelName(prefix string, db int) string {
	return escape(prefix) + ":" + strconv.Itoa(version) + ":db" + strconv.Itoa(db)
}

// names derives the names that Redis knows a cache's entries by. It is the
// cache's own name, escaped.
type names string

func (n names) entry(k tier.Key) string { return string(n) + ":" + escape(k.Space) + ":" + k.ID }

func (n names) entries(keys []tier.Key) []string {
	entries := make([]string, len(keys))
	for i, k := range keys {
		entries[i] = n.entry(k)
	}
	return entries
}

// A guard stands for a cache, a space or a tag. A hash is enough, since a
// collision only drops more than was asked.
type guard uint64

func (n names) cacheGuard() guard         { return guard(xxhash.Sum64String(string(n))) }
func (n names) spaceGuard(s string) guard { return guard(xxhash.Sum64String(string(n) + ":s:" + s)) }
func (n names) tagGuard(t string) guard   { return guard(xxhash.Sum64String(string(n) + ":t:" + t)) }

// guards returns those that d drops.
func (n names) guards(d tier.Drop) []guard {
	if d.All {
		return []guard{n.cacheGuard()}
	}
	var gs []guard
	for _, s := range d.Spaces {
		gs = append(gs, n.spaceGuard(s))
	}
	for _, t := range d.Tags {
		gs = append(gs, n.tagGuard(t))
	}
	return gs
}

// entryID picks an entry's partition and stands for it in the history of writes.
func entryID(entry string) uint64 { return xxhash.Sum64String(entry) }

// word encodes a number as the script reads it.
func word[T ~uint64 | ~int64](n T) string {
	return string(binary.BigEndian.AppendUint64(nil, uint64(n)))
}

// A position is a point in a partition's history of writes.
type position struct{ epoch, seq uint64 }

const positionSize = 16

func (p position) String() string { return word(p.epoch) + word(p.seq) }

func readPosition(b []byte) position {
	return position{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
}
