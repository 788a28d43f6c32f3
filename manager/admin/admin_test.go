package admin_test

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/stats"
)

// filled returns a manager with one entry in each named cache.
func filled(t *testing.T, cfg manager.Config, names ...string) *manager.Manager {
	t.Helper()
	m, err := manager.New(cfg)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	for _, name := range names {
		c, err := manager.Cache[string, string](m, name)
		require.NoError(t, err)
		require.NoError(t, c.Put(t.Context(), "secret key", "secret value"))
	}
	return m
}

func send(h http.Handler, method, target string, header ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	h.ServeHTTP(w, r)
	return w
}

func snapshot(t *testing.T, h http.Handler) (s stats.Snapshot) {
	t.Helper()
	w := send(h, "GET", "/?format=json")
	require.Equal(t, "application/json", w.Header().Get("Content-Type"))
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &s))
	return s
}

func TestJSONIsTheSnapshot(t *testing.T) {
	m := filled(t, manager.Config{
		Pools:  map[string]config.Pool{"app": {Heap: config.MiB}},
		Caches: map[string]config.Cache{"users": {Pool: "app"}, "flags": {}},
	}, "users", "flags")
	assert.Equal(t, m.Stats(), snapshot(t, admin.Handler(m, admin.Options{})))
}

func TestShowsNoKeysValuesErrorsOrPaths(t *testing.T) {
	dir := t.TempDir() + "/secret"
	m := filled(t, manager.Config{DiskDir: dir, Defaults: config.Cache{Disk: 16 * config.MiB}}, "users")
	c, err := manager.Cache[string, string](m, "users")
	require.NoError(t, err)
	_, err = c.GetOrLoad(t.Context(), "secret", func(context.Context, string) (string, error) { return "", errors.New("secret") })
	require.Error(t, err)
	for _, target := range []string{"/", "/?format=json"} {
		assert.NotContains(t, send(admin.Handler(m, admin.Options{}), "GET", target).Body.String(), "secret")
	}
}

func TestPolicyAdmitsOnlyThePagesOwnStyleAndScript(t *testing.T) {
	w := send(admin.Handler(filled(t, manager.Config{}), admin.Options{}), "GET", "/any/prefix")
	policy := w.Header().Get("Content-Security-Policy")
	for directive, tag := range map[string]string{"style-src": "<style>", "script-src": `<script type="module">`} {
		_, rest, _ := strings.Cut(w.Body.String(), tag)
		source, _, _ := strings.Cut(rest, "</")
		require.Greater(t, len(source), 1000)
		sum := sha256.Sum256([]byte(source))
		assert.Contains(t, policy, directive+" 'sha256-"+base64.StdEncoding.EncodeToString(sum[:])+"';")
	}
	assert.Contains(t, policy, "default-src 'none'")
	assert.Contains(t, policy, "frame-ancestors 'none'")
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
	assert.Equal(t, "nosniff", w.Header().Get("X-Content-Type-Options"))
}

func TestOnlyAnAllowedPostFromTheSameOriginClears(t *testing.T) {
	for name, c := range map[string]struct {
		readOnly       bool
		method, target string
		header         []string
		status         int
		body           string
	}{
		"a script":       {false, "POST", "/?clear=users", nil, 204, ""},
		"the page":       {false, "POST", "/?clear=users", []string{"Sec-Fetch-Site", "same-origin"}, 204, ""},
		"same origin":    {false, "POST", "/?clear=users", []string{"Origin", "http://example.com"}, 204, ""},
		"read-only":      {true, "POST", "/?clear=users", nil, 403, "AllowClear"},
		"cross-site":     {false, "POST", "/?clear=users", []string{"Sec-Fetch-Site", "cross-site"}, 403, "cross-origin"},
		"same site":      {false, "POST", "/?clear=users", []string{"Sec-Fetch-Site", "same-site"}, 403, "cross-origin"},
		"another origin": {false, "POST", "/?clear=users", []string{"Origin", "http://example.com:81"}, 403, "cross-origin"},
		"GET":            {false, "GET", "/?clear=users", nil, 405, "needs a POST"},
		"DELETE":         {false, "DELETE", "/", nil, 405, "use GET"},
		"no name":        {false, "POST", "/", nil, 405, "?clear=NAME"},
		"empty name":     {false, "POST", "/?clear=", nil, 404, `no cache named ""`},
		"unknown name":   {false, "POST", "/?clear=user", nil, 404, `no cache named "user"`},
		"two names":      {false, "POST", "/?clear=users&clear=other", nil, 400, "one cache"},
		"unknown format": {false, "GET", "/?format=xml", nil, 400, `no format "xml"`},
	} {
		t.Run(name, func(t *testing.T) {
			m := filled(t, manager.Config{}, "other", "users")
			w := send(admin.Handler(m, admin.Options{AllowClear: !c.readOnly}), c.method, c.target, c.header...)
			assert.Equal(t, c.status, w.Code)
			assert.Contains(t, w.Body.String(), c.body)
			caches := m.Stats().Caches
			require.Len(t, caches, 2, "no cache is created")
			assert.Equal(t, 1, caches[0].Entries)
			assert.Equal(t, c.status == http.StatusNoContent, caches[1].Entries == 0)
		})
	}
}

func TestEveryNameInTheJSONClearsItsOwnCache(t *testing.T) {
	m := filled(t, manager.Config{}, "\xff", "\xfe", "\ufffd", `"\xff"`, "a&clear=b", "../a b+%", "\x00")
	h := admin.Handler(m, admin.Options{AllowClear: true})
	for i, c := range snapshot(t, h).Caches {
		require.Equal(t, 1, m.Stats().Caches[i].Entries, c.Name)
		require.Equal(t, http.StatusNoContent, send(h, "POST", "/?clear="+url.QueryEscape(c.Name)).Code)
		require.Zero(t, m.Stats().Caches[i].Entries, c.Name)
	}
	assert.Len(t, m.Names(), 7)
}

func TestAClosedManagerIsShownButNotCleared(t *testing.T) {
	m := filled(t, manager.Config{}, "users")
	require.NoError(t, m.Close())
	h := admin.Handler(m, admin.Options{AllowClear: true})
	assert.Len(t, snapshot(t, h).Caches, 1)
	w := send(h, "POST", "/?clear=users")
	assert.Equal(t, http.StatusConflict, w.Code)
	assert.Contains(t, w.Body.String(), "closed")
}

func TestANilManagerFailsAtOnce(t *testing.T) {
	assert.PanicsWithValue(t, "admin: the manager is nil", func() { admin.Handler(nil, admin.Options{}) })
}
