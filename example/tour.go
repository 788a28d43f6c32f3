package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/cachegen/cachegen/example/service"
)

// guide makes calls and reports where each was answered.
type guide struct {
	*app
	out io.Writer
	err error // the first that was not expected
}

func (g *guide) say(text string) { fmt.Fprintf(g.out, "\n%s\n", text) }

func (g *guide) show(call string, f func() (string, error)) {
	before := g.db.Statements()
	result, err := f()
	switch {
	case errors.Is(err, sql.ErrNoRows):
		result = "not found"
	case err != nil:
		g.err = errors.Join(g.err, fmt.Errorf("%s: %w", call, err))
	}
	where := "hit"
	if g.db.Statements() > before {
		where = "database"
	}
	fmt.Fprintf(g.out, "  %-24s %-9s %s\n", call, where, result)
}

func describe(u *service.User, err error) (string, error) {
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%d %s", u.ID, u.Name), nil
}

func (g *guide) save(ctx context.Context, name string) {
	g.show("Save("+name+")", func() (string, error) {
		return describe(g.users.Save(ctx, service.User{Name: name, Email: name + "@example.com"}))
	})
}

func (g *guide) rename(ctx context.Context, id int64, name string) {
	g.show(fmt.Sprintf("Update(%d, %s)", id, name), func() (string, error) {
		return describe(g.users.Update(ctx, service.User{ID: id, Name: name, Email: name + "@example.com"}))
	})
}

func (g *guide) find(ctx context.Context, id int64) {
	g.show(fmt.Sprintf("FindByID(%d)", id), func() (string, error) { return describe(g.users.FindByID(ctx, id)) })
}

func (g *guide) list(ctx context.Context) {
	g.show("GetAll()", func() (string, error) {
		users, err := g.users.GetAll(ctx)
		return fmt.Sprintf("%d users", len(users)), err
	})
}

func (g *guide) count(ctx context.Context) {
	g.show("CountNamed(a)", func() (string, error) {
		n, err := g.users.CountNamed(ctx, "a")
		return fmt.Sprint(n), err
	})
}

var errChangedMind = errors.New("changed my mind")

func (a *app) tour(ctx context.Context, out io.Writer) error {
	g := &guide{app: a, out: out}

	g.say("A put stores its result, and a second read is a hit:")
	g.save(ctx, "admin")
	g.save(ctx, "guest")
	g.find(ctx, 1)
	g.list(ctx)
	g.list(ctx)

	g.say("An update replaces the user and evicts the list:")
	g.rename(ctx, 2, "author")
	g.find(ctx, 2)
	g.list(ctx)

	g.say("A transaction sees its own write, and a rollback drops it:")
	err := a.db.InTx(ctx, func(ctx context.Context) error {
		g.rename(ctx, 2, "editor")
		g.find(ctx, 2)
		return errChangedMind
	})
	if !errors.Is(err, errChangedMind) {
		return err
	}
	g.find(ctx, 2)

	g.say("An evict drops one user, and \"not found\" is cached too:")
	g.show("RemoveByID(1)", func() (string, error) { return "done", a.users.RemoveByID(ctx, 1) })
	g.find(ctx, 1)
	g.find(ctx, 1)

	g.say("A count expires after a second:")
	g.count(ctx)
	g.count(ctx)
	fmt.Fprintln(out, "  ...")
	time.Sleep(1100 * time.Millisecond)
	g.count(ctx)

	g.say("A clear drops everything:")
	g.show("RemoveAll()", func() (string, error) { return "done", a.users.RemoveAll(ctx) })
	g.find(ctx, 2)
	g.list(ctx)

	g.say("Statistics:")
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  cache\thits\tmisses\tloads\tremoved\texpired\tentries\tbytes")
	for _, s := range a.caches.Stats().Caches {
		fmt.Fprintf(table, "  %s\t%d\t%d\t%d\t%d\t%d\t%d\t%d\n", s.Name, s.Hits, s.Misses, s.Loads, s.Removals, s.Expirations, s.Entries, s.HeapBytes)
	}
	return errors.Join(g.err, table.Flush())
}
