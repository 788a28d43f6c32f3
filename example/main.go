// Command example runs a cached user service on SQLite. By default it makes a
// few calls, shows which of them reached the database, and ends. With -serve it
// serves the users and the admin page on loopback, with traffic of its own.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/cachegen/cachegen/example/service"
	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
)

// app is what Wire assembles.
type app struct {
	db     *service.DB
	caches *manager.Manager
	users  *service.CachedUserService
}

type flags struct {
	serve      bool
	port       int
	config, db string
}

func main() {
	var f flags
	flag.BoolVar(&f.serve, "serve", false, "serve the users and the admin page until interrupted")
	flag.IntVar(&f.port, "port", 8080, "loopback port for -serve; 0 picks a free one")
	flag.StringVar(&f.config, "config", "", "cache config `file`, in place of service/cache.yaml")
	flag.StringVar(&f.db, "db", "", "SQLite `file` for -serve, in place of a temporary one")
	flag.Parse()
	if f.db != "" && !f.serve {
		fmt.Fprintln(os.Stderr, "example: -db needs -serve, as the tour removes every user")
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, f, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "example:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, f flags, out io.Writer) error {
	cfg, err := readConfig(f.config)
	if err != nil {
		return err
	}
	if f.db == "" {
		dir, err := os.MkdirTemp("", "cachegen-example")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		f.db = filepath.Join(dir, "users.db")
	}
	a, cleanup, err := newApp(service.DBPath(f.db), cfg)
	if err != nil {
		return err
	}
	defer cleanup()
	if f.serve {
		return a.serve(ctx, f.port, out)
	}
	return a.tour(ctx, out)
}

func readConfig(path string) (manager.Config, error) {
	if path == "" {
		return config.Read(strings.NewReader(service.CacheConfig), "cache.yaml")
	}
	return config.Load(path)
}
