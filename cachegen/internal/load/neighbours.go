package load

import (
	"bytes"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
	"github.com/cachegen/cachegen/cachegen/internal/directive"
)

// Neighbours.
//
// go generate makes a run for each package, yet an entry's identity spans
// packages. So a run also reads the other packages of its modules that name one
// of its caches. They are found by their text, as loading a whole module for
// each of its packages would be far too slow. Nothing is written for them, and
// whatever keeps one from being read is left for its own run to report.

// moduleRoots returns the directories of the modules that hold folders.
func moduleRoots(folders []*Folder) []string {
	roots := map[string]bool{}
	for _, f := range folders {
		for dir := f.Dir; ; dir = filepath.Dir(dir) {
			if isModuleRoot(dir) {
				roots[dir] = true
				break
			}
			if dir == filepath.Dir(dir) {
				break
			}
		}
	}
	return slices.Sorted(maps.Keys(roots))
}

func isModuleRoot(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	return err == nil
}

// neighbourDirs returns the directories, other than folders, whose directives
// name a cache that those of folders do.
func neighbourDirs(folders []*Folder) []string {
	own := map[string]bool{}
	for _, f := range folders {
		own[f.Dir] = true
	}
	byCache := map[string][]string{}
	for _, root := range moduleRoots(folders) {
		_ = filepath.WalkDir(root, func(path string, e fs.DirEntry, err error) error {
			switch dir := filepath.Dir(path); {
			case err != nil || path == root:
			case e.IsDir() && (isIgnored(e.Name()) || isModuleRoot(path)):
				return filepath.SkipDir
			case !e.IsDir() && !own[dir]:
				for _, name := range cachesIn(path) {
					byCache[name] = append(byCache[name], dir)
				}
			}
			return nil
		})
	}
	if len(byCache) == 0 {
		return nil
	}
	dirs := map[string]bool{}
	for _, f := range folders {
		for _, path := range f.sources {
			for _, name := range cachesIn(path) {
				for _, dir := range byCache[name] {
					dirs[dir] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(dirs))
}

func isIgnored(name string) bool {
	return name[0] == '.' || name[0] == '_' || name == "testdata" || name == "vendor" || name == "node_modules"
}

// cachesIn returns the caches that the directives of a file name, if it is Go.
func cachesIn(path string) (names []string) {
	if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
		return nil
	}
	content, _ := os.ReadFile(path)
	for {
		i := bytes.Index(content, []byte(directive.Prefix))
		if i < 0 {
			slices.Sort(names)
			return slices.Compact(names)
		}
		var line []byte
		line, content, _ = bytes.Cut(content[i:], []byte("\n"))
		if d := directive.Parse(string(line), token.Position{}, &diag.List{}); d != nil {
			names = append(names, d.Caches...)
		}
	}
}

// Linkage says whether two packages end up in one program.
type Linkage int

// The linkages.
const (
	Unknown  Linkage = iota // nothing in the module decides it
	Together                // one imports the other, or a third imports both
	Apart                   // each is in some program, and no program has both
)

// Linkage judges two packages by their import paths. The first call lists the
// module's packages.
func (p *Program) Linkage(a, b string) Linkage {
	graph := p.imports()
	reach := func(from string) (reached map[string]bool, program bool) {
		reached = map[string]bool{from: true}
		for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
			program = program || graph.programs[queue[0]]
			for _, importer := range graph.importers[queue[0]] {
				if !reached[importer] {
					reached[importer], queue = true, append(queue, importer)
				}
			}
		}
		return reached, program
	}
	aboveA, runsA := reach(a)
	aboveB, runsB := reach(b)
	for path := range aboveA {
		if aboveB[path] {
			return Together
		}
	}
	if runsA && runsB {
		return Apart
	}
	return Unknown
}

type importGraph struct {
	importers map[string][]string
	programs  map[string]bool
}

// importGraph is empty if the go command fails, which leaves every linkage unknown.
func (cfg Config) importGraph(folders []*Folder) importGraph {
	var patterns []string
	for _, root := range moduleRoots(folders) {
		patterns = append(patterns, filepath.Join(root, "..."))
	}
	pkgs, _ := packages.Load(cfg.base(packages.NeedName|packages.NeedImports), patterns...)
	graph := importGraph{map[string][]string{}, map[string]bool{}}
	for _, p := range pkgs {
		graph.programs[p.PkgPath] = p.Name == "main"
		for path := range p.Imports {
			graph.importers[path] = append(graph.importers[path], p.PkgPath)
		}
	}
	return graph
}
