package config_test

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/internal/resolve"
)

func printed(t *testing.T, write func(io.Writer) error) string {
	var b strings.Builder
	require.NoError(t, write(&b))
	return b.String()
}

// FuzzRead holds any input to this: it is refused with a place and a cause, or
// else it resolves, and what is printed for it loads to the same settings.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		everyKey(f),
		"pools: {p: {heap: 50%, disk: 1g}}\ndefaults: {pool: p, heap: 1%, maxRefreshes: 2}\ncaches: {a: {heap: none}, 'true': {pool: '', heap: 0}, '<<': {disk: none}}",
		"x-a: &a {ttl: 1d}\ndiskDir: a$${b}\ntemplates: {t: {<<: *a, copy: false}}\ncaches: {a: {template: t, tti: ${CACHEGEN_UNSET:-1.5s}}}",
		`{"defaults": {"jitter": "7%", "writeBehind": true}, /* c */ "caches": {"a": {"writeBehind": false},}}`,
		`<?xml version="1.0" encoding="gbk"?><ehcache maxBytesLocalDisk="1g"><diskStore path="user.dir/a"/><defaultCache maxElementsInMemory="5" diskPersistent="true"/>
			<cache name="a" overflowToDisk="false"><pinning store="inCache"/><cacheWriter writeMode="write-behind" writeBatching="true"/></cache></ehcache>`,
		v3(`<service><j:defaults default-template="t"/></service><shared-resources><offheap unit="MB">1</offheap></shared-resources>
			<cache-template name="t"><expiry><ttl>1</ttl></expiry></cache-template><cache alias="a" uses-template="t"><resources><sharedOffheap/></resources></cache>`),
	} {
		_, _, err := read(seed)
		require.NoError(f, err)
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "File") {
			t.Skip("it could name any file on this machine")
		}
		c, _, err := read(text)
		if err != nil {
			require.Regexp(t, `^f:\d+`, err.Error())
			return
		}
		c.Redis = nil // passwords do not come back
		want, err := resolve.Group(c, true)
		require.NoError(t, err)
		c.Redis = &config.Redis{}
		for _, write := range []func(io.Writer) error{c.WriteYAML, c.WriteJSON} {
			again, _, err := read(printed(t, write), config.WithRedis(config.Redis{}))
			require.NoError(t, err)
			got, err := resolve.Group(again, true)
			require.NoError(t, err)
			require.Equal(t, want, got)
			require.Equal(t, printed(t, c.WriteYAML), printed(t, again.WriteYAML))
		}
	})
}

func TestPasswordsAreMasked(t *testing.T) {
	c := config.Config{Redis: &config.Redis{URL: "redis://u:hunter2@localhost", Password: "hunter2", MasterName: "m", SentinelPassword: "hunter2"}}
	var log strings.Builder
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "redis", c.Redis)
	for _, shown := range []string{printed(t, c.WriteYAML), printed(t, c.WriteJSON), fmt.Sprintf("%v %+v %#v", c, c, c), log.String()} {
		assert.Contains(t, shown, "redis://u:xxxxx@localhost")
		assert.NotContains(t, shown, "hunter2")
	}
	assert.Equal(t, "hunter2", c.Redis.Password)
}

func TestPrintKeepsWhatDependsOnTheMachine(t *testing.T) {
	c, _, err := read("pools: {p: {heap: 12.5%, disk: 1g}}\ncaches: {a: {pool: p, heap: 10%, disk: 50%}}")
	require.NoError(t, err)
	assert.YAMLEq(t,
		"pools: {p: {heap: 12.5%, disk: 1GiB, evictor: balanced}}\ncaches: {a: {pool: p, heap: 10%, disk: 512MiB, policy: adaptive}}",
		printed(t, c.WriteYAML))
}
