// Package load reads packages as they would be without cachegen's output, so
// that output which is old, broken or missing never blocks a run.
package load

import (
	"encoding/json"
	"errors"
	"fmt"
	"go/build"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/packages"
)

// Config says what to load.
type Config struct {
	Dir      string // absolute
	Tags     string
	Patterns []string
	// Drafts, by path, stand in for the output. They serve source whose
	// signatures mention a decorator.
	Drafts map[string][]byte
}

// Program is the result of one load. Its packages share their types.
type Program struct {
	Fset    *token.FileSet
	Folders []*Folder // those that the patterns match, sorted
	// Sources has, by import path, the packages of Folders and those from which
	// they inherit directives.
	Sources map[string]*packages.Package
	// Neighbours has the module's other packages that name the same caches, or is nil.
	Neighbours *Program

	imports func() importGraph
}

const mode = packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedModule |
	packages.NeedSyntax | packages.NeedTypes | packages.NeedTypesInfo

// Load loads the packages. Errors in their source are left for the caller to
// judge, since most have no bearing on the decorators.
func Load(cfg Config) (*Program, error) {
	folders, err := cfg.folders()
	if err != nil {
		return nil, err
	}
	base := cfg.base(mode)
	if cfg.Drafts != nil {
		base.Overlay = draftOverlay(folders, cfg.Drafts)
	} else {
		flags, remove, err := hideOutput(folders)
		if err != nil {
			return nil, err
		}
		defer remove()
		base.BuildFlags = append(base.BuildFlags, flags...)
	}

	// Dependencies come from export data, which has no comments. One that lends
	// annotated methods has to be read as source, in the same load as its heirs.
	neighbours := neighbourDirs(folders)
	patterns := slices.Concat(cfg.Patterns, neighbours)
	for {
		base.Fset = token.NewFileSet()
		pkgs, err := packages.Load(base, patterns...)
		if err != nil {
			return nil, err
		}
		more := slices.DeleteFunc(annotatedAncestors(pkgs), func(p string) bool { return slices.Contains(patterns, p) })
		if len(more) == 0 {
			return cfg.assemble(base.Fset, folders, neighbours, pkgs)
		}
		patterns = append(patterns, more...)
	}
}

func (cfg Config) base(mode packages.LoadMode) *packages.Config {
	base := &packages.Config{Mode: mode, Dir: cfg.Dir}
	if cfg.Tags != "" {
		base.BuildFlags = []string{"-tags=" + cfg.Tags}
	}
	return base
}

// folders finds the directories, asking the go command only if a pattern is
// more than the name of one.
func (cfg Config) folders() ([]*Folder, error) {
	var dirs, rest []string
	for _, p := range cfg.Patterns {
		switch {
		case strings.Contains(p, "..."):
			rest = append(rest, p)
		case filepath.IsAbs(p):
			dirs = append(dirs, filepath.Clean(p))
		case build.IsLocalImport(filepath.ToSlash(p)):
			dirs = append(dirs, filepath.Join(cfg.Dir, p))
		default:
			rest = append(rest, p)
		}
	}
	if rest != nil {
		pkgs, err := packages.Load(cfg.base(packages.NeedName|packages.NeedFiles|packages.NeedModule), rest...)
		if err != nil {
			return nil, err
		}
		if len(pkgs) == 0 {
			return nil, fmt.Errorf("%s matches no packages", strings.Join(rest, " "))
		}
		for _, p := range pkgs {
			switch {
			case p.Dir == "" && len(p.Errors) > 0:
				return nil, errors.New(p.Errors[0].Msg)
			case len(p.Errors) == 0 && (p.Module == nil || !p.Module.Main):
				return nil, fmt.Errorf("%s is outside the main module; embed its interface in one of your own", p.PkgPath)
			}
			dirs = append(dirs, p.Dir)
		}
	}
	slices.Sort(dirs)
	var folders []*Folder
	context := cfg.buildContext()
	for _, dir := range slices.Compact(dirs) {
		f, err := readFolder(dir, context)
		if err != nil {
			return nil, err
		}
		folders = append(folders, f)
	}
	return folders, nil
}

func (cfg Config) buildContext() *build.Context {
	tags := cfg.Tags
	for flag := range strings.FieldsSeq(os.Getenv("GOFLAGS")) {
		if list, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "tags="); ok && cfg.Tags == "" {
			tags = list
		}
	}
	context := build.Default
	context.BuildTags = strings.Fields(strings.ReplaceAll(tags, ",", " "))
	return &context
}

// hideOutput returns flags that make the go command overlook the old output.
// packages.Config.Overlay would do, but it gives up export data, and then
// every dependency is type-checked from source.
func hideOutput(folders []*Folder) (flags []string, remove func(), err error) {
	hidden := map[string]string{}
	for _, f := range folders {
		for _, o := range f.Outputs {
			hidden[o.Path] = ""
		}
	}
	if len(hidden) == 0 {
		return nil, func() {}, nil
	}
	file, err := os.CreateTemp("", "cachegen-overlay-*.json")
	if err != nil {
		return nil, nil, err
	}
	remove = func() { _ = os.Remove(file.Name()) }
	if err := errors.Join(json.NewEncoder(file).Encode(map[string]any{"Replace": hidden}), file.Close()); err != nil {
		remove()
		return nil, nil, err
	}
	return []string{"-overlay=" + file.Name()}, remove, nil
}

func draftOverlay(folders []*Folder, drafts map[string][]byte) map[string][]byte {
	overlay := map[string][]byte{}
	for _, f := range folders {
		for _, o := range f.Outputs {
			overlay[o.Path] = []byte("//go:build ignore\n\npackage hidden\n")
		}
	}
	maps.Copy(overlay, drafts)
	return overlay
}

func (cfg Config) assemble(fset *token.FileSet, folders []*Folder, neighbours []string, pkgs []*packages.Package) (*Program, error) {
	prog := &Program{Fset: fset, Folders: folders, Sources: map[string]*packages.Package{}}
	prog.imports = sync.OnceValue(func() importGraph { return cfg.importGraph(folders) })
	byDir := map[string]*packages.Package{}
	var failure error
	for _, p := range pkgs {
		if len(p.Syntax) > 0 {
			prog.Sources[p.PkgPath] = p
			byDir[p.Dir] = p
		} else if len(p.Errors) > 0 && failure == nil && !slices.Contains(neighbours, p.Dir) {
			failure = errors.New(p.Errors[0].Msg)
		}
	}
	for _, f := range folders {
		f.Package = byDir[f.Dir]
		// A folder may have only tests, excluded files or orphaned output.
		if f.Package == nil && (f.buildable || len(f.sources)+len(f.Outputs) == 0) {
			if failure == nil {
				failure = fmt.Errorf("the go command finds no package in %s; does a go.mod cover it?", f.Dir)
			}
			return nil, failure
		}
	}
	if neighbours != nil {
		prog.Neighbours = &Program{Fset: fset, Sources: maps.Clone(prog.Sources)}
		for _, dir := range neighbours {
			if p := byDir[dir]; p != nil {
				prog.Neighbours.Folders = append(prog.Neighbours.Folders, &Folder{Dir: dir, Package: p})
			}
		}
		prog.keepOwnSources()
	}
	return prog, nil
}

// keepOwnSources drops the packages that were loaded only for the neighbours' sake.
func (p *Program) keepOwnSources() {
	var own []*packages.Package
	for _, f := range p.Folders {
		if f.Package != nil {
			own = append(own, f.Package)
		}
	}
	inherited := ancestors(own)
	maps.DeleteFunc(p.Sources, func(path string, pkg *packages.Package) bool { return !inherited[path] && !slices.Contains(own, pkg) })
}
