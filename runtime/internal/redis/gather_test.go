package redis

import (
	"context"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

func TestReadsThatTravelTogetherKeepTheirOwnAnswersAndContexts(t *testing.T) {
	_, proxy, a, _ := fragile(t, settings.Redis{Timeout: time.Minute})
	const callers = 2*chunk + 1
	var readers sync.WaitGroup
	for i := range callers {
		a.put("", record(strconv.Itoa(i), strconv.Itoa(i)))
	}
	reading := &a.conn.live.Load().reads.reading
	proxy.Hang()
	for i := range callers {
		readers.Go(func() { assert.Equal(t, strconv.Itoa(i), a.value(strconv.Itoa(i))) })
	}
	eventually(t, func() bool { return reading.Load() == callers })

	brief, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	require.Zero(t, a.Get(brief, []tier.Key{key("0")}, shape)[0])
	proxy.Restore()
	readers.Wait()
	require.Zero(t, a.conn.Stats().Errors)
}
