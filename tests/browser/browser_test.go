package browser

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// chromium is the context of the browser that all tests share; nil if there is none.
var chromium context.Context

func TestMain(m *testing.M) {
	flag.Parse()
	stop, err := startChromium()
	if err != nil {
		fmt.Fprintln(os.Stderr, "starting Chromium:", err)
		os.Exit(1)
	}
	defer stop()
	m.Run()
}

func startChromium() (stop func(), err error) {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err = exec.LookPath(name); err == nil {
			break
		}
	}
	if err != nil {
		return func() {}, nil
	}
	opts := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), opts...)
	chromium, _ = chromedp.NewContext(allocator)
	stop = func() {
		_ = chromedp.Cancel(chromium) // the allocator kills a browser that does not close
		stopAllocator()
	}
	if err := chromedp.Do(chromium); err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

// tab is one test's page. Whatever the page writes to the console fails the
// test, exceptions and breaches of its policy included, but for failed requests.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func newTab(t *testing.T) tab {
	t.Helper()
	if chromium == nil {
		if os.Getenv("CI") != "" {
			t.Fatal("chromium is not on the PATH, and CI must not skip the browser tests")
		}
		t.Skip("chromium is not on the PATH; install it to run the browser tests")
	}
	ctx, closeTab := chromedp.NewContext(chromium)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	messages := chromedp.Console(ctx)
	var reader sync.WaitGroup
	reader.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			assert.Equal(t, "network", m.Source, "in the console: %s", m)
		}
	})
	t.Cleanup(func() {
		closeTab()
		cancel()
		reader.Wait()
	})
	p := tab{t, ctx}
	p.do(chromedp.EmulateViewport(1280, 900))
	return p
}

// open returns a tab that shows the first figures from url.
func open(t *testing.T, url string) tab {
	t.Helper()
	p := newTab(t)
	p.load(url)
	return p
}

// in returns p for use in a subtest.
func (p tab) in(t *testing.T) tab { return tab{t, p.ctx} }

func (p tab) load(url string) {
	p.t.Helper()
	p.do(chromedp.Navigate(url))
	p.waitText("#status", "Live")
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	require.NoError(p.t, chromedp.Do(p.ctx, steps...))
}

func eval[T any](p tab, format string, args ...any) T {
	p.t.Helper()
	v, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	require.NoError(p.t, err)
	return v
}

func (p tab) click(selector string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// texts returns the text of each match, with plain spaces for unbreakable ones.
func (p tab) texts(selector string) []string {
	p.t.Helper()
	return eval[[]string](p, `[...document.querySelectorAll(%q)].map(n => n.textContent.replaceAll("\u00a0", " "))`, selector)
}

func (p tab) text(selector string) string {
	p.t.Helper()
	texts := p.texts(selector)
	require.Len(p.t, texts, 1, selector)
	return texts[0]
}

func (p tab) visible(selector string) bool {
	p.t.Helper()
	return eval[bool](p, `document.querySelector(%q).checkVisibility()`, selector)
}

// waitText waits for the first match to contain want.
func (p tab) waitText(selector, want string) {
	p.t.Helper()
	if _, err := chromedp.Run(p.ctx, chromedp.Poll[bool](
		fmt.Sprintf(`document.querySelector(%q)?.textContent.includes(%q)`, selector, want),
		chromedp.WithPollingMutation(),
	)); err != nil {
		p.t.Fatalf("waiting for %q in %s, which has %q: %v", want, selector, p.texts(selector), err)
	}
}

// pause stops the page's own refreshes, so that only step brings new figures.
func (p tab) pause() {
	p.t.Helper()
	p.click("#pause")
	p.waitText("#status", "Paused")
}

// step makes a paused page refresh once.
func (p tab) step() {
	p.t.Helper()
	// Not with the mouse, which would move the focus and cannot reach under a dialogue.
	eval[bool](p, `new Promise(done => {
		const button = document.querySelector("#pause");
		new MutationObserver((_, observer) => { observer.disconnect(); button.click(); done(true); })
			.observe(document.querySelector("#status"), {childList: true});
		button.click();
	})`)
}

func (p tab) names() []string { return p.texts("#caches tbody th button") }

func (p tab) sortBy(key string) {
	p.t.Helper()
	p.click(fmt.Sprintf(`th[data-key=%s] button`, key))
}

// showDetails opens the dialogue of the cache in a row of the table, counted from 0.
func (p tab) showDetails(row int) {
	p.t.Helper()
	p.click(fmt.Sprintf("#caches tbody tr:nth-child(%d) button", row+1))
}

func (p tab) setScheme(scheme string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(p.t, err)
}
