package load

import (
	"bytes"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/cachegen/cachegen/cachegen/internal/directive"
	"github.com/cachegen/cachegen/internal/model"
)

// Folder is the directory of one package.
type Folder struct {
	Dir     string
	Package *packages.Package // nil if no file of it is in this build
	Outputs []Output          // what earlier runs wrote

	sources   []string // every other Go file
	buildable bool     // one of sources is in this build
}

// Output is a file that cachegen wrote.
type Output struct {
	Path    string
	Content []byte
	Active  bool // its build constraint holds in this build
}

// OutputName returns the name of the file for a variant of a package, or of
// the usual file if variant is empty. Ending in _gen keeps a variant such as
// "linux" from acting as a constraint.
func OutputName(variant string) string {
	if variant == "" {
		return "cache_gen.go"
	}
	return "cache_" + variant + "_gen.go"
}

func readFolder(dir string, context *build.Context) (*Folder, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir}
	for _, e := range entries {
		name := e.Name()
		if e.IsDir() || !strings.HasSuffix(name, ".go") || name[0] == '.' || name[0] == '_' {
			continue
		}
		path := filepath.Join(dir, name)
		active := func() bool {
			match, err := context.MatchFile(dir, name)
			return match || err != nil
		}
		if strings.HasPrefix(name, "cache_") && strings.HasSuffix(name, "_gen.go") {
			content, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			if isOutput(content) {
				f.Outputs = append(f.Outputs, Output{path, content, active()})
				continue
			}
		}
		f.sources = append(f.sources, path)
		f.buildable = f.buildable || !strings.HasSuffix(name, "_test.go") && active()
	}
	return f, nil
}

// isOutput looks past the first line, for a licence or a merge conflict may
// precede the header. An empty file has nothing to lose.
func isOutput(content []byte) bool {
	for line := range bytes.Lines(content) {
		if string(bytes.TrimSpace(line)) == model.Header {
			return true
		}
		if bytes.HasPrefix(line, []byte("package ")) {
			return false
		}
	}
	return len(bytes.TrimSpace(content)) == 0
}

// Annotated reports whether any file, in this build or not, may hold a directive.
func (f *Folder) Annotated() bool { return slices.ContainsFunc(f.sources, mentionsDirective) }

func mentionsDirective(path string) bool {
	content, _ := os.ReadFile(path) // the go command reports a file that cannot be read
	return bytes.Contains(content, []byte(directive.Prefix))
}

// Excluded parses, as far as it can, the files that this build leaves out:
// tests, and those whose constraints do not hold.
func (f *Folder) Excluded(fset *token.FileSet) []*ast.File {
	var files []*ast.File
	for _, path := range f.sources {
		if f.Package != nil && slices.Contains(f.Package.GoFiles, path) {
			continue
		}
		if file, _ := parser.ParseFile(fset, path, nil, parser.ParseComments|parser.SkipObjectResolution); file != nil {
			files = append(files, file)
		}
	}
	return files
}
