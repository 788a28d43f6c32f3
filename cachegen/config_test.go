package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager/config"
)

func configFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "cache")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestConfigCommands(t *testing.T) {
	xml := configFile(t, `<ehcache><cache name="a" maxEntriesLocalHeap="${cachegen.max}"><terracotta/></cache></ehcache>`)
	for _, c := range []struct {
		args           []string
		status         int
		stdout, stderr string
	}{
		{[]string{"check", "-var", "cachegen.max=5", xml}, 0, "ok (caches: 1, pools: 0)", xml + ":1:64: warning: <terracotta>"},
		{[]string{"check", xml}, 1, "", xml + ":1:26: maxEntriesLocalHeap: the variable cachegen.max is not set"},
		{[]string{"print", xml, "-var", "cachegen.max=5", "-redis", "client"}, 0, "cluster: shared", ""},
		{[]string{"print", "-json", configFile(t, "caches: {a: {ttl: 60s}}")}, 0, `"ttl": "1m"`, ""},
		{[]string{"print", xml + ".absent"}, 1, "", xml + ".absent"},
		{[]string{"schema"}, 0, `"$schema"`, ""},
		{[]string{"check", "-h"}, 0, "usage:", ""},
		{[]string{"check"}, 2, "", "check takes one file"},
		{[]string{"check", "-json", xml}, 2, "", "-json"},
		{[]string{"chekc"}, 2, "", `unknown command "chekc"`},
		{nil, 2, "", "usage:"},
	} {
		var stdout, stderr strings.Builder
		assert.Equal(t, c.status, runConfig(c.args, &stdout, &stderr), c.args)
		for _, stream := range [][2]string{{stdout.String(), c.stdout}, {stderr.String(), c.stderr}} {
			assert.Contains(t, stream[0], stream[1], c.args)
			assert.Equal(t, stream[1] == "", stream[0] == "", "%v wrote %q", c.args, stream[0])
		}
	}
}

func TestStarterFileLoads(t *testing.T) {
	for _, names := range [][]string{nil, {"users", "a: b", "用户", "null", "1.10"}} {
		var file strings.Builder
		require.NoError(t, writeStarter(&file, names))
		c, err := config.Read(strings.NewReader(file.String()), "starter")
		require.NoError(t, err)
		assert.Len(t, c.Caches, len(names))
		for _, name := range names {
			assert.Contains(t, c.Caches, name)
		}
	}
}

func TestUndefinedCaches(t *testing.T) {
	for content, want := range map[string][]string{
		"caches: {a: {cluster: shared}}":                                             {"b"},
		"caches: {a: {}}\ncreateMissing: true":                                       nil,
		"defaults: {ttl: 1m}":                                                        nil,
		"caches: {a: {}}\nredis: {url: '${CACHEGEN_UNSET}'}":                         {"b"},
		"caches: {a: {}}\nredis: {url: 'rediss://localhost', tls: {caFile: absent}}": {"b"},
	} {
		got, err := undefinedCaches(configFile(t, content), []string{"a", "b"})
		require.NoError(t, err, content)
		assert.Equal(t, want, got, content)
	}
	_, err := undefinedCaches(configFile(t, "caches: {a: {ttl: 5}}"), nil)
	assert.ErrorContains(t, err, "has no unit")
}
