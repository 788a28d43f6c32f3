package clock

import (
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func inBubble(t *testing.T, test func(t *testing.T, c *Clock)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := New()
		defer c.Stop()
		test(t, c)
	})
}

func advance(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func read(c *Clock, times int) {
	for range times {
		c.Recent(0)
	}
}

func running(c *Clock) bool { return c.Horizon() != asleep }

func TestCountsFromOne(t *testing.T) {
	inBubble(t, func(t *testing.T, c *Clock) {
		assert.EqualValues(t, 1, c.Now())
		advance(time.Hour)
		assert.EqualValues(t, time.Hour+1, c.Now())
		assert.True(t, c.Time(c.Now()).Equal(time.Now()))
		assert.True(t, c.Time(Never).IsZero())
	})
}

func TestDeadlineIsExact(t *testing.T) {
	for _, reads := range []int{0, 2 * busyReads} {
		for _, ttl := range []time.Duration{1, Tick - 1, Margin, Margin + Tick + 1, runFor, time.Hour} {
			inBubble(t, func(t *testing.T, c *Clock) {
				read(c, reads)
				deadline := Add(c.Now(), ttl)
				advance(ttl - 1)
				assert.False(t, c.Passed(deadline), "ttl %v after %d reads", ttl, reads)
				advance(1)
				assert.True(t, c.Passed(deadline), "ttl %v after %d reads", ttl, reads)
				assert.False(t, c.Passed(Never))
			})
		}
	}
}

func TestRecentLagsByATickAtMost(t *testing.T) {
	inBubble(t, func(t *testing.T, c *Clock) {
		read(c, 2*busyReads)
		require.True(t, running(c))
		for range 100 {
			advance(Tick/3 + 1)
			assert.Greater(t, c.Horizon(), c.Now())
			lag := time.Duration(c.Now() - c.Recent(Never))
			assert.True(t, 0 <= lag && lag <= Tick, "lag %v", lag)
			assert.Equal(t, c.Now(), c.Recent(c.Now()+1), "a near deadline")
		}
	})
}

func TestTimerRunsOnlyWhileReadsAreFrequent(t *testing.T) {
	inBubble(t, func(t *testing.T, c *Clock) {
		for range 3 {
			advance(busyWindow)
			read(c, busyReads)
			require.False(t, running(c), "rare reads")
		}
		read(c, busyReads)
		require.True(t, running(c), "frequent reads")
		advance(runFor)
		require.False(t, running(c), "idle")
		read(c, 2*busyReads)
		require.True(t, running(c), "frequent again")
	})
}

func TestStoppedClockStillTellsTheTime(t *testing.T) {
	inBubble(t, func(t *testing.T, c *Clock) {
		read(c, 2*busyReads)
		c.Stop()
		read(c, 2*busyReads)
		assert.False(t, running(c))
		deadline := Add(c.Now(), time.Second)
		advance(time.Second)
		assert.True(t, c.Passed(deadline))
	})
}

func TestWallConvertsBothWays(t *testing.T) {
	inBubble(t, func(t *testing.T, c *Clock) {
		advance(time.Minute)
		w := c.Wall()
		assert.Equal(t, c.Now(), w.Now)
		assert.Equal(t, time.Now().UnixNano(), w.Unix(w.Now))
		assert.Equal(t, Add(w.Now, -time.Hour), w.Local(time.Now().Add(-time.Hour).UnixNano()))
		assert.Equal(t, int64(Never), w.Unix(Never-1))
		assert.Equal(t, int64(Never), w.Local(Never))
	})
}

func TestAddNeverWraps(t *testing.T) {
	assert.Equal(t, int64(7), Add(5, 2))
	assert.Equal(t, int64(3), Add(5, -2))
	assert.Equal(t, int64(Never), Add(5, math.MaxInt64))
	assert.Equal(t, int64(Never), Add(Never, -2))
}
