package httpcache_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache"
)

func managed(t *testing.T, redis *config.Redis, pages config.Cache) *cache.Named {
	t.Helper()
	m, err := manager.New(manager.Config{Redis: redis, Caches: map[string]config.Cache{"pages": pages}})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	n, err := m.Named("pages")
	require.NoError(t, err)
	return n
}

func TestPagesOnDiskSurviveARestart(t *testing.T) {
	dir := t.TempDir()
	var headers []http.Header
	for range 2 {
		c, err := cache.New[string, string](cache.Config{Name: "pages", MaxEntries: 10, Disk: 64 << 20, DiskDir: dir, Persistent: true})
		require.NoError(t, err)
		s := siteOn(t, c.Named(), httpcache.Config{}, document(`ETag: "v1"`, "Vary: A", "X-Latin: caf\xe9"))
		s.each("A: 1", "A: 2")
		w := s.do("GET", "/", "A: 2")
		assert.Equal(t, "0123456789", w.Body.String())
		w.Header().Del("Age")
		headers = append(headers, w.Header())
		assert.EqualValues(t, 4-2*len(headers), s.calls.Load())
		require.NoError(t, c.Close())
	}
	assert.Equal(t, headers[0], headers[1])
}

func TestInstancesSharePagesThroughRedis(t *testing.T) {
	redis := &config.Redis{URL: redistest.New(t).URL(), Timeout: time.Minute}
	// Each instance is new, so that what it finds has come from Redis.
	instance := func() *site {
		return siteOn(t, managed(t, redis, config.Cache{Cluster: "shared"}), httpcache.Config{}, numbered("Vary: A"))
	}
	a := instance()
	require.Equal(t, "1 2", a.each("A: x", "A: y"))
	assert.Equal(t, "2 1", instance().each("A: y", "A: x"))
	assert.Equal(t, "3 3", a.each("Cache-Control: no-cache", ""))
	assert.Equal(t, "4", a.get("/", "A: x", "Cache-Control: no-cache"))
	assert.Equal(t, "4", instance().get("/", "A: x"))

	instance().do("POST", "/")
	assert.Equal(t, "1 2", instance().each("A: y", "A: x"))
}

func TestRefreshAndFailOverSettingsLeavePagesAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := managed(t, nil, config.Cache{TTL: time.Minute, RefreshAfter: time.Second, StaleIfError: time.Hour, Copy: true})
		s := siteOn(t, n, httpcache.Config{}, numbered())
		s.get("/")
		time.Sleep(30 * time.Second)
		assert.Equal(t, "1 1", s.each("", ""))
		time.Sleep(30 * time.Second)
		assert.Equal(t, "2 2", s.each("", ""))
	})
}

func TestADisabledCachePassesEverythingOn(t *testing.T) {
	s := siteOn(t, managed(t, nil, config.Cache{Disabled: true}), httpcache.Config{}, numbered())
	assert.Equal(t, "1 2", s.each("", ""))
}
