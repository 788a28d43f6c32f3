package crosspkg

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"cases/run/crosspkg/reads"
	"cases/with"
)

func TestOnePackageEvictsWhatAnotherCached(t *testing.T) {
	r, m := &reads.Reads{}, with.Manager(t)
	c := with.Must(reads.NewCachedReads(r, m))
	c.Price("a", 1)
	c.Price("a", 2)
	with.Must(NewCachedWrites(&Writes{}, m)).Reprice(1, "a")
	c.Price("a", 1)
	c.Price("a", 2)
	assert.Equal(t, 3, r.Calls)
}
