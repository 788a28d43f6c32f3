package store

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const historyKeys = 40

// history drives a store at random. Each put has a version, kept in Shape.
type history struct {
	rng     *rand.Rand
	version uint64
	before  map[int]uint64 // as of the last operation that returned
	after   map[int]uint64 // as of the one under way
}

func (h *history) next(s *Store) {
	h.version++
	n := h.rng.IntN(historyKeys)
	switch op := h.rng.IntN(100); {
	case op < 75:
		r := rec(n, h.rng.IntN(4)*470, strconv.Itoa(n%5))
		r.Shape, h.after[n] = h.version, h.version
		s.Put(r)
		s.Get(key(n / 2))
	case op < 95:
		delete(h.after, n)
		drop(s, n)
	case op < 99:
		maps.DeleteFunc(h.after, func(k int, _ uint64) bool { return k%5 == n%5 })
		s.Drop(tier.Drop{Tags: []string{strconv.Itoa(n % 5)}})
	default:
		clear(h.after)
		s.Drop(tier.Drop{All: true})
	}
	h.before = maps.Clone(h.after)
}

// verify fails if a file yields anything torn or stale, and counts its records.
func (h *history) verify(t *testing.T, file []byte) int {
	s := mount(t, &fakeDisk{data: file}, Options{})
	defer s.Close("")
	for n := range historyKeys {
		r, ok := s.Get(key(n))
		if ok && (r.Shape != h.before[n] && r.Shape != h.after[n] || !bytes.Equal(r.Value, rec(n, len(r.Value)).Value)) {
			t.Fatalf("operation %d: key %d has version %d, not %d or %d", h.version, n, r.Shape, h.before[n], h.after[n])
		}
	}
	return s.Stats().Entries
}

func newHistory(seed int) *history { return &history{rng: seeded(seed), after: map[int]uint64{}} }

func TestACrashInAnyWriteBringsNothingBack(t *testing.T) {
	d, h := &fakeDisk{}, newHistory(4)
	s := checked(t, mount(t, d, Options{Limit: 20 << 10}))
	d.onWrite = func(b []byte, offset int64) {
		torn := b[:h.rng.IntN(len(b)+1)]
		h.verify(t, patched(slices.Clone(d.data), torn, offset))
	}
	for range 1000 {
		h.next(s)
		require.Equal(t, s.Stats().Entries, h.verify(t, slices.Clone(d.data)), "between operations, nothing is lost")
	}
	require.NotZero(t, s.Stats().Evictions)
}

// After a power loss, each sector holds any of its states since the last sync.
func TestWithSyncAPowerLossBringsNothingBack(t *testing.T) {
	const sector = 512
	d, h := &fakeDisk{}, newHistory(5)
	var states [][]byte
	d.onSync = func() { states = [][]byte{slices.Clone(d.data)} }
	d.onWrite = func([]byte, int64) { states = append(states, slices.Clone(d.data)) }
	s := checked(t, mount(t, d, Options{Limit: 20 << 10, Sync: true}))
	for range 1000 {
		h.next(s)
		var file []byte
		for at := 0; at < 20<<10; at += sector {
			if state := states[h.rng.IntN(len(states))]; at < len(state) {
				file = patched(file, state[at:min(at+sector, len(state))], int64(at))
			}
		}
		h.verify(t, file)
	}
}

func TestDamageLosesOnlyItsPartAndBringsNothingBack(t *testing.T) {
	d, h := &fakeDisk{}, newHistory(6)
	s := mount(t, d, Options{})
	for h.version < 300 || s.Stats().Entries < 20 {
		h.next(s)
	}
	all := s.Stats().Entries
	require.NoError(t, s.Close(""))
	for at := 0; at < len(d.data); at += 37 {
		file := slices.Clone(d.data)
		file[at] ^= 0xff
		require.GreaterOrEqual(t, h.verify(t, file), all-1, "byte %d", at)
		h.verify(t, slices.Clone(d.data[:at]))
	}
}

func TestDamageIsLogged(t *testing.T) {
	d := &fakeDisk{}
	s := mount(t, d, Options{})
	fill(s, 0, 100, 950) // 1,024 bytes each
	crashed := slices.Clone(d.data)
	require.NoError(t, s.Close(""))
	zeroed := func(from, to int64) []byte { return patched(slices.Clone(d.data), make([]byte, to-from), from) }

	for name, c := range map[string]struct {
		file []byte
		kept int
		log  string
	}{
		"sound":           {d.data, 100, "^$"},
		"crashed":         {crashed, 100, "not closed"},
		"crashed and cut": {crashed[:len(crashed)-500], 99, "damaged.*lost=1 "},
		"cut":             {d.data[:dataStart+40<<10], 40, "damaged.*lost=60 "},
		"zeroed":          {zeroed(dataStart+1<<10, dataStart+4<<10), 97, "damaged.*lost=3 "},
		"first page":      {zeroed(0, pageSize), 100, "damaged.*soundHeaders=1"},
		"both headers":    {zeroed(0, dataStart), 0, "damaged.*soundHeaders=0"},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			s := restarted(t, c.file, Options{Log: logTo(&log)})
			require.Equal(t, c.kept, held(t, s, 0, 100))
			require.Regexp(t, c.log, log.String())
		})
	}
}

func TestADamagedNoteIsNoNote(t *testing.T) {
	d, note := &fakeDisk{}, strings.Repeat("n", maxNote)
	require.NoError(t, mount(t, d, Options{}).Close(note))
	require.Equal(t, note, restarted(t, d.data, Options{}).Note())
	d.data[noteStart]++
	require.Empty(t, restarted(t, d.data, Options{}).Note())
}

func TestRecordsInsideAValueAreNotRecovered(t *testing.T) {
	d := &fakeDisk{}
	s := checked(t, mount(t, d, Options{}))
	s.Put(rec(1, 10))
	inner := slices.Clone(d.data[dataStart:])
	drop(s, 1)
	outer := rec(2, 0)
	for range record.Align { // at every alignment
		outer.Value = append(append(outer.Value, inner...), 0)
	}
	s.Put(outer)
	s.Put(rec(3, 10))
	drop(s, 2)
	require.Equal(t, []tier.Key{key(3)}, restarted(t, d.data, Options{}).Keys(""))
}

func TestTwoRecordsOfOneKeyAreBothDropped(t *testing.T) {
	d := &fakeDisk{}
	s := checked(t, mount(t, d, Options{}))
	fill(s, 0, 2, 10)
	old := slices.Clone(d.data)
	s.Put(rec(0, 500))
	require.Equal(t, []tier.Key{key(1)}, restarted(t, patched(slices.Clone(d.data), old, 0), Options{}).Keys(""))
}

func TestAFullDiskIsUsedAsItIs(t *testing.T) {
	d := &fakeDisk{capacity: 100 << 10}
	s := checked(t, mount(t, d, Options{Limit: 1 << 20}))
	fill(s, 0, 1000, 1000)
	require.NotZero(t, s.Stats().Errors)
	require.Greater(t, held(t, s, 900, 1000), 60)
	s.Put(rec(998, 200<<10))
	require.False(t, has(s, 998))
	require.ElementsMatch(t, s.Keys(""), restarted(t, d.data, Options{}).Keys(""))
}

func TestAFileThatTakesNoErasureIsDiscarded(t *testing.T) {
	for name, change := range map[string]func(*Store){
		"drop":  func(s *Store) { drop(s, 1) },
		"put":   func(s *Store) { s.Put(rec(1, 20)) },
		"clear": func(s *Store) { s.Drop(tier.Drop{All: true}) },
	} {
		t.Run(name, func(t *testing.T) {
			d := &fakeDisk{}
			s := checked(t, mount(t, d, Options{}))
			fill(s, 0, 3, 10)
			d.readOnly = true
			change(s)
			require.False(t, has(s, 1))
			require.False(t, has(restarted(t, d.data, Options{}), 1))

			d.readOnly = false
			s.Put(rec(5, 10))
			require.NoError(t, s.Close(""))
			require.Equal(t, []tier.Key{key(5)}, restarted(t, d.data, Options{}).Keys(""))
		})
	}
}

func TestAFailedSyncDiscardsTheFile(t *testing.T) {
	d := &fakeDisk{}
	s := checked(t, mount(t, d, Options{Sync: true}))
	fill(s, 0, 3, 10)
	d.syncFails = true
	drop(s, 1)
	require.Zero(t, held(t, restarted(t, d.data, Options{}), 0, 3))
}

func TestADeadDiskIsDiscardedOnceItRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		d := &fakeDisk{}
		s := checked(t, mount(t, d, Options{Log: logTo(&log)}))
		setDead := func(dead bool) {
			s.mu.Lock()
			defer s.mu.Unlock()
			d.readOnly, d.permanent = dead, dead
		}
		fill(s, 0, 3, 10)
		setDead(true)
		drop(s, 1)
		s.Put(rec(2, 20))
		time.Sleep(time.Minute)
		require.Zero(t, held(t, s, 0, 3))
		setDead(false)
		time.Sleep(time.Second)
		synctest.Wait()
		require.Contains(t, log.String(), "remove it before the next start")
		require.Zero(t, held(t, restarted(t, d.data, Options{}), 0, 3))

		s.Put(rec(1, 10))
		require.True(t, has(s, 1))
		setDead(true)
		drop(s, 1)
		require.ErrorContains(t, s.Close("note"), "may hold evicted entries")
	})
}

func TestWhatCouldNotBeReadDoesNotTurnUpLater(t *testing.T) {
	d := &fakeDisk{}
	s := mount(t, d, Options{})
	fill(s, 0, 100, 950)
	d.badFrom, d.badTo = dataStart, dataStart+1
	require.False(t, has(s, 0))
	require.NoError(t, s.Close(""))

	d.badFrom, d.badTo = 4*pageSize, 5*pageSize
	s = checked(t, mount(t, d, Options{}))
	require.Equal(t, 94, held(t, s, 0, 100))
	require.ElementsMatch(t, s.Keys(""), restarted(t, d.data, Options{}).Keys(""))
}

func FuzzRecover(f *testing.F) {
	f.Add(uint16(0), []byte{}, uint16(0))
	f.Add(uint16(dataStart+16), []byte{0xff, 0xff, 0xff, 0x7f}, uint16(3))
	f.Fuzz(func(t *testing.T, at uint16, junk []byte, cut uint16) {
		d, h := &fakeDisk{}, newHistory(7)
		s := mount(t, d, Options{})
		for range 20 {
			h.next(s)
		}
		require.NoError(t, s.Close(""))
		file := patched(d.data, junk, int64(int(at)%len(d.data)))
		file = file[:max(len(file)-int(cut), 0)]
		if _, _, err := readHeader(bytes.NewReader(file)); err == nil {
			h.verify(t, file)
		}
	})
}
