package engine

import (
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheJournalAgreesWithAListOfWrites(t *testing.T) {
	type event struct{ mark, owner uint64 }
	var j journal
	var list []event
	rng := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		e := event{rng.Uint64N(6), rng.Uint64N(3)}
		list = append(list, e)
		j.record(e.mark, uint64(len(list)), e.owner)

		mark, owner, since := rng.Uint64N(6), rng.Uint64N(3), max(0, len(list)-rng.IntN(10))
		want := false
		for _, e := range list[since:] {
			want = want || (e.mark == mark && (owner == 0 || e.owner != owner))
		}
		require.Equal(t, want, j.written(mark, uint64(since), owner))
	}
}

func TestAFullJournalErrsTowardsAConflict(t *testing.T) {
	var j journal
	const writes = 3 * journalGeneration
	for seq := uint64(1); seq <= writes; seq++ {
		j.record(seq, seq, 0)
	}
	assert.LessOrEqual(t, len(j.young)+len(j.old), 2*journalGeneration)
	for seq := uint64(1); seq <= writes; seq++ {
		require.True(t, j.written(seq, seq-1, 0))
	}
	assert.False(t, j.written(0, writes-journalGeneration/2, 0))
}

func TestTheTurnstileStartsOnACacheLine(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) < 8 {
		t.Skip("it is laid out for 64 bits")
	}
	assert.EqualValues(t, 256, unsafe.Sizeof(turnstile{}))
}
