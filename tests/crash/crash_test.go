package crash

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// inspect returns what a new process would find. It opens a copy, so that the
// next child too starts from the crash.
func inspect(t *testing.T, dir string) (found model) {
	copied := dir + ".copy"
	require.NoError(t, os.CopyFS(copied, os.DirFS(dir)))
	defer os.RemoveAll(copied)
	m, caches, err := openCaches(copied)
	require.NoError(t, err)
	for i, c := range caches {
		for key := range keys {
			if v, ok := c.Get(t.Context(), key); ok {
				require.Equal(t, valueOf(v.Version), v, "a torn value")
				found[i][key] = v.Version
			}
		}
	}
	require.NoError(t, m.Close())
	return found
}

// verify checks what was found after a child finished that many operations and
// perhaps the next. It counts the entries kept, and those that the roomy cache lost.
func verify(t *testing.T, round int, before, found model, finished int) (kept, lost int) {
	ops := script(*seed, round)
	for _, o := range ops[:finished] {
		before.apply(o)
	}
	after := before
	if finished < len(ops) {
		after.apply(ops[finished])
	}
	for i, name := range cacheNames {
		for key, version := range found[i] {
			switch was, next := before[i][key], after[i][key]; {
			case version != 0:
				require.Contains(t, []int{was, next}, version, "round %d: key %d of %s is stale", round, key, name)
				kept++
			case i == 0 && was != 0 && was == next:
				lost++
			}
		}
	}
	return kept, lost
}

func newDir(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "cache")
	require.NoError(t, os.Mkdir(dir, 0o700))
	return dir
}

func TestKillAtSeededPoints(t *testing.T) {
	dir, rng := newDir(t), rand.New(rand.NewPCG(*seed, 1<<32))
	var state model
	var allKept, allLost, midway int
	for round := range *rounds {
		point := preamble + rng.IntN(roundOps)
		switch rng.IntN(10) {
		case 0:
			point = 1 // while it opens
		case 1:
			point = preamble + roundOps // while it closes, in odd rounds
		}
		c := start(t, dir, round, 0)
		c.await(t, point)
		finished := c.kill(t)

		found := inspect(t, dir)
		kept, lost := verify(t, round, state, found, finished)
		require.LessOrEqual(t, lost, 1, "round %d: only a record that was being moved may be lost", round)
		state, allKept, allLost = found, allKept+kept, allLost+lost
		if 0 < finished && finished < roundOps {
			midway++
		}
	}
	require.NotZero(t, allKept)
	t.Logf("%d kills, %d of them amid operations: %d entries verified, none stale or torn; the roomy cache lost %d",
		*rounds, midway, allKept, allLost)
}

// A quota below a file's size also refuses the erasure of the records beyond it.
func TestRefusedWritesFailNoCallAndLeaveNothingStale(t *testing.T) {
	if !hasQuotas {
		t.Skip("this system cannot limit the size of files")
	}
	dir := newDir(t)
	var state model
	for i, quota := range []int{40 << 10, 0, 20 << 10, 0, 1} {
		round := 2 * i // the child does not close
		c := start(t, dir, round, quota)
		c.await(t, preamble+roundOps)
		finished := c.kill(t)
		found := inspect(t, dir)
		kept, _ := verify(t, round, state, found, finished)
		require.Equal(t, quota != 1, kept > 0)
		state = found
	}
}

func TestASecondProcessIsRefusedUntilTheFirstDies(t *testing.T) {
	dir := newDir(t)
	c := start(t, dir, 0, 0)
	c.await(t, preamble)
	_, _, err := openCaches(dir)
	require.ErrorContains(t, err, dir+" is in use by another process")
	c.kill(t)
	m, _, err := openCaches(dir)
	require.NoError(t, err)
	require.NoError(t, m.Close())
}
