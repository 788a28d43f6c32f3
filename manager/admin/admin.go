// Package admin serves a manager's statistics as a live page and as JSON.
//
//	mux.Handle("/debug/cache/", admin.Handler(m, admin.Options{}))
//
// The handler ignores the path, so it works wherever it is mounted:
//
//	GET  .               the page
//	GET  .?format=json   a stats.Snapshot, with "allowClear" added
//	POST .?clear=NAME    clears a cache, if Options.AllowClear is set
//
// It shows names and numbers, never keys, values or addresses. It opens no port
// and authenticates nobody: mount it where only operators can reach it.
package admin

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/internal/label"
	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Options configure a handler. The zero value makes it read-only.
type Options struct {
	// AllowClear lets whoever can reach the handler clear a cache. Requests that
	// a browser makes for another origin are refused all the same.
	AllowClear bool
}

// Handler returns the page and JSON of m. It is safe for concurrent use, and
// does no work between requests. It panics if m is nil.
func Handler(m *manager.Manager, o Options) http.Handler {
	if m == nil {
		panic("admin: the manager is nil")
	}
	return http.NewCrossOriginProtection().Handler(&handler{manager: m, options: o, page: newPage()})
}

type handler struct {
	manager *manager.Manager
	options Options
	page    page
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	query := r.URL.Query()
	switch format := query.Get("format"); {
	case query.Has("clear") && r.Method == http.MethodPost:
		h.clear(w, r, query["clear"])
	case query.Has("clear"):
		w.Header().Set("Allow", "POST")
		http.Error(w, "clearing a cache needs a POST", http.StatusMethodNotAllowed)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "use GET, or POST with ?clear=NAME", http.StatusMethodNotAllowed)
	case format == "":
		h.page.serve(w)
	case format == "json":
		h.serveJSON(w)
	default:
		http.Error(w, fmt.Sprintf("there is no format %q; use json, or none for the page", format), http.StatusBadRequest)
	}
}

func (h *handler) serveJSON(w http.ResponseWriter) {
	s := h.manager.Stats()
	for i := range s.Caches {
		c := &s.Caches[i]
		c.Name, c.Pool = label.Of(c.Name), label.Of(c.Pool)
	}
	for i := range s.Pools {
		s.Pools[i].Name = label.Of(s.Pools[i].Name)
	}
	w.Header().Set("Content-Type", "application/json")
	// It fails only if the client has gone.
	_ = json.NewEncoder(w).Encode(struct {
		stats.Snapshot
		AllowClear bool `json:"allowClear"`
	}{s, h.options.AllowClear})
}

func (h *handler) clear(w http.ResponseWriter, r *http.Request, asked []string) {
	if !h.options.AllowClear {
		http.Error(w, "clearing is off; the program must set admin.Options.AllowClear", http.StatusForbidden)
		return
	}
	if len(asked) > 1 {
		http.Error(w, "name one cache a request", http.StatusBadRequest)
		return
	}
	var named *cache.Named
	for _, name := range h.manager.Names() {
		if label.Of(name) == asked[0] {
			named, _ = h.manager.Lookup(name)
		}
	}
	if named == nil {
		http.Error(w, fmt.Sprintf("there is no cache named %q", asked[0]), http.StatusNotFound)
		return
	}
	if err := named.Clear(r.Context()); err != nil {
		// A failing tier fails no clear: the cache or its manager was closed.
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}
