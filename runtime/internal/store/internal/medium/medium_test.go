package medium

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMemorySpansChunksAndGivesThemBack(t *testing.T) {
	m := NewMemory()
	want := bytes.Repeat([]byte("abcdefg"), chunkSize/4)
	_, err := m.WriteAt(want, chunkSize-5)
	require.NoError(t, err)
	require.Len(t, m.chunks, 3)

	require.NoError(t, m.Truncate(chunkSize+10))
	require.Len(t, m.chunks, 2)
	got := make([]byte, 15)
	_, err = m.ReadAt(got, chunkSize-5)
	require.NoError(t, err)
	require.Equal(t, want[:15], got)

	require.NoError(t, m.Close())
	_, err = m.ReadAt(got, 0)
	require.Error(t, err)
}

func TestReplaceWorksWithoutTheOldDescriptor(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	f, err := OpenPersistent(path)
	require.NoError(t, err)
	_, err = f.WriteAt([]byte("old content"), 0)
	require.NoError(t, err)
	require.NoError(t, f.File.Close())

	require.NoError(t, f.Replace())
	_, err = f.WriteAt([]byte("new"), 0)
	require.NoError(t, err)
	require.NoError(t, f.Close())
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, "new", string(got))
}
