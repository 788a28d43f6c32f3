package redis

import (
	"encoding/binary"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A message announces one write to every instance.
type message struct {
	part   int
	at     position
	sender uint64
	cache  names
	drop   tier.Drop
}

const (
	messageHeader = 2 + positionSize
	bodyHeader    = 4 + 8 + 1 // checksum, sender, all
)

// messagePrefix is what the script puts before the position, and messageBody
// what it puts after.
func messagePrefix(part int) string { return string([]byte{version, byte(part)}) }

func messageBody(sender uint64, cache names, d tier.Drop) string {
	b := make([]byte, bodyHeader, 128)
	binary.BigEndian.PutUint64(b[4:], sender)
	if d.All {
		b[12] = 1
	}
	b = appendString(b, string(cache))
	b = appendStrings(b, d.Spaces)
	b = appendStrings(b, d.Tags)
	b = binary.AppendUvarint(b, uint64(len(d.Keys)))
	for _, k := range d.Keys {
		b = appendString(appendString(b, k.Space), k.ID)
	}
	seal(b)
	return string(b)
}

func decodeMessage(b []byte) (m message, ok bool) {
	if len(b) < messageHeader+bodyHeader || b[0] != version || b[1] >= clusterPartitions || !sealed(b[messageHeader:]) {
		return m, false
	}
	body := b[messageHeader:]
	m = message{part: int(b[1]), at: readPosition(b[2:]), sender: binary.BigEndian.Uint64(body[4:])}
	in := reader{rest: body[bodyHeader:]}
	m.cache = names(in.string())
	m.drop = tier.Drop{All: body[12] == 1, Spaces: in.strings(), Tags: in.strings()}
	for range in.count() {
		m.drop.Keys = append(m.drop.Keys, tier.Key{Space: in.string(), ID: in.string()})
	}
	return m, !in.bad && len(in.rest) == 0
}
