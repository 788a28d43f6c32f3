package templates

import (
	"bytes"
	"go/format"
	"go/token"
	"runtime"
	"sync"
	"unicode/utf8"

	"github.com/dave/jennifer/jen"
)

// press formats declarations on every core while later ones are being composed.
type press struct {
	queue   chan *piece
	workers sync.WaitGroup
}

// piece is a declaration. Its source and err are set once the press has finished.
type piece struct {
	decl   *jen.Statement
	source []byte
	err    error
}

func startPress() *press {
	const backlog = 256
	p := &press{queue: make(chan *piece, backlog)}
	for range runtime.GOMAXPROCS(0) {
		p.workers.Go(func() {
			f := formatter{shapes: map[string][]byte{}}
			for next := range p.queue {
				next.source, next.err = f.format(next.decl)
				next.decl = nil // far larger than its source
			}
		})
	}
	return p
}

// add takes declarations, which must not change afterwards.
func (p *press) add(decls ...*jen.Statement) []*piece {
	pieces := make([]*piece, len(decls))
	for i, decl := range decls {
		pieces[i] = &piece{decl: decl}
		p.queue <- pieces[i]
	}
	return pieces
}

func (p *press) finish() {
	close(p.queue)
	p.workers.Wait()
}

// formatter runs declarations through gofmt, which is the dearest part of
// generating. Most methods differ from some other only in their names, and
// gofmt measures names only to align columns or to fit a body on one line.
// Where neither can arise, it formats the declaration's shape, which has a blank
// for each name, just once, and fills the blanks in. It is not safe for
// concurrent use.
type formatter struct {
	shapes map[string][]byte // formatted, by their unformatted text
}

const (
	clause = "package p\n\n" // saves go/format a second parse
	blank  = "ʘ"             // a letter; any word that holds it becomes a blank itself
)

func (f *formatter) format(decl *jen.Statement) ([]byte, error) {
	file := jen.NewFile("p")
	file.NoFormat = true
	file.Add(decl)
	var raw bytes.Buffer
	if err := file.Render(&raw); err != nil {
		return nil, err
	}
	source := bytes.TrimPrefix(raw.Bytes(), []byte(clause))
	shape, names := shapeOf(source)
	if shape == nil {
		return gofmt(source)
	}
	formatted, ok := f.shapes[string(shape)]
	if !ok {
		var err error
		if formatted, err = gofmt(shape); err != nil { // a blank may have cut a literal, as in 1.e3
			return gofmt(source)
		}
		f.shapes[string(shape)] = formatted
	}
	filled := make([]byte, 0, len(source))
	for _, name := range names {
		var before []byte
		before, formatted, _ = bytes.Cut(formatted, []byte(blank))
		filled = append(append(filled, before...), name...)
	}
	return append(filled, formatted...), nil
}

func gofmt(decl []byte) ([]byte, error) {
	formatted, err := format.Source(append([]byte(clause), decl...))
	return bytes.TrimSpace(bytes.TrimPrefix(formatted, []byte(clause))), err
}

// shapeOf replaces each word of decl, but for keywords and numbers, by a blank.
// The shape is nil if decl has a list of several lines, a second func, or a
// struct or an interface that is not empty.
func shapeOf(decl []byte) (shape []byte, names [][]byte) {
	if bytes.Contains(decl, []byte(",\n")) {
		return nil, nil
	}
	shape, funcs := make([]byte, 0, len(decl)), 0
	for len(decl) > 0 {
		n := 0
		for n < len(decl) && isWordByte(decl[n]) {
			n++
		}
		if n == 0 {
			shape, decl = append(shape, decl[0]), decl[1:]
			continue
		}
		word := decl[:n]
		decl = decl[n:]
		switch keyword := token.Lookup(string(word)); {
		case keyword == token.FUNC:
			if funcs++; funcs > 1 {
				return nil, nil
			}
		case keyword == token.STRUCT || keyword == token.INTERFACE:
			if !bytes.HasPrefix(decl, []byte("{}")) {
				return nil, nil
			}
		case '0' <= word[0] && word[0] <= '9' && !bytes.Contains(word, []byte(blank)):
		case keyword == token.IDENT:
			names, word = append(names, word), []byte(blank)
		}
		shape = append(shape, word...)
	}
	return shape, names
}

func isWordByte(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c >= utf8.RuneSelf
}
