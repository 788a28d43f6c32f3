package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
)

// A persistent file starts with two copies of its header, in different pages.
// docs/disk-format.md describes them.
const (
	magic   = "CACHEGEN"
	version = 1

	pageSize   = 4096
	headerSize = 512
	dataStart  = pageSize + headerSize

	atVersion = 8
	atClean   = 12
	atNoteLen = 14
	atSalt    = 16
	atRecords = 24
	atNoteSum = 32
	atSum     = headerSize - 4

	// The note lies between the copies.
	noteStart = headerSize
	maxNote   = pageSize - noteStart
)

var signature = fmt.Sprintf("%s%04d", magic, version)

// errNewerFormat marks a file that must be left as it is.
var errNewerFormat = errors.New("written by a newer release of cachegen")

type header struct {
	salt    record.Salt
	clean   bool // the file was closed, and the fields below are set
	records uint64
	note    string
}

// write writes the first copy first, so it is never the older of the two.
func (h header) write(w io.WriterAt) error {
	b := make([]byte, headerSize)
	copy(b, signature)
	if h.clean {
		b[atClean] = 1
	}
	binary.LittleEndian.PutUint16(b[atNoteLen:], uint16(len(h.note)))
	binary.LittleEndian.PutUint64(b[atSalt:], uint64(h.salt))
	binary.LittleEndian.PutUint64(b[atRecords:], h.records)
	binary.LittleEndian.PutUint32(b[atNoteSum:], record.Sum([]byte(h.note)))
	binary.LittleEndian.PutUint32(b[atSum:], record.Sum(b[:atSum]))
	if _, err := w.WriteAt(append(b, h.note...), 0); err != nil {
		return err
	}
	_, err := w.WriteAt(b, pageSize)
	return err
}

// readHeader returns the first sound copy, and how many are sound. Its only
// error is errNewerFormat.
func readHeader(r io.ReaderAt) (h header, sound int, err error) {
	for _, offset := range []int64{pageSize, 0} {
		b := make([]byte, headerSize)
		_, _ = r.ReadAt(b, offset) // what cannot be read fails the checksum
		n, err := strconv.ParseUint(string(b[atVersion:atClean]), 10, 16)
		if err != nil || string(b[:atVersion]) != magic {
			continue
		}
		if n > version && offset == 0 {
			return header{}, 0, fmt.Errorf("format %d was %w, and this one reads format %d; upgrade, or remove the file", n, errNewerFormat, version)
		}
		noteLen := int(binary.LittleEndian.Uint16(b[atNoteLen:]))
		if n != version || noteLen > maxNote || binary.LittleEndian.Uint32(b[atSum:]) != record.Sum(b[:atSum]) {
			continue
		}
		sound++
		h = header{
			salt:    record.Salt(binary.LittleEndian.Uint64(b[atSalt:])),
			clean:   b[atClean] == 1,
			records: binary.LittleEndian.Uint64(b[atRecords:]),
		}
		note := make([]byte, noteLen)
		if _, err := r.ReadAt(note, noteStart); err == nil && record.Sum(note) == binary.LittleEndian.Uint32(b[atNoteSum:]) {
			h.note = string(note)
		}
	}
	return h, sound, nil
}
