package wired

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"cases/with"
	"github.com/google/wire"
)

var _ = []wire.ProviderSet{CachedClockSet, CachedTimerSet}

func TestConstructorStillTakesAnyImplementation(t *testing.T) {
	var plain Timer = &Clock{}
	var c Timer = with.Must(NewCachedTimer(plain, with.Manager(t)))
	assert.Equal(t, c.Now(), c.Now())
}
