// Package docs_test checks the Markdown files at the root and in docs.
//
// A go block is a whole file, or top-level declarations with their imports. It
// stands alone, but may use what cachegen generates from it. A yaml block is a
// config file. A relative link leads to a file, and its anchor to a heading.
package docs_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/modfile"

	"github.com/cachegen/cachegen/manager/config"
)

const modulePath = "github.com/cachegen/cachegen"

func pages(t *testing.T) []page {
	var all []page
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		names, err := fs.Glob(os.DirFS(root), pattern)
		require.NoError(t, err)
		for _, name := range names {
			all = append(all, readPage(t, name))
		}
	}
	require.NotEmpty(t, all)
	return all
}

var (
	directive = regexp.MustCompile(`(?m)^\s*//cache:`)
	wantsWire = regexp.MustCompile(`\bCached\w+Set\b|cachegen.* -wire`)
)

func TestGoBlocksCompile(t *testing.T) {
	dir := newModule(t)
	runSilently(t, dir, "go", "build", "-o", "cachegen.exe", modulePath+"/cachegen")
	var generating sync.WaitGroup
	blocks := 0
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			if b.language != "go" {
				continue
			}
			blocks++
			// Messages name this path, and so the page and the block's line.
			pkg := fmt.Sprintf("./%s/line%d", strings.TrimSuffix(p.name, ".md"), b.line)
			if _, err := parser.ParseFile(token.NewFileSet(), "", b.code, parser.PackageClauseOnly); err != nil {
				b.code = "package p\n" + b.code
			}
			write(t, filepath.Join(dir, pkg, "block.go"), []byte(b.code))
			if directive.MatchString(b.code) {
				generating.Go(func() { generate(t, dir, pkg, wantsWire.MatchString(b.code)) })
			}
		}
	}
	generating.Wait()
	require.NotZero(t, blocks)
	runSilently(t, dir, "go", "vet", "./...")
	t.Logf("%d blocks", blocks)
}

// generate runs cachegen on a block. Meanwhile the block is a module of its own,
// or its caches would be checked against those of the other blocks.
func generate(t *testing.T, dir, pkg string, wire bool) {
	for _, name := range []string{"go.mod", "go.sum"} {
		assert.NoError(t, os.Link(filepath.Join(dir, name), filepath.Join(dir, pkg, name)))
		defer os.Remove(filepath.Join(dir, pkg, name))
	}
	runSilently(t, filepath.Join(dir, pkg), filepath.Join(dir, "cachegen.exe"), fmt.Sprint("-wire=", wire))
}

// runSilently runs a command that should have nothing to say, not even a warning.
func runSilently(t *testing.T, dir, program string, args ...string) {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	out, err := cmd.CombinedOutput()
	if said := regexp.MustCompile(`(?m)^go: downloading .*\n`).ReplaceAll(out, nil); err != nil || len(said) > 0 {
		t.Errorf("in %s, %s %s: %v\n%s", dir, filepath.Base(program), strings.Join(args, " "), err, said)
	}
}

// newModule makes a module that depends on this checkout and on all that it does.
func newModule(t *testing.T) string {
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	// Looking at the source keeps go test from reusing a result from before it changed.
	for _, dir := range []string{"cachegen", "templates", "internal", "manager", "runtime"} {
		require.NoError(t, filepath.WalkDir(filepath.Join(checkout, dir), func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
	goMod, err := os.ReadFile(filepath.Join(root, "go.mod"))
	require.NoError(t, err)
	goSum, err := os.ReadFile(filepath.Join(root, "go.sum"))
	require.NoError(t, err)
	f, err := modfile.Parse("go.mod", goMod, nil)
	require.NoError(t, err)
	require.NoError(t, f.AddModuleStmt("blocks"))
	require.NoError(t, f.AddRequire(modulePath, "v0.0.0"))
	require.NoError(t, f.AddReplace(modulePath, "", checkout, ""))

	dir := t.TempDir()
	write(t, filepath.Join(dir, "go.mod"), modfile.Format(f.Syntax))
	write(t, filepath.Join(dir, "go.sum"), goSum)
	return dir
}

func write(t *testing.T, name string, content []byte) {
	require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
	require.NoError(t, os.WriteFile(name, content, 0o644))
}

func TestYAMLBlocksLoad(t *testing.T) {
	blocks := 0
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			if b.language != "yaml" && b.language != "yml" {
				continue
			}
			blocks++
			// The padding makes the lines in messages those of the page.
			text := strings.NewReader(strings.Repeat("\n", b.line-1) + b.code)
			_, err := config.Read(text, p.name, config.WithWarnings(func(w config.Warning) { t.Error(w) }))
			assert.NoError(t, err)
		}
	}
	require.NotZero(t, blocks)
	t.Logf("%d blocks", blocks)
}

func TestLinksResolve(t *testing.T) {
	for _, p := range pages(t) {
		for _, l := range p.links {
			if err := resolve(t, p.name, l.target); err != nil {
				t.Errorf("%s:%d: %s: %v", p.name, l.line, l.target, err)
			}
		}
	}
}

func TestBrokenLinksAreCaught(t *testing.T) {
	assert.NoError(t, resolve(t, "docs/redis.md", "config.md#redis"))
	for _, target := range []string{"absent.md", "config.md#absent", "#absent", "../../outside"} {
		assert.Error(t, resolve(t, "docs/redis.md", target), target)
	}
}

func resolve(t *testing.T, from, target string) error {
	u, err := url.Parse(target)
	if err != nil || u.IsAbs() {
		return err
	}
	name := from
	if u.Path != "" {
		name = path.Join(path.Dir(from), u.Path)
	}
	if _, err := fs.Stat(os.DirFS(root), name); err != nil {
		return err
	}
	if u.Fragment != "" && path.Ext(name) == ".md" && !readPage(t, name).anchors[u.Fragment] {
		return fmt.Errorf("%s has no such heading", name)
	}
	return nil
}
