package decorate_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/decorate"
)

func bindEveryKind(b *decorate.Binder, o options) {
	decorate.NewReader[int, string](b, o)
	decorate.NewWriter[int, string](b, o)
	decorate.NewEvictor[int](b, o)
	decorate.NewClearer(b, o)
}

func TestBinderRefusesANilManager(t *testing.T) {
	for _, m := range []decorate.Manager{nil, (*manager.Manager)(nil)} {
		b := decorate.NewBinder(m, "CachedT")
		bindEveryKind(b, inA)
		assert.EqualError(t, b.Err(), "CachedT: the manager is nil")
	}
}

func TestBinderReportsEachMistakeOnce(t *testing.T) {
	m, err := manager.New(manager.Config{Caches: map[string]config.Cache{"users": {}}})
	require.NoError(t, err)
	defer m.Close()
	b, users := decorate.NewBinder(m, "CachedT"), options{Cache: "users"}
	bindEveryKind(b, users)
	decorate.NewReader[int, bool](b, options{Cache: "users", Space: "flags"})
	require.NoError(t, b.Err())

	bindEveryKind(b, options{Cache: "usres"})
	decorate.NewWriter[int, bool](b, users)
	decorate.NewEvictor[func()](b, users)
	decorate.NewReader[int, string](b, options{Cache: "users", NotFound: []error{nil}})
	require.Error(t, b.Err())
	lines := strings.Split(b.Err().Error(), "\n")
	require.Len(t, lines, 4)
	for i, want := range []string{`did you mean "users"?`, "values of type string, not bool", "cannot be a key", "a notFound error is nil"} {
		assert.Regexp(t, "^CachedT: ", lines[i])
		assert.Contains(t, lines[i], want)
	}
}
