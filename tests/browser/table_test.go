package browser

import (
	"fmt"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
)

func TestSortsByValueWithUnknownsLast(t *testing.T) {
	p := openAdmin(t, shop(t), admin.Options{})
	assert.Equal(t, []string{"reports", "users", "prices", "flags"}, p.names())
	for _, c := range []struct {
		key, direction string
		want           []string
	}{
		{"memory", "ascending", []string{"prices", "users", "reports", "flags"}},
		{"name", "ascending", []string{"flags", "prices", "reports", "users"}},
		{"name", "descending", []string{"users", "reports", "prices", "flags"}},
		{"entries", "descending", []string{"flags", "users", "reports", "prices"}},
		{"hitsPerMiB", "ascending", []string{"reports", "prices", "users", "flags"}},
		{"hitsPerMiB", "descending", []string{"users", "prices", "reports", "flags"}},
		{"hitRatio", "ascending", []string{"reports", "flags", "prices", "users"}},
	} {
		p.sortBy(c.key)
		assert.Equal(t, c.want, p.names(), "%s, %s", c.key, c.direction)
		assert.Equal(t, []string{c.key + " " + c.direction},
			eval[[]string](p, `[...document.querySelectorAll("[aria-sort]")].map(th => th.dataset.key + " " + th.ariaSort)`))
	}
}

// crowd has 500 caches in one pool, whose names it returns from small to large.
func crowd(t *testing.T) (*manager.Manager, []string) {
	t.Helper()
	m := newManager(t, manager.Config{
		Pools:    map[string]config.Pool{"app": {Heap: 256 * config.MiB}},
		Defaults: config.Cache{Pool: "app"},
	})
	var names []string
	for i := 1; i <= 500; i++ {
		names = append(names, fmt.Sprint("tenant-", i))
		use(t, m, names[i-1], i, 64, i%7*i)
	}
	return m, names
}

func TestFiveHundredCaches(t *testing.T) {
	m, names := crowd(t)
	p := openAdmin(t, m, admin.Options{})
	p.pause()
	assert.Len(t, p.texts("#pairs li"), 6)
	assert.Contains(t, p.text(".legend li:last-child"), "494 others")

	p.sortBy("name")
	assert.Equal(t, names, p.names())
	p.sortBy("entries")
	slices.Reverse(names)
	assert.Equal(t, names, p.names())

	eval[int](p, `document.querySelector(".list .scroll").scrollTop = 5000`)
	p.step()
	assert.Equal(t, 5000, eval[int](p, `document.querySelector(".list .scroll").scrollTop`), "a refresh keeps the place")
	assert.InDelta(t, 0, eval[float64](p, `document.querySelector("#caches th").getBoundingClientRect().top -
		document.querySelector(".list .scroll").getBoundingClientRect().top`), 1, "the headings stay in view")

	p.do(chromedp.SendKeys(chromedp.CSS("#filter"), "Tenant-50"))
	p.step()
	assert.Equal(t, []string{"tenant-500", "tenant-50"}, p.names())
	assert.Equal(t, "2 of 500", p.text("#count"))
}

func TestTheKeyboardKeepsItsPlace(t *testing.T) {
	m := shop(t)
	p := openAdmin(t, m, admin.Options{})
	p.pause()
	focused := func() string { return eval[string](p, `document.activeElement.textContent`) }

	p.do(chromedp.Focus(chromedp.CSS("th[data-key=entries] button")), chromedp.KeyEvent(kb.Enter))
	p.do(chromedp.Focus(chromedp.CSS("#caches tbody tr:nth-child(3) button")), chromedp.KeyEvent(kb.Tab))
	assert.Equal(t, "prices", focused())

	use(t, m, "prices", 300, 1, 0)
	p.step()
	assert.Equal(t, "prices", p.names()[0])
	assert.Equal(t, "prices", focused(), "after its row has moved")

	p.do(chromedp.KeyEvent(kb.Enter))
	assert.Equal(t, "prices", p.text("#detail-name"))
	assert.Equal(t, "Close", focused())
	p.do(chromedp.KeyEvent(kb.Enter))
	assert.False(t, p.visible("#detail"))
	assert.Equal(t, "prices", focused())
}
