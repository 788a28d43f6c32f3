package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/tier"
	"github.com/cachegen/cachegen/runtime/stats"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func key(n int) tier.Key { return tier.Key{ID: strconv.Itoa(n)} }

// rec returns a record that never expires, whose value tells n.
func rec(n, size int, tags ...string) *tier.Record {
	value := bytes.Repeat(fmt.Appendf(nil, "%d,", n), size/2+1)[:size]
	return &tier.Record{Key: key(n), Value: value, Tags: tags, Expires: tier.Never, Deadline: tier.Never}
}

// fill puts the records from..to-1.
func fill(s *Store, from, to, size int) {
	for n := from; n < to; n++ {
		s.Put(rec(n, size))
	}
}

// held counts the records from..to-1 that are there, and fails on a wrong one.
func held(t *testing.T, s *Store, from, to int) (count int) {
	t.Helper()
	for n := from; n < to; n++ {
		if r, ok := s.Get(key(n)); ok {
			require.Equal(t, rec(n, len(r.Value)).Value, r.Value)
			count++
		}
	}
	return count
}

func has(s *Store, n int) bool {
	_, ok := s.Get(key(n))
	return ok
}

func drop(s *Store, n int) { s.Drop(tier.Drop{Keys: []tier.Key{key(n)}}) }

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 6)) }

// checked closes s when the test ends, after checking its invariants.
func checked(t *testing.T, s *Store) *Store {
	t.Cleanup(func() {
		defer s.Close("")
		s.mu.Lock()
		defer s.mu.Unlock()
		regions := 0
		for id := s.space.Next(region.None); id != region.None; id = s.space.Next(id) {
			regions++
		}
		require.Equal(t, s.index.Len(), regions)
		require.LessOrEqual(t, s.space.End(), s.size)
		if s.account != nil && !s.closed {
			require.Equal(t, s.size, s.account.Bytes())
		}
	})
	return s
}

func offHeap(t *testing.T, o Options) *Store {
	s, err := OpenOffHeap(o)
	require.NoError(t, err)
	return checked(t, s)
}

func newDir(t *testing.T, path string) *Dir {
	d, err := OpenDir(path, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, d.Close()) })
	return d
}

func onDisk(t *testing.T, d *Dir, o Options) *Store {
	s, err := d.Open(o)
	require.NoError(t, err)
	return checked(t, s)
}

func fileSize(t *testing.T, path string) int64 {
	info, err := os.Stat(path)
	require.NoError(t, err)
	return info.Size()
}

// eachKind runs a test on each kind of store.
func eachKind(t *testing.T, o Options, test func(*testing.T, *Store)) {
	t.Run("offHeap", func(t *testing.T) { test(t, offHeap(t, o)) })
	t.Run("temporary", func(t *testing.T) { test(t, onDisk(t, newDir(t, ""), o)) })
	t.Run("persistent", func(t *testing.T) {
		o.Persistent = true
		test(t, onDisk(t, newDir(t, t.TempDir()), o))
	})
}

func logTo(w io.Writer) *logs.Logger { return logs.New(slog.New(slog.NewTextHandler(w, nil))) }

var errDevice = errors.New("device failure")

// fakeDisk is a medium that fails on request. The store's lock guards it.
type fakeDisk struct {
	data []byte

	capacity            int64 // if set, it is full at that size
	badFrom, badTo      int64 // unreadable until written
	readOnly, permanent bool  // permanent: Replace fails too
	syncFails           bool
	onWrite             func(b []byte, offset int64) // before each
	onSync              func()
}

func (d *fakeDisk) ReadAt(b []byte, offset int64) (int, error) {
	if offset < d.badTo && offset+int64(len(b)) > d.badFrom {
		return 0, errDevice
	}
	n := copy(b, d.data[min(offset, int64(len(d.data))):])
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

func (d *fakeDisk) WriteAt(b []byte, offset int64) (_ int, err error) {
	if d.readOnly {
		return 0, errDevice
	}
	if d.onWrite != nil {
		d.onWrite(b, offset)
	}
	if d.capacity > 0 && offset+int64(len(b)) > d.capacity {
		b, err = b[:max(d.capacity-offset, 0)], errDevice
	}
	d.data = patched(d.data, b, offset)
	return len(b), err
}

func patched(data, b []byte, offset int64) []byte {
	data = append(data, make([]byte, max(int(offset)+len(b)-len(data), 0))...)
	copy(data[offset:], b)
	return data
}

func (d *fakeDisk) Truncate(size int64) error {
	if d.readOnly {
		return errDevice
	}
	d.data = d.data[:min(size, int64(len(d.data)))]
	return nil
}

func (d *fakeDisk) Sync() error {
	if d.syncFails {
		return errDevice
	}
	if d.onSync != nil {
		d.onSync()
	}
	return nil
}

func (d *fakeDisk) Replace() error {
	if d.permanent {
		return errDevice
	}
	d.data = nil
	return nil
}

func (d *fakeDisk) Close() error { return nil }

// mount opens a persistent store on d. The caller closes it.
func mount(t *testing.T, d *fakeDisk, o Options) *Store {
	o.Persistent = true
	s := newStore(stats.TierDisk, d, o)
	require.NoError(t, s.recover(int64(len(d.data))))
	s.start(o)
	return s
}

// restarted returns what a new process would find in a copy of a file.
func restarted(t *testing.T, file []byte, o Options) *Store {
	return checked(t, mount(t, &fakeDisk{data: slices.Clone(file)}, o))
}
