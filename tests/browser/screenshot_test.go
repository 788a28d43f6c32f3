package browser

import (
	"context"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/manager/config"
)

var screenshots = flag.String("screenshots", "", "write pictures of the page under made-up traffic to this `directory`")

// TestScreenshots is how docs/admin.png is made. It runs in real time, since
// the charts must have something to show.
func TestScreenshots(t *testing.T) {
	if *screenshots == "" {
		t.Skip("needs -screenshots DIR")
	}
	m := newManager(t, manager.Config{
		Pools: map[string]config.Pool{"app": {Heap: 64 * config.MiB}, "web": {Heap: 16 * config.MiB}},
		Caches: caches{
			"users": {Pool: "app"}, "products": {Pool: "app"}, "reports": {Pool: "app"}, "prices": {Pool: "app", TTL: 7 * time.Second},
			"pages": {Pool: "web", TTL: 20 * time.Second}, "search": {Pool: "web"}, "flags": {MaxEntries: 100},
		},
	})
	ctx, stop := context.WithCancel(t.Context())
	var traffic sync.WaitGroup
	defer traffic.Wait()
	defer stop()
	for name, w := range map[string]struct {
		keys, size int
		skew       float64
		load       time.Duration
	}{
		"users": {3000, 4 << 10, 1.5, 4e6}, "products": {2000, 14 << 10, 1.4, 7e6}, "reports": {1e9, 72 << 10, 1.001, 80e6},
		"prices": {500, 2 << 10, 1.4, 2e6}, "pages": {400, 24 << 10, 1.6, 12e6}, "search": {1e5, 6 << 10, 1.2, 15e6}, "flags": {40, 16, 2, 1e6},
	} {
		c, err := manager.Cache[uint64, []byte](m, name)
		require.NoError(t, err)
		keys := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), w.skew, 1, uint64(w.keys))
		traffic.Go(func() {
			for ctx.Err() == nil {
				_, _ = c.GetOrLoad(ctx, keys.Uint64(), func(context.Context, uint64) ([]byte, error) {
					time.Sleep(w.load)
					return make([]byte, w.size), nil
				})
				time.Sleep(time.Millisecond)
			}
		})
	}

	p := openAdmin(t, m, admin.Options{AllowClear: true})
	time.Sleep(32 * time.Second)
	shoot := func(name string, width, height int64, picture chromedp.Action[[]byte]) {
		p.do(chromedp.EmulateViewport(width, height))
		png, err := chromedp.Run(p.ctx, picture)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(*screenshots, name+".png"), png, 0o644))
	}
	for _, scheme := range []string{"light", "dark"} {
		p.setScheme(scheme)
		shoot("desktop-"+scheme, 1200, 800, chromedp.FullScreenshot(100))
		shoot("phone-"+scheme, 390, 844, chromedp.FullScreenshot(100))
	}
	p.showDetails(0)
	p.click("#clear")
	shoot("details-phone", 390, 844, chromedp.CaptureScreenshot())
	p.setScheme("light")
	shoot("details-desktop", 1200, 800, chromedp.CaptureScreenshot())

	many, _ := crowd(t)
	p.load(serve(t, admin.Handler(many, admin.Options{})))
	p.setScheme("dark")
	shoot("crowd", 1200, 800, chromedp.FullScreenshot(100))
}
