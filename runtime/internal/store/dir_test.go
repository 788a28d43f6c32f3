package store

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

var persistent = Options{Name: "users", Persistent: true}

func names(t *testing.T, dir string) (names []string) {
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, f := range files {
		names = append(names, f.Name())
	}
	return names
}

func TestANoteIsReturnedOnceAndOnlyAfterACleanClose(t *testing.T) {
	d := newDir(t, t.TempDir())
	s := onDisk(t, d, persistent)
	fill(s, 0, 100, 100)
	require.NoError(t, s.Close("checkpoint"))

	s = onDisk(t, d, persistent)
	require.Equal(t, "checkpoint", s.Note())
	require.Equal(t, 100, held(t, s, 0, 100))
	crashed, err := os.ReadFile(d.file("users", persistentExt))
	require.NoError(t, err)
	require.Empty(t, restarted(t, crashed, Options{}).Note())

	require.ErrorContains(t, s.Close(strings.Repeat("n", maxNote+1)), "does not fit")
	s = onDisk(t, d, persistent)
	require.Empty(t, s.Note())
	require.Equal(t, 100, s.Stats().Entries)
}

func TestADirectoryHasOneUser(t *testing.T) {
	path := t.TempDir()
	d := newDir(t, path)
	s := onDisk(t, d, persistent)
	s.Put(rec(1, 1))
	_, err := OpenDir(path, nil)
	require.ErrorContains(t, err, path+" is in use")
	_, err = d.Open(persistent)
	require.ErrorContains(t, err, "is open")
	require.ErrorContains(t, d.Destroy("users"), "is open")

	require.NoError(t, d.Close())
	_, err = d.Open(persistent)
	require.ErrorIs(t, err, errDirClosed)
	require.True(t, has(onDisk(t, newDir(t, path), persistent), 1))
}

func TestAnyNameIsAPrivateFileOfItsOwn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new")
	d := newDir(t, path)
	caches := []string{"", "..", "../up", "a/b", `a\b`, "A_B", "a_b", "CON", "\x00\xff", "日本", strings.Repeat("x", 999)}
	for _, name := range caches {
		onDisk(t, d, Options{Name: name, Persistent: len(name)%2 == 0})
	}
	files := names(t, path)
	require.Len(t, files, len(caches)+1)
	for _, name := range append(files, ".") {
		require.Regexp(t, `^[a-z0-9_.-]{1,80}$`, name)
		info, err := os.Stat(filepath.Join(path, name))
		require.NoError(t, err)
		require.True(t, info.Mode()&0o077 == 0 || runtime.GOOS == "windows", name)
	}
}

func TestTemporaryFilesGo(t *testing.T) {
	path := t.TempDir()
	leftover := (&Dir{path: path}).file("Crashed", temporaryExt)
	for _, file := range []string{leftover, filepath.Join(path, "mine"+temporaryExt)} {
		require.NoError(t, os.WriteFile(file, nil, 0o600))
	}
	require.NoError(t, onDisk(t, newDir(t, path), Options{}).Close(""))
	require.Equal(t, []string{lockName, "mine" + temporaryExt}, names(t, path))
}

func TestARunWithoutPersistenceForgetsThePersistentFile(t *testing.T) {
	d := newDir(t, t.TempDir())
	for _, between := range []func() error{
		func() error { return onDisk(t, d, Options{Name: "users"}).Close("") },
		func() error { return d.Destroy("users") },
	} {
		s := onDisk(t, d, persistent)
		s.Put(rec(1, 1))
		require.NoError(t, s.Close(""))
		require.True(t, HasFile(d.path, "users"))
		require.NoError(t, between())
		require.False(t, HasFile(d.path, "users"))
		require.Equal(t, []string{lockName}, names(t, d.path))
	}
	require.NoError(t, d.Destroy("never opened"))
}

func TestImpossiblePersistenceIsRefused(t *testing.T) {
	_, err := newDir(t, "").Open(persistent)
	require.ErrorContains(t, err, "set diskDir")
	_, err = newDir(t, t.TempDir()).Open(Options{Persistent: true, Limit: 4096})
	require.ErrorContains(t, err, "at least 8KiB")
}

func TestANewerFormatIsLeftUntouched(t *testing.T) {
	d := newDir(t, t.TempDir())
	path, content := d.file("users", persistentExt), []byte("CACHEGEN0002 and who knows what")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	for _, o := range []Options{persistent, {Name: "users"}} {
		_, err := d.Open(o)
		require.ErrorContains(t, err, path+": format 2 was written by a newer release")
	}
	require.ErrorIs(t, d.Destroy("users"), errNewerFormat)
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, content, got)
}

// Every release must pass this test, so the fixture is never regenerated. Besides
// these records, it holds an erased one and the remains of an overwritten one.
func TestFormat1Fixture(t *testing.T) {
	path := t.TempDir()
	require.NoError(t, os.CopyFS(path, os.DirFS("testdata/format1")))
	s := onDisk(t, newDir(t, path), Options{Name: "Format 1", Persistent: true})
	require.Equal(t, "a note", s.Note())
	for _, want := range fixture {
		got, _ := s.Get(want.Key)
		require.Equal(t, want, got)
	}
	require.Equal(t, len(fixture), s.Stats().Entries)
	require.Zero(t, s.Stats().Errors)
}

var fixture = []tier.Record{
	{Key: tier.Key{ID: "plain"}, Value: []byte("value"), Shape: 1, Written: 2, Expires: tier.Never, Deadline: tier.Never},
	{
		Key: tier.Key{Space: "space", ID: "\x00\xff" + strings.Repeat("long", 40)}, Value: []byte{}, Shape: 1<<64 - 1,
		NotFound: true, Tags: []string{"a", "b"}, Written: 3, Expires: 9e18, Deadline: 8e18, Grace: 4,
	},
}
