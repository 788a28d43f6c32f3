package httpcache_test

import (
	"context"
	"fmt"
	"html/template"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/httpcache"
)

func Example() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	named, err := m.Named("pages")
	if err != nil {
		log.Fatal(err)
	}
	pages, err := httpcache.New(named, httpcache.Config{})
	if err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /products/{id}", func(w http.ResponseWriter, r *http.Request) {
		httpcache.Tag(r.Context(), "product:"+r.PathValue("id"))
		w.Header().Set("Cache-Control", "public, max-age=60")
		fmt.Fprintln(w, "a teapot")
	})
	server := httptest.NewServer(pages.Handler(mux))
	defer server.Close()

	get := func() {
		res, err := server.Client().Get(server.URL + "/products/7")
		if err != nil {
			log.Fatal(err)
		}
		defer res.Body.Close()
		fmt.Println(res.Header.Get("Cache-Status"))
	}
	get()
	get()
	// What //cache:evict pages tags=... does for a service's method.
	if err := named.EvictTags(context.Background(), "product:7"); err != nil {
		log.Fatal(err)
	}
	get()
	// Output:
	// cachegen; fwd=miss
	// cachegen; hit
	// cachegen; fwd=miss
}

func ExampleFragment() {
	store, err := cache.New[string, string](cache.Config{MaxEntries: 1000})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	menu, err := httpcache.NewFragment(store.Named(), httpcache.FragmentConfig{
		Name:     "menu",
		Template: template.Must(template.New("menu").Parse(`<ul>{{range .}}<li>{{.}}</li>{{end}}</ul>`)),
		TTL:      time.Minute,
	}, func(_ context.Context, shop int) ([]string, error) {
		fmt.Println("loading the menu of shop", shop)
		return []string{"Tea", "Fish & chips"}, nil
	})
	if err != nil {
		log.Fatal(err)
	}

	page := template.Must(template.New("page").Parse("{{.Menu.Render .Ctx 7}}\n"))
	for range 2 {
		if err := page.Execute(os.Stdout, map[string]any{"Menu": menu, "Ctx": context.Background()}); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// loading the menu of shop 7
	// <ul><li>Tea</li><li>Fish &amp; chips</li></ul>
	// <ul><li>Tea</li><li>Fish &amp; chips</li></ul>
}
