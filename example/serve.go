package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/cachegen/cachegen/example/service"
	"github.com/cachegen/cachegen/manager/admin"
	"github.com/cachegen/cachegen/runtime/cache"
)

const (
	population = 10_000
	// The traffic leaves the first users alone, for trying requests by hand.
	firstBusyUser = 100
)

func (a *app) serve(ctx context.Context, port int, out io.Writer) error {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return fmt.Errorf("%w; choose another with -port", err)
	}
	defer listener.Close()
	if err := a.populate(ctx); err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/debug/cache/", admin.Handler(a.caches, admin.Options{AllowClear: true}))
	mux.Handle("GET /{$}", http.RedirectHandler("/debug/cache/", http.StatusFound))
	mux.HandleFunc("GET /users/{id}", withUser(func(r *http.Request, id int64) (*service.User, error) {
		return a.users.FindByID(r.Context(), id)
	}))
	mux.HandleFunc("PUT /users/{id}", withUser(func(r *http.Request, id int64) (*service.User, error) {
		return a.users.Update(r.Context(), service.User{ID: id, Name: r.FormValue("name"), Email: r.FormValue("email")})
	}))
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends with Close
	defer server.Close()

	fmt.Fprintf(out, "Admin page: http://%s/debug/cache/\nA user:     http://%[1]s/users/1\nInterrupt to stop.\n", listener.Addr())
	if err := a.traffic(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

func withUser(call func(*http.Request, int64) (*service.User, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
		if err != nil {
			http.Error(w, "the id is not a number", http.StatusBadRequest)
			return
		}
		switch u, err := call(r, id); {
		case errors.Is(err, sql.ErrNoRows):
			http.NotFound(w, r)
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		default:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(u) // it fails only if the client has gone
		}
	}
}

func numbered(id int64) service.User {
	name := "user" + strconv.FormatInt(id, 10)
	return service.User{ID: id, Name: name, Email: name + "@example.com"}
}

// populate fills a new database.
func (a *app) populate(ctx context.Context) error {
	if n, err := a.users.CountNamed(cache.Bypass(ctx), ""); err != nil || n > 0 {
		return err
	}
	return a.db.InTx(ctx, func(ctx context.Context) error {
		for id := range int64(population) {
			if _, err := a.users.Save(cache.Bypass(ctx), numbered(id+1)); err != nil {
				return err
			}
		}
		return nil
	})
}

// traffic reads popular users often, and now and then updates one or asks for a
// count that nobody will ask for again, until ctx ends.
func (a *app) traffic(ctx context.Context) error {
	popular := rand.NewZipf(rand.New(rand.NewPCG(rand.Uint64(), 0)), 1.1, 1, population-firstBusyUser)
	tick := time.NewTicker(20 * time.Millisecond)
	defer tick.Stop()
	for range tick.C {
		for range 20 {
			if _, err := a.users.FindByID(ctx, firstBusyUser+int64(popular.Uint64())); err != nil {
				return err
			}
		}
		if _, err := a.users.Update(ctx, numbered(firstBusyUser+int64(popular.Uint64()))); err != nil {
			return err
		}
		if _, err := a.users.CountNamed(ctx, numbered(rand.Int64N(population)).Name); err != nil {
			return err
		}
	}
	return nil
}
