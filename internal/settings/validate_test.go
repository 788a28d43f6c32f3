package settings

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestValidateAccepts(t *testing.T) {
	for _, c := range []Cache{
		{},
		{MaxEntries: Unlimited, Disk: Unlimited, Persistent: true, DiskSync: true},
		{NoHeap: true, MaxDiskEntries: 1},
		{Pool: "p", NoHeap: true, Persistent: true},
		{RefreshAfter: time.Minute, MaxRefreshes: 1, Jitter: 0.5, StaleIfError: time.Hour}, // a directive may give the TTL
	} {
		assert.NoError(t, c.Validate(), "%+v", c)
	}
}

func TestValidateRefuses(t *testing.T) {
	for want, c := range map[string]Cache{
		`policy: unknown value "lur"; did you mean "lru"?`: {Policy: "lur"},
		"maxEntries: -2 is negative":                       {MaxEntries: -2},
		"heap: cannot be unlimited":                        {Heap: Unlimited},
		"jitter: NaN is out of range":                      {Jitter: math.NaN()},
		"refreshAfter: 1s is not shorter":                  {TTL: time.Second, RefreshAfter: time.Second},
		"maxRefreshes: has no effect":                      {MaxRefreshes: 1},
		"persistent: needs a disk tier":                    {Persistent: true},
		"diskSync: has no effect":                          {Disk: 1, DiskSync: true},
		"sizeMaxDepth: has no effect":                      {SizeMaxDepth: 1},
		"heap: without a heap tier":                        {NoHeap: true},
		"maxEntries: has no effect":                        {NoHeap: true, Disk: 1, MaxEntries: 1},
		"disk: the tier is both sized and turned off":      {NoDisk: true, Disk: 1},
		"writeBehind.batchSize: a batch of 2 never fills":  {WriteBehind: &WriteBehind{QueueSize: 1, BatchSize: 2}},
		"ttl: -1s is negative; use zero or more\ntti: -1s": {TTL: -time.Second, TTI: -time.Second},
	} {
		assert.ErrorContains(t, c.Validate(), want)
	}
}
