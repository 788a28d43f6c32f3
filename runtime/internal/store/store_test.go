package store

import (
	"math"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

func TestRecordsComeBackWhole(t *testing.T) {
	eachKind(t, Options{}, func(t *testing.T, s *Store) {
		for _, size := range []int{0, 100, 5 << 20} {
			want := rec(1, size, "a", "b")
			want.Shape, want.NotFound, want.Written, want.Grace = 7, true, 8, 9
			s.Put(want)
			got, ok := s.Get(want.Key)
			require.True(t, ok)
			require.Equal(t, *want, got)
			clear(got.Value) // it is the caller's
			require.Equal(t, 1, held(t, s, 0, 2))
		}
		st := s.Stats()
		require.Equal(t, [3]int{6, 3, 1}, [3]int{int(st.Hits), int(st.Misses), st.Entries})

		require.NoError(t, s.Close(""))
		s.Put(rec(1, 1))
		s.Drop(tier.Drop{All: true})
		require.False(t, has(s, 1))
	})
}

func TestDropAndKeys(t *testing.T) {
	eachKind(t, Options{}, func(t *testing.T, s *Store) {
		other := rec(1, 10)
		other.Key.Space = "a"
		for _, r := range []*tier.Record{other, rec(1, 10, "a", "a"), rec(2, 10, "b", "a"), rec(3, 10, "a"), rec(3, 10), rec(4, 10)} {
			s.Put(r)
		}
		require.ElementsMatch(t, []tier.Key{key(1), key(2), key(3), key(4)}, s.Keys(""))
		s.Drop(tier.Drop{Tags: []string{"a", "b"}, Keys: []tier.Key{key(4), key(5)}})
		require.Equal(t, []tier.Key{key(3)}, s.Keys(""))
		require.Equal(t, []tier.Key{other.Key}, s.Keys("a"))
		s.Drop(tier.Drop{Spaces: []string{"a"}})
		require.Equal(t, 1, s.Stats().Entries)
		s.Drop(tier.Drop{All: true})
		require.Zero(t, held(t, s, 0, 5))
		require.Zero(t, s.Stats().Bytes)
	})
}

func TestAnOverwriteReplacesTagsAndExpiry(t *testing.T) {
	s := offHeap(t, Options{})
	for _, tags := range [][]string{{"a"}, {"b"}, {"b", "c"}, {"b"}} {
		s.Put(rec(1, 1, tags...))
		require.Len(t, s.index.WithTag(tags[len(tags)-1]), 1)
	}
	s.Drop(tier.Drop{Tags: []string{"a", "c"}})
	require.True(t, has(s, 1))
	expired := rec(1, 1, "b")
	expired.Deadline = now()
	s.Put(expired)
	require.False(t, has(s, 1))
}

func TestEqualHashesAreNotEqualKeys(t *testing.T) {
	d := &fakeDisk{}
	s := checked(t, mount(t, d, Options{}))
	s.Put(rec(1, 10, "a"))
	// The index now takes a stranger for key 1, as after a collision.
	stranger := rec(2, 10, "a")
	s.volume.salt.Seal(record.Encode(d.data[dataStart:], stranger), dataStart)
	require.False(t, has(s, 1))
	s.Put(rec(1, 10, "a"))
	require.Equal(t, 1, held(t, s, 1, 3))
	require.True(t, has(s, 1))
	require.False(t, has(restarted(t, d.data, Options{}), 2))
}

func TestWritesReadNothing(t *testing.T) {
	d := &fakeDisk{}
	s := checked(t, mount(t, d, Options{}))
	d.badTo = math.MaxInt64
	spaced := rec(4, 10)
	spaced.Key.Space = "s"
	for _, r := range []*tier.Record{
		rec(1, 10, "a", "b"), rec(1, 11, "a", "b"), rec(1, 10, "b", "b"), rec(1, 10, "b", "b"), rec(1, 99),
		rec(2, 10), rec(3, 10, "c"), spaced,
	} {
		s.Put(r)
	}
	s.Drop(tier.Drop{Keys: []tier.Key{key(2)}, Tags: []string{"a", "b", "c"}, Spaces: []string{"s"}})
	d.badTo = 0
	require.Zero(t, s.Stats().Errors)
	for _, s := range []*Store{s, restarted(t, d.data, Options{})} {
		r, _ := s.Get(key(1))
		require.Len(t, r.Value, 99)
		require.Equal(t, 1, s.Stats().Entries)
	}
}

func TestExpiredRecordsGoUnread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDir(t, t.TempDir())
		s := onDisk(t, d, Options{Persistent: true})
		for n := range 3000 {
			r := rec(n, 200)
			if n%100 != 99 {
				r.Deadline, r.Grace = now()+int64(time.Minute), int64(time.Minute)
			}
			s.Put(r)
		}
		time.Sleep(2*time.Minute - 1)
		require.True(t, has(s, 0), "within its grace")
		time.Sleep(time.Nanosecond)
		require.False(t, has(s, 0))
		synctest.Wait()
		require.EqualValues(t, 2970, s.Stats().Expirations)
		require.Equal(t, 30, held(t, s, 0, 3000))
		require.Less(t, fileSize(t, d.file("", persistentExt)), int64(3*minTrim))
	})
}

func TestTouchStopsAtTheTTLAndSurvivesARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &fakeDisk{}
		s := checked(t, mount(t, d, Options{}))
		r := rec(1, 10)
		r.Deadline, r.Expires = now()+int64(time.Minute), now()+int64(time.Hour)
		s.Put(r)
		s.Touch(r.Key, tier.Never)
		s.Touch(r.Key, now())
		time.Sleep(time.Hour - 1)
		synctest.Wait()
		got, _ := restarted(t, d.data, Options{}).Get(r.Key)
		require.Equal(t, r.Expires, got.Deadline)
		require.True(t, has(s, 1))
		time.Sleep(time.Nanosecond)
		s.Touch(r.Key, tier.Never)
		require.False(t, has(s, 1))
	})
}

func TestChurnKeepsTheFileFullAndWithinItsLimit(t *testing.T) {
	const limit = 2 << 20
	sizes := map[string]func(u float64, op int) float64{
		"uniform":     func(u float64, _ int) float64 { return u * 4000 },
		"logarithmic": func(u float64, _ int) float64 { return 16 * math.Pow(4096, u) },
		"rare giants": func(u float64, _ int) float64 { return 100 + 100_000*math.Floor(u+0.003) },
		"growing":     func(_ float64, op int) float64 { return float64(int(50) << (op / 5000)) },
	}
	for name, size := range sizes {
		t.Run(name, func(t *testing.T) {
			d, rng := &fakeDisk{}, seeded(1)
			s := checked(t, mount(t, d, Options{Limit: limit}))
			written, put, least, value := 0, 0, int64(limit), make([]byte, 1<<17)
			d.onWrite = func(b []byte, offset int64) {
				written += len(b)
				assert.LessOrEqual(t, offset+int64(len(b)), int64(limit))
			}
			for op := range 40_000 {
				r := rec(rng.IntN(30_000), 0)
				r.Value = value[:int(size(rng.Float64(), op))]
				s.Put(r)
				put += int(record.Size(r))
				s.Get(key(rng.IntN(10_000)))
				if op%10 == 0 {
					drop(s, rng.IntN(30_000))
				}
				if st := s.Stats(); st.Evictions > 0 {
					least = min(least, st.Bytes)
				}
			}
			t.Logf("never less than %.1f%% live; %.2f bytes written for each put", 100*float64(least)/limit, float64(written)/float64(put))
			require.NotZero(t, s.Stats().Evictions)
			require.Zero(t, s.Stats().SkippedWrites)
			require.Greater(t, least, int64(limit*8/10))
		})
	}
}

func TestEvictionFavoursWhatIsRead(t *testing.T) {
	for _, o := range []Options{{Limit: 256 << 10}, {MaxEntries: 500}} {
		s, rng := offHeap(t, o), seeded(2)
		fill(s, 0, 100, 400)
		for n := 100; n < 5000; n++ {
			require.True(t, has(s, n%100), "put %d", n)
			s.Put(rec(n, rng.IntN(800)))
		}
		require.Equal(t, 100, held(t, s, 4900, 5000), "the newest stay too")
		require.NotZero(t, s.Stats().Evictions)
	}
}

func TestASkippedWriteStillRemovesTheOldRecord(t *testing.T) {
	eachKind(t, Options{Limit: 64 << 10}, func(t *testing.T, s *Store) {
		fill(s, 0, 10, 100)
		s.Put(rec(0, 64<<10))
		require.Equal(t, 9, held(t, s, 0, 10))
		require.EqualValues(t, 1, s.Stats().SkippedWrites)
	})
}

func TestPinnedRecordsAreMovedButNotEvicted(t *testing.T) {
	eachKind(t, Options{Limit: 64 << 10, Pinned: true}, func(t *testing.T, s *Store) {
		fill(s, 0, 100, 1000)
		kept := s.Stats().Entries
		require.Equal(t, kept, held(t, s, 0, kept))
		for n := 0; n < 20; n += 2 {
			drop(s, n)
		}
		s.Put(rec(500, 9000))
		require.Equal(t, kept-9, held(t, s, 0, 501))
		require.Zero(t, s.Stats().Evictions)
	})
}

func TestResize(t *testing.T) {
	d := newDir(t, t.TempDir())
	o, path := Options{Persistent: true, Limit: 1 << 20}, d.file("", persistentExt)
	s := onDisk(t, d, o)
	fill(s, 0, 900, 1000)
	held(t, s, 300, 400)
	s.Resize(512<<10, 0)
	require.LessOrEqual(t, fileSize(t, path), int64(512<<10))
	require.Equal(t, 100, held(t, s, 300, 400))
	require.Greater(t, held(t, s, 0, 900), 450)
	require.NoError(t, s.Close(""))

	o.Limit = 128 << 10
	s = onDisk(t, d, o)
	require.LessOrEqual(t, fileSize(t, path), o.Limit)
	require.Greater(t, held(t, s, 0, 900), 100)
	s.Resize(0, 10)
	require.Equal(t, 10, held(t, s, 0, 900))
	s.Resize(0, 0)
	fill(s, 0, 2000, 1000)
	require.Equal(t, 2000, s.Stats().Entries)
}

func TestClearReturnsALargeFileInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDir(t, t.TempDir())
		s := onDisk(t, d, Options{})
		fill(s, 0, 3, trimStep)
		s.Drop(tier.Drop{All: true})
		synctest.Wait()
		require.Zero(t, fileSize(t, d.file("", temporaryExt)))
	})
}

func TestReadersNeverSeeAnOlderWrite(t *testing.T) {
	eachKind(t, Options{Limit: 32 << 10}, func(t *testing.T, s *Store) {
		var wg sync.WaitGroup
		for g := range 4 {
			wg.Go(func() {
				rng, last := seeded(g), map[tier.Key]uint64{}
				for version := uint64(1); version < 1500; version++ {
					r := rec(g*100+rng.IntN(30), rng.IntN(900), strconv.Itoa(g))
					if got, ok := s.Get(r.Key); ok {
						assert.Equal(t, last[r.Key], got.Shape)
					}
					r.Shape, last[r.Key] = version, version
					s.Put(r)
					if version%200 == 0 {
						s.Keys("")
						s.Drop(tier.Drop{Tags: r.Tags})
						clear(last)
					}
				}
			})
		}
		wg.Wait()
		require.Zero(t, s.Stats().Errors)
	})
}
