package browser

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/redistest"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
)

func TestWorksUnderAnyPrefixAndAsksForNothingElse(t *testing.T) {
	m, shared := newManager(t, manager.Config{}), newTab(t)
	for _, c := range []struct{ pattern, strip, path string }{
		{"/", "", "/"},
		{"/debug/cache/", "", "/debug/cache/"},
		{"/debug/cache/", "", "/debug/cache"},
		{"/debug/cache/", "/debug/cache", "/debug/cache/"},
		{"/debug/cache/", "/debug/cache/", "/debug/cache/?from=here#top"},
		{"/debug/cache", "", "/debug/cache"},
		{"/debug/cache", "/debug/cache", "/debug/cache"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			use(t, m, "users", 3, 1, 0)
			mux := http.NewServeMux()
			mux.Handle(c.pattern, http.StripPrefix(c.strip, admin.Handler(m, admin.Options{AllowClear: true})))
			p := shared.in(t)
			p.load(serve(t, mux) + c.path)
			p.showDetails(0)
			p.click("#clear")
			p.click("#confirm")
			p.waitText("#outcome", "Cleared.")
			assert.Zero(t, entries(t, m, "users"))
			assert.Empty(t, eval[[]string](p, `performance.getEntriesByType("resource").map(r => r.name)
				.filter(url => !url.startsWith(location.origin + location.pathname + "?"))`))
		})
	}
}

func TestClearsOnlyWhenAllowedAndConfirmed(t *testing.T) {
	m := newManager(t, manager.Config{})
	use(t, m, "a", 3, 1, 0)
	use(t, m, "b", 3, 1, 0)

	p := openAdmin(t, m, admin.Options{})
	p.showDetails(0)
	assert.True(t, p.visible("#counters"))
	assert.False(t, p.visible("#clear"))
	assert.Equal(t, http.StatusForbidden, eval[int](p, `fetch("?clear=a", {method: "POST"}).then(r => r.status)`))

	p = openAdmin(t, m, admin.Options{AllowClear: true})
	p.showDetails(0)
	p.click("#clear")
	p.click("#clear") // now Cancel
	assert.False(t, p.visible("#confirm"))
	assert.Equal(t, 3, entries(t, m, "a"))

	p.click("#clear")
	p.click("#confirm")
	p.waitText("#outcome", "Cleared.")
	assert.Equal(t, []int{0, 3}, []int{entries(t, m, "a"), entries(t, m, "b")})
	assert.Equal(t, []string{"0", "3"}, p.texts("td.entries"))
}

func TestSaysWhyAClearFailed(t *testing.T) {
	m := newManager(t, manager.Config{})
	use(t, m, "a", 1, 1, 0)
	p := openAdmin(t, m, admin.Options{AllowClear: true})
	p.pause()
	p.showDetails(0)
	require.NoError(t, m.Remove("a"))
	p.click("#clear")
	p.click("#confirm")
	p.waitText("#outcome", `Not cleared: there is no cache named "a"`)
	p.step()
	assert.Contains(t, p.text("#detail-summary"), "removed")
	assert.False(t, p.visible("#clear"))
}

func TestAnotherOriginCannotClear(t *testing.T) {
	m := newManager(t, manager.Config{})
	use(t, m, "a", 3, 1, 0)
	var posts sync.WaitGroup
	posts.Add(1)
	h := admin.Handler(m, admin.Options{AllowClear: true})
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.ServeHTTP(w, r)
		if r.Method == http.MethodPost {
			posts.Done()
		}
	}))
	p := newTab(t)
	p.do(chromedp.Navigate(serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method="post" action="%s/?clear=a"><button>Go</button></form>`, url)
	}))))
	p.click("button")
	posts.Wait()
	assert.Equal(t, 3, entries(t, m, "a"))
}

func TestNamesAreText(t *testing.T) {
	long, shared := strings.Repeat("long", 200), newTab(t)
	shared.do(chromedp.EmulateViewport(360, 740))
	for name, want := range map[string]string{
		`<img src=x onerror=console.log(1)></script>`: `<img src=x onerror=console.log(1)></script>`,
		`a&clear=b#c?d/../%2e+ 'é😀`:                   `a&clear=b#c?d/../%2e+ 'é😀`,
		"__proto__":                                   "__proto__",
		"bad\xff":                                     `"bad\xff"`,
		"x\u202ey\n\x00":                              `x\u202ey\u000a\u0000`,
		long:                                          long,
	} {
		t.Run(fmt.Sprintf("%.12q", name), func(t *testing.T) {
			m := newManager(t, manager.Config{
				Pools:  map[string]config.Pool{name: {Heap: config.MiB}},
				Caches: caches{name: {Pool: name}, "b": {Pool: name}},
			})
			use(t, m, name, 4, 10_000, 0)
			use(t, m, "b", 1, 10, 5)
			p := shared.in(t)
			p.load(serve(t, admin.Handler(m, admin.Options{AllowClear: true})))
			p.click("#basis label:last-child")

			assert.Equal(t, []string{want, "b"}, p.names())
			assert.Equal(t, []string{want, "b"}, p.texts("#pairs button"))
			assert.Equal(t, want, p.text(".budget h3 .name"))
			assert.True(t, strings.HasPrefix(want, strings.TrimSuffix(p.text("#verdict strong"), "…")))
			assert.Empty(t, p.texts("img"))
			assert.True(t, eval[bool](p, `document.documentElement.scrollWidth <= innerWidth`), "the page is wider than a phone")

			p.showDetails(0)
			assert.Equal(t, want, p.text("#detail-name"))
			p.click("#clear")
			p.click("#confirm")
			p.waitText("#outcome", "Cleared.")
			assert.Equal(t, []int{0, 1}, []int{entries(t, m, name), entries(t, m, "b")})
		})
	}
}

func TestFollowsTheManagerByItself(t *testing.T) {
	m := newManager(t, manager.Config{})
	p := openAdmin(t, m, admin.Options{})
	assert.Contains(t, p.text("#verdict"), "no caches")
	assert.False(t, p.visible("#pools-card"))
	assert.False(t, p.visible("#redis"))

	use(t, m, "late", 1, 1, 0)
	p.waitText("#caches tbody", "late")
	require.NoError(t, m.Remove("late"))
	p.waitText("#verdict", "no caches")
	assert.Empty(t, p.names())
}

func TestChartsShowEachStep(t *testing.T) {
	m := newManager(t, manager.Config{})
	use(t, m, "a", 1, 1, 1000)
	p := openAdmin(t, m, admin.Options{})
	p.pause()
	const hitRatio = "#charts figure:first-child strong"

	use(t, m, "a", 2, 1, 2) // three hits and a miss
	p.step()
	assert.Equal(t, "75.0%", p.text(hitRatio))
	assert.Equal(t, "99.8%", p.text("td.hitRatio"))
	p.click("#period label:last-child")
	assert.Equal(t, "75.0%", p.text("td.hitRatio"))

	p.step()
	assert.Equal(t, "–", p.text(hitRatio), "no reads is not a ratio of zero")

	require.NoError(t, m.Remove("a"))
	use(t, m, "a", 1, 1, 1)
	p.step()
	assert.Equal(t, "50.0%", p.text(hitRatio), "counters started again")
	assert.Equal(t, 2, eval[int](p, `document.querySelector("#charts .line").getAttribute("d").split("M").length - 1`), "pieces of the line")

	use(t, m, "b", 1, 1, 3)
	use(t, m, "a", 1, 1, 0)
	p.step()
	p.showDetails(1)
	assert.Equal(t, "80.0%", p.text(hitRatio))
	assert.Equal(t, "75.0%", p.text("#detail-charts figure:first-child strong"))
}

func TestSaysWhenTheFiguresAreOld(t *testing.T) {
	var down atomic.Bool
	m := newManager(t, manager.Config{Caches: caches{"a": {}}})
	h := admin.Handler(m, admin.Options{})
	p := open(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		h.ServeHTTP(w, r)
	})))
	down.Store(true)
	p.waitText("#status", "these figures are old")
	assert.Equal(t, []string{"a"}, p.names())
	down.Store(false)
	p.waitText("#status", "Live")
}

func TestShowsTiersAndRedis(t *testing.T) {
	server := redistest.New(t)
	m := newManager(t, manager.Config{
		DiskDir: t.TempDir(), Redis: &config.Redis{URL: server.URL()},
		Caches: caches{"a": {MaxEntries: 5, OffHeap: 4 * config.MiB, Disk: 16 * config.MiB, Cluster: "shared"}},
	})
	p := openAdmin(t, m, admin.Options{})
	p.waitText("#redis", "Redis connected")
	p.showDetails(0)
	assert.Equal(t, []string{"Heap", "Off-heap", "Disk", "Redis"}, p.texts("#tiers tbody th"))
	assert.Contains(t, p.text("#tiers tbody tr:nth-child(3)"), "of 16 MiB")

	server.Kill()
	c, err := manager.Cache[int, int](m, "a")
	require.NoError(t, err)
	_, err = c.GetOrLoad(t.Context(), 1, func(context.Context, int) (int, error) { return 1, nil })
	require.NoError(t, err)
	p.waitText("#redis", "Redis is down")
}

func TestTextIsLegibleInLightAndDark(t *testing.T) {
	p := openAdmin(t, shop(t), admin.Options{AllowClear: true})
	p.showDetails(0)
	p.click("#clear")
	backgrounds := map[string]bool{}
	for _, scheme := range []string{"light", "dark"} {
		p.setScheme(scheme)
		backgrounds[eval[string](p, `getComputedStyle(document.body).backgroundColor`)] = true
		// WCAG's contrast ratio, and its threshold for level AA.
		assert.Empty(t, eval[[]string](p, `(() => {
			const luminance = (colour) => colour.match(/[\d.]+/g).slice(0, 3).map(c => c / 255)
				.map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
				.reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
			const behind = (n) => getComputedStyle(n).backgroundColor.startsWith("rgba") ? behind(n.parentElement) : getComputedStyle(n).backgroundColor;
			return [...document.querySelectorAll("body *")]
				.filter(n => n.checkVisibility() && !n.children.length && n.textContent)
				.filter(n => {
					const ratio = luminance(getComputedStyle(n).color) / luminance(behind(n));
					return Math.max(ratio, 1 / ratio) < 4.5;
				}).map(n => n.outerHTML);
		})()`), scheme)
	}
	assert.Len(t, backgrounds, 2)
}
