package store

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/medium"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
)

// keptBuffer is the largest buffer that is kept between writes.
const keptBuffer = 256 << 10

var errDamaged = errors.New("a record fails its checksum")

// volume reads, writes and erases sealed records on a medium. It is guarded by
// its store's lock, which read, readHead and sync need only share.
type volume struct {
	medium     medium.Medium
	salt       record.Salt
	persistent bool
	syncs      bool

	// Offsets of records to erase before the lock is released. Waiting saves a
	// system call when a new record is about to be written over the old one.
	doomed []int64
	// Why the file may hold records that the index does not, or nil.
	fault   error
	scratch []byte

	syncing  sync.Mutex // guards unsynced while the store's lock is shared
	unsynced bool       // an erasure may not be on stable storage yet
}

func newSalt() record.Salt {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return record.Salt(binary.LittleEndian.Uint64(b[:]))
}

// base returns the offset of the first record.
func (v *volume) base() int64 {
	if v.persistent {
		return dataStart
	}
	return 0
}

// buffer returns n bytes that are valid until the next call.
func (v *volume) buffer(n int64) []byte {
	if n > keptBuffer {
		return make([]byte, n)
	}
	v.scratch = slices.Grow(v.scratch[:0], int(n))
	return v.scratch[:n]
}

// read fills b with the record at offset, and verifies it.
func (v *volume) read(b []byte, offset int64) (record.Head, []byte, error) {
	if _, err := v.medium.ReadAt(b, offset); err != nil {
		return nil, nil, err
	}
	h, value, ok := v.salt.Read(b, offset)
	if !ok {
		return nil, nil, errDamaged
	}
	return h, value, nil
}

// readHead is read without the value.
func (v *volume) readHead(b []byte, offset int64) (record.Head, error) {
	if _, err := v.medium.ReadAt(b, offset); err != nil {
		return nil, err
	}
	h, ok := v.salt.Head(b, offset)
	if !ok {
		return nil, errDamaged
	}
	return h, nil
}

// write seals the record that starts with h, and writes b, a prefix of it, at
// offset. Doomed records that b will not cover are erased first, so that a
// crash never leaves two records of one key.
func (v *volume) write(b []byte, h record.Head, offset int64) error {
	covered := v.doomed[:0]
	for _, at := range v.doomed {
		if offset <= at && at < offset+int64(len(b)) {
			covered = append(covered, at)
		} else {
			v.erase(at)
		}
	}
	v.doomed = covered
	v.salt.Seal(h, offset)
	if _, err := v.medium.WriteAt(b, offset); err != nil {
		return err
	}
	v.doomed = v.doomed[:0]
	return nil
}

// doom has the record at offset erased by the next write or settle.
func (v *volume) doom(offset int64) {
	if v.persistent {
		v.doomed, v.unsynced = append(v.doomed, offset), true
	}
}

func (v *volume) settle() {
	for _, at := range v.doomed {
		v.erase(at)
	}
	v.doomed = v.doomed[:0]
	if cap(v.doomed) > batch {
		v.doomed = nil
	}
}

var noSeal [record.SealSize]byte

func (v *volume) erase(offset int64) {
	if v.fault == nil {
		_, v.fault = v.medium.WriteAt(noSeal[:], offset)
	}
}

// truncate cuts off what lies beyond the last record.
func (v *volume) truncate(size int64) error {
	v.settle() // or it would write beyond the new end
	return v.medium.Truncate(size)
}

// clear erases every record, in constant time.
func (v *volume) clear() {
	v.salt, v.doomed = newSalt(), nil
	if v.persistent {
		v.unsynced = true
		v.fault = header{salt: v.salt}.write(v.medium)
	}
}

// discard is clear for a file that is at fault, and reports whether it worked.
func (v *volume) discard() bool {
	if v.clear(); v.fault == nil {
		v.fault = v.medium.Sync()
	}
	if v.fault == nil {
		return true
	}
	if v.fault = v.medium.Replace(); v.fault != nil {
		return false
	}
	// The old records are gone. If this fails too, as on a full disk, new ones
	// are lost at the next start unless Close can write a header.
	_ = header{salt: v.salt}.write(v.medium)
	return true
}

// sync waits until every erasure so far is on stable storage.
func (v *volume) sync() error {
	v.syncing.Lock()
	defer v.syncing.Unlock()
	if !v.unsynced {
		return nil
	}
	err := v.medium.Sync()
	v.unsynced = err != nil
	return err
}

func (v *volume) close(records int, note string) error {
	var err error
	if v.persistent {
		err = v.signOff(records, note)
	}
	return errors.Join(err, v.medium.Close())
}

// signOff records a clean close. The first sync keeps the header from reaching
// the disk before what it vouches for.
func (v *volume) signOff(records int, note string) error {
	if v.fault == nil {
		v.fault = v.medium.Sync()
	}
	if cause := v.fault; cause != nil {
		if v.discard() {
			return fmt.Errorf("the cache file could not be saved, and was emptied: %w", cause)
		}
		return fmt.Errorf("the cache file may hold evicted entries; remove it before the next start: %w", v.fault)
	}
	var tooLong error
	if len(note) > maxNote {
		note, tooLong = "", fmt.Errorf("a note of %d bytes does not fit the cache file's header", len(note))
	}
	h := header{salt: v.salt, clean: true, records: uint64(records), note: note}
	return errors.Join(tooLong, h.write(v.medium), v.medium.Sync())
}
