package keys

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"cases/probe"
	"cases/with"
)

func TestKeysCompareByContent(t *testing.T) {
	f := &Finder{log: &probe.Log{}}
	c := with.Must(NewCachedFinder(f, with.Manager(t)))
	now := time.Now()
	filter := func(at time.Time) *Filter {
		return &Filter{Names: []string{"a", "b"}, Attrs: map[string]int{"x": 1}, Since: at, Next: &Filter{}}
	}
	first := filter(now)
	c.Find(first)
	first.Names[0] = "changed"
	c.Find(filter(now.In(time.FixedZone("east", 3600))))
	with.Calls(t, f.log, "find")
	c.Find(first)
	with.Calls(t, f.log, "find")

	first.Next = first
	c.Find(first)
	c.Find(first)
	with.Calls(t, f.log, "find; find")
}

func TestReceiverInKey(t *testing.T) {
	m := with.Manager(t)
	for _, tenant := range []string{"a", "b"} {
		assert.Equal(t, tenant, with.Must(NewCachedFinder(&Finder{tenant: tenant}, m)).Scoped(1))
	}
}

func TestHitsDoNotAllocate(t *testing.T) {
	c, ctx := with.Must(NewCachedFinder(&Finder{log: &probe.Log{}}, with.Manager(t))), t.Context()
	filter := &Filter{Names: []string{"a"}}
	for name, hit := range map[string]func(){
		"one key":            func() { c.Int(ctx, 1000) },
		"several keys":       func() { c.Tuple("name", 1000, true) },
		"receiver":           func() { c.Scoped(1000) },
		"pointer":            func() { c.Find(filter) },
		"large key":          func() { c.Whole(ctx, Big{}) },
		"large argument":     func() { c.Part(ctx, Big{}, 1) },
		"beside an idle put": func() { c.Refreshable(ctx, Big{}, false) },
	} {
		assert.Zero(t, testing.AllocsPerRun(200, hit), name)
	}
}
