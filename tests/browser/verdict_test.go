package browser

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
)

// shop has a large cache that is never hit, two that earn their keep and one
// that is not measured.
func shop(t *testing.T) *manager.Manager {
	t.Helper()
	m := newManager(t, manager.Config{
		Pools:  map[string]config.Pool{"app": {Heap: 20 * config.MiB}},
		Caches: caches{"reports": {Pool: "app"}, "users": {Pool: "app"}, "prices": {Pool: "app"}, "flags": {MaxEntries: 200}},
	})
	use(t, m, "reports", 9, 1<<20, 0)
	use(t, m, "users", 10, 80<<10, 990)
	use(t, m, "prices", 2, 104<<10, 198)
	use(t, m, "flags", 100, 1, 100)
	return m
}

func TestNamesTheCacheThatDoesNotEarnItsMemory(t *testing.T) {
	p := openAdmin(t, shop(t), admin.Options{})
	assert.Regexp(t, `^reports holds (89|90)\.\d% of the memory \(9(\.\d+)? MiB\) and gives 0% of the load time saved\.$`, p.text("#verdict"))
	assert.Equal(t, "reports", p.text("#caches tr.poor button"))
	assert.Equal(t, "Not weighed: 1 cache with no byte limit.", p.text("#left-out"))

	assert.Regexp(t, `^(9\.9\d|10|10\.\d) MiB of 20 MiB$`, p.text(".budget .use"))
	assert.Equal(t, []string{"prices", "reports", "users"}, p.texts(".legend button"))
	assert.InDeltaSlice(t, []float64{0.01, 0.45, 0.04},
		eval[[]float64](p, `[...document.querySelectorAll(".stack i")].map(i => i.offsetWidth / i.parentNode.offsetWidth)`), 0.01)
}

func TestFewHitsOnSlowLoadsEarnTheirMemory(t *testing.T) {
	// The figures are taken in a bubble, where load times are exact.
	figures := httptest.NewRecorder()
	synctest.Test(t, func(t *testing.T) {
		m := newManager(t, manager.Config{Defaults: config.Cache{Heap: 8 * config.MiB}})
		for name, w := range map[string]struct {
			load  time.Duration
			reads int
		}{"slow": {10 * time.Second, 2}, "quick": {100 * time.Millisecond, 101}} {
			c, err := manager.Cache[int, []byte](m, name)
			require.NoError(t, err)
			for range w.reads {
				_, err := c.GetOrLoad(t.Context(), 0, func(context.Context, int) ([]byte, error) {
					time.Sleep(w.load)
					return make([]byte, 2<<20), nil
				})
				require.NoError(t, err)
			}
		}
		admin.Handler(m, admin.Options{}).ServeHTTP(figures, httptest.NewRequest(http.MethodGet, "/?format=json", nil))
	})
	page := admin.Handler(newManager(t, manager.Config{}), admin.Options{})
	p := open(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("format") {
			_, _ = w.Write(figures.Body.Bytes())
			return
		}
		page.ServeHTTP(w, r)
	})))

	assert.Equal(t, "None stands out.", p.text("#verdict strong"))
	assert.Equal(t, []string{"10 s", "10 s"}, p.texts("td.saved"))
	assert.Equal(t, []string{"5 s", "5 s"}, p.texts("td.savedPerMiB"))
	p.click("#basis label:last-child")
	assert.Equal(t, "slow holds 50.0% of the memory (2 MiB) and gives 1.0% of the hits.", p.text("#verdict"))
}

func TestWeighsByEntriesWhenNothingIsMeasured(t *testing.T) {
	m := newManager(t, manager.Config{})
	use(t, m, "idle", 30, 1, 0)
	use(t, m, "busy", 10, 1, 50)
	p := openAdmin(t, m, admin.Options{})
	assert.Equal(t, "idle holds 75.0% of the entries (30 entries) and gives 0% of the load time saved.", p.text("#verdict"))
	assert.Equal(t, []string{"–", "–"}, p.texts("td.memory"))
}

func TestACacheWithNoLoadsIsJudgedOnlyByHits(t *testing.T) {
	m := shop(t)
	require.NoError(t, m.Add("sessions", config.Cache{Pool: "app"}))
	c, err := manager.Cache[int, int](m, "sessions")
	require.NoError(t, err)
	require.NoError(t, c.Put(t.Context(), 1, 1))
	c.Get(t.Context(), 1)

	p := openAdmin(t, m, admin.Options{})
	assert.NotContains(t, p.texts("#pairs button"), "sessions")
	assert.Contains(t, p.text("#left-out"), "Judge by hits to include 1 cache with no loads.")
	p.click("#basis label:last-child")
	assert.Contains(t, p.texts("#pairs button"), "sessions")
}
