// Package doc holds a config file as a tree of values that know their lines.
// Every reader produces one, in the keys of the YAML format, so that all
// formats are decoded and checked alike.
package doc

import "cmp"

// Limits on what a reader accepts. Each is far above real use.
const (
	MaxBytes  = 16 << 20  // of a file
	MaxDepth  = 64        // of nesting
	MaxValues = 1_000_000 // in a file, with its aliases expanded
)

// Pos is a place in a file, counted from 1. Zero is unknown.
type Pos struct{ Line, Column int }

// Compare orders places as the file does.
func (p Pos) Compare(q Pos) int { return cmp.Or(p.Line-q.Line, p.Column-q.Column) }

// Kind says what a Node holds.
type Kind int

// The kinds of Node.
const (
	Null Kind = iota
	Scalar
	Map
	List
	Bad // a value whose fault has been reported
)

// Node is one value.
type Node struct {
	Kind  Kind
	Pos   Pos
	Text  string  // of a Scalar, with variables substituted
	Pairs []Pair  // of a Map, in order; keys may repeat
	Items []*Node // of a List
}

// Pair is a key of a Map and its value.
type Pair struct {
	Key   string
	Pos   Pos
	Value *Node
}

// Add appends a pair to a Map, at the place of its value. A nil value adds nothing.
func (n *Node) Add(key string, value *Node) {
	if value != nil {
		n.Pairs = append(n.Pairs, Pair{key, value.Pos, value})
	}
}

// Cursor turns offsets in a text into places. It keeps its place, so that
// rising offsets take linear time even in a file of one line.
type Cursor struct {
	Text         string
	offset       int
	line, column int // from 0
}

// At returns the place of the byte at offset.
func (c *Cursor) At(offset int) Pos {
	offset = min(offset, len(c.Text))
	if offset < c.offset {
		*c = Cursor{Text: c.Text}
	}
	for _, r := range c.Text[c.offset:offset] {
		if c.column++; r == '\n' {
			c.line, c.column = c.line+1, 0
		}
	}
	c.offset = offset
	return Pos{c.line + 1, c.column + 1}
}
