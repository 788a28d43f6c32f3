package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/cachegen/internal/check"
	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/load"
	"github.com/cachegen/cachegen/templates"
)

// errReported ends a run whose faults have been printed.
var errReported = errors.New("errors were reported")

// job is one run of the generator.
type job struct {
	patterns     []string
	tags, config string
	wire, check  bool
}

// analysis is all that a run knows before it writes.
type analysis struct {
	*check.Result
	folders []*load.Folder
	report  *diag.List
}

func (j job) run(stderr io.Writer) error {
	a, err := j.analyse()
	if err != nil {
		return err
	}
	if j.config != "" {
		err = a.checkNames(j.config)
	}
	sources, renderErr := a.render()
	changes := a.changes(sources)
	fmt.Fprint(stderr, a.report)
	switch {
	case err != nil:
		return err
	case a.report.Errors() > 0:
		return errReported
	case renderErr != nil:
		return renderErr
	case !j.check:
		return apply(changes)
	}
	for _, c := range changes {
		fmt.Fprintf(stderr, "%s: %s; run go generate\n", a.report.Path(c.path), c.reason)
	}
	if len(changes) > 0 {
		return errReported
	}
	return nil
}

// analyse loads and checks the packages. A signature may mention a decorator
// that exists only once it is generated, so while there are unresolved types it
// loads again with a draft of the output, for as long as that helps.
func (j job) analyse() (*analysis, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	cfg := load.Config{Dir: dir, Tags: j.tags, Patterns: j.patterns}
	for unresolved := math.MaxInt; ; {
		prog, err := load.Load(cfg)
		if err != nil {
			return nil, err
		}
		a := &analysis{folders: prog.Folders, report: &diag.List{Dir: dir}}
		a.Result = check.Check(prog, j.wire, a.report)
		if a.Unresolved == 0 || a.Unresolved >= unresolved || !a.AwaitsOutput {
			return a, nil
		}
		unresolved = a.Unresolved
		if cfg.Drafts, err = a.render(); err != nil {
			return nil, err
		}
	}
}

// render returns the source of each file, by path.
func (a *analysis) render() (map[string][]byte, error) {
	sources := map[string][]byte{}
	for _, f := range a.Files {
		source, err := templates.Render(f)
		if hidden, ok := errors.AsType[*templates.RedeclaredError](err); ok {
			for _, name := range hidden.Names {
				a.report.Errorf(f.Redeclared[name], "this declaration hides Go's own %s, which the generated code needs; rename it", name)
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		sources[f.Path] = source
	}
	return sources, nil
}

func (a *analysis) checkNames(config string) error {
	undefined, err := undefinedCaches(config, slices.Sorted(maps.Keys(a.Caches)))
	for _, name := range undefined {
		a.report.Errorf(a.Caches[name], "%s does not define cache %q; add it there, or correct the name", config, name)
	}
	return err
}

// namedCaches returns the sorted names of the caches that the packages' directives use.
func namedCaches(patterns []string) ([]string, error) {
	patterns, err := packagePatterns(patterns)
	if err != nil {
		return nil, err
	}
	a, err := job{patterns: patterns}.analyse()
	if err != nil {
		return nil, err
	}
	if a.report.Errors() > 0 {
		return nil, errors.New(strings.TrimSpace(a.report.String()))
	}
	return slices.Sorted(maps.Keys(a.Caches)), nil
}
