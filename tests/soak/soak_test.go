package main

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
)

func TestShortSoak(t *testing.T) {
	if testing.Short() {
		t.Skip("takes eight seconds")
	}
	r := newReport(t.Output())
	require.NoError(t, run(t.Context(), redistest.New(t), 8*time.Second, 1, r))
	assert.True(t, r.summarise(), "faults: %v", r.faults)
	for _, what := range []string{
		"hit in heap", "hit in offHeap", "hit in disk", "hit in redis",
		"put", "evict", "batch read", "tag evict", "commit", "rollback", audited, reloaded, crashed,
	} {
		assert.NotZero(t, r.counts[what], what)
	}
}

func TestAWriteThatSkipsTheCacheIsCaught(t *testing.T) {
	ctx := t.Context()
	in := &instance{profile: profiles()[3], store: newStore(), redisURL: redistest.New(t).URL(), dir: t.TempDir()}
	require.NoError(t, in.open())
	defer in.manager.Close()
	require.NoError(t, in.settle())
	w := &worker{instance: in, report: newReport(io.Discard)}
	require.NoError(t, w.find(ctx, 7))
	require.Empty(t, w.report.faults)

	in.wrote(in.store.write(ctx, 7))
	require.NoError(t, w.find(ctx, 7))
	require.NoError(t, audit{in, w.report, time.Now()}.run(ctx))
	assert.Equal(t, map[string]int{staleRead: 1, staleEntry: 3}, w.report.faults)
	assert.False(t, w.report.summarise())
}

func TestJudge(t *testing.T) {
	s := newStore()
	_, _ = s.Delete(t.Context(), 0) // version 2
	current := s.write(t.Context(), 0)
	doomed := current
	doomed.Doomed = true

	assert.NoError(t, s.judge(0, 3, current, true))
	assert.NoError(t, s.judge(0, 2, Row{}, false))
	assert.ErrorContains(t, s.judge(0, 3, Row{}, false), "absent")
	assert.ErrorContains(t, s.judge(1, 0, Row{}, false), "absent")
	assert.ErrorContains(t, s.judge(0, 2, rowAt(0, 1), true), "has reached 2")
	assert.ErrorContains(t, s.judge(0, 0, rowAt(0, 4), true), "not committed")
	assert.ErrorContains(t, s.judge(0, 0, doomed, true), "not committed")
	assert.ErrorContains(t, s.judge(0, 0, rowAt(1, 3), true), "damaged")
}

func TestGrowthIsCaughtButNotAWarmUpOrASpike(t *testing.T) {
	var leak, flat []usage
	for i := range 20 {
		leak = append(leak, usage{heap: 10_000 + 300*i, goroutines: 50 + i})
		flat = append(flat, usage{heap: 10_000 * min(i+1, 3), goroutines: 50})
	}
	flat[19].goroutines = 500
	assert.NoError(t, checkFlat(flat))
	assert.ErrorContains(t, checkFlat(leak), "heap")
	assert.ErrorContains(t, checkFlat(leak), "goroutines")
}

func TestWeightsAddUp(t *testing.T) {
	sum := 0
	for _, op := range operations() {
		sum += op.weight
	}
	assert.Equal(t, totalWeight, sum)
}
