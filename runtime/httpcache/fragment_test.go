package httpcache_test

import (
	"context"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache"
)

func parse(text string) *template.Template { return template.Must(template.New("").Parse(text)) }

// counting returns a fragment that shows its key and the number of the call
// that made it, after during, if not nil, has succeeded.
func counting(t *testing.T, n *cache.Named, name string, during func() error) *httpcache.Fragment[string] {
	var calls atomic.Int64
	config := httpcache.FragmentConfig{Name: name, Template: parse("<b>{{.}}</b>"), TTL: time.Minute, Tags: []string{name}}
	f, err := httpcache.NewFragment(n, config, func(ctx context.Context, key string) (string, error) {
		httpcache.Tag(ctx, "key:"+key)
		if during != nil {
			if err := during(); err != nil {
				return "", err
			}
		}
		return fmt.Sprint(key, calls.Add(1)), nil
	})
	require.NoError(t, err)
	return f
}

func render(t *testing.T, f *httpcache.Fragment[string], keys ...string) string {
	var out template.HTML
	for _, key := range keys {
		html, err := f.Render(t.Context(), key)
		assert.NoError(t, err)
		out += html
	}
	return strings.NewReplacer("<b>", "", "</b>", "").Replace(string(out))
}

func TestFragmentExpiresAndIsEvicted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := named(t, cache.Config{TTL: time.Second})
		f := counting(t, n, "menu", nil)
		assert.Equal(t, "a1b2", render(t, f, "a", "b"))
		assert.Equal(t, "b1", render(t, counting(t, n, "other", nil), "b"))
		time.Sleep(59 * time.Second)
		assert.Equal(t, "a1b2", render(t, f, "a", "b"))
		time.Sleep(time.Second)
		assert.Equal(t, "a3b4", render(t, f, "a", "b"))
		require.NoError(t, f.Evict(t.Context(), "a"))
		assert.Equal(t, "a5b4", render(t, f, "a", "b"))
		require.NoError(t, n.EvictTags(t.Context(), "key:b"))
		assert.Equal(t, "a5b6", render(t, f, "a", "b"))
		require.NoError(t, n.EvictTags(t.Context(), "menu"))
		assert.Equal(t, "a7b8", render(t, f, "a", "b"))
	})
}

func TestFragmentIsEscapedOnce(t *testing.T) {
	f := counting(t, named(t, cache.Config{}), "menu", nil)
	page := parse(`{{.F.Render .Ctx .Key}}<i title="{{.F.Render .Ctx .Key}}">`)
	var out strings.Builder
	require.NoError(t, page.Execute(&out, map[string]any{"F": f, "Ctx": t.Context(), "Key": `<a>"`}))
	assert.Equal(t, `<b>&lt;a&gt;&#34;1</b><i title="&lt;a&gt;&#34;1">`, out.String())
}

func TestAPageBearsTheTagsOfItsFragments(t *testing.T) {
	n := named(t, cache.Config{})
	f := counting(t, n, "menu", nil)
	s := siteOn(t, n, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, _ int64) {
		html, err := f.Render(r.Context(), "a")
		assert.NoError(t, err)
		fmt.Fprint(w, html)
	})
	assert.Equal(t, "<b>a1</b><b>a1</b>", s.get("/miss")+s.get("/hit"))
	require.NoError(t, n.EvictTags(t.Context(), "key:a"))
	assert.Equal(t, "<b>a2</b><b>a2</b>", s.get("/miss")+s.get("/hit"))
}

func TestConcurrentRendersShareOneCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := counting(t, named(t, cache.Config{}), "menu", func() error { time.Sleep(time.Second); return nil })
		var wg sync.WaitGroup
		for range 10 {
			wg.Go(func() { assert.Equal(t, "a1", render(t, f, "a")) })
		}
		synctest.Wait()
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := f.Render(ctx, "a")
		require.ErrorIs(t, err, context.DeadlineExceeded)
		wg.Wait()
	})
}

func TestAFailedOrOvertakenRenderingIsNotStored(t *testing.T) {
	n, broken := named(t, cache.Config{}), errors.New("broken")
	during := func() error { return broken }
	f := counting(t, n, "menu", func() error { return during() })
	_, err := f.Render(t.Context(), "a")
	assert.Same(t, broken, err)

	during = func() error { panic(broken) }
	assert.Panics(t, func() { render(t, f, "a") })
	during = func() error { return n.EvictTags(t.Context(), "key:a") }
	assert.Equal(t, "a1", render(t, f, "a"))
	during = func() error { return nil }
	assert.Equal(t, "a2a2", render(t, f, "a", "a"))
}

func TestBadFragments(t *testing.T) {
	n, half := named(t, cache.Config{}), parse("half{{.Missing}}")
	data := func(context.Context, int) (int, error) { return 0, nil }
	for want, config := range map[string]httpcache.FragmentConfig{
		"needs a Name": {Template: half},
		"no Template":  {Name: "a"},
		"negative":     {Name: "a", Template: half, TTL: -1},
	} {
		_, err := httpcache.NewFragment(n, config, data)
		require.ErrorContains(t, err, want)
	}
	config := httpcache.FragmentConfig{Name: "a", Template: half}
	_, err := httpcache.NewFragment[int, int](n, config, nil)
	require.ErrorContains(t, err, "no data function")

	f, err := httpcache.NewFragment(n, config, data)
	require.NoError(t, err)
	for range 2 {
		html, err := f.Render(t.Context(), 1)
		require.ErrorContains(t, err, "Missing")
		assert.Empty(t, html)
	}
}
