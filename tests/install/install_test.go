// Package install_test installs the working tree into a new module, in each of the
// ways that a user can, and runs a program there.
//
// Dependencies come from the user's module cache where it has them, and else from
// the configured proxy. They are checked against the checksum database as usual.
package install_test

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/modfile"
)

const (
	modulePath = "github.com/cachegen/cachegen"
	toolPath   = modulePath + "/cachegen"
)

// A replace or an exclude applies only here, so users would build something else.
func TestGoModHasNoReplace(t *testing.T) {
	content, err := os.ReadFile("../../go.mod")
	require.NoError(t, err)
	f, err := modfile.Parse("go.mod", content, nil)
	require.NoError(t, err)
	assert.Equal(t, modulePath, f.Module.Mod.Path)
	assert.Empty(t, f.Replace)
	assert.Empty(t, f.Exclude)
}

func TestFromAModuleZip(t *testing.T) {
	sh, r := newShell(t), newRelease(t)
	sh = isolated(sh, r.proxy(t)).with("GONOSUMDB="+modulePath, "GONOPROXY=none")
	sh.run("go", "mod", "init", "app")
	sh.run("go", "get", "-tool", toolPath+"@latest")
	checkInstalled(sh, r.version)
}

func TestFromAGitURL(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil && os.Getenv("CI") == "" {
		t.Skip("git is not on the PATH")
	}
	sh, r := newShell(t), newRelease(t)
	origin := sh.in(r.dir)
	origin.run("git", "init")
	origin.run("git", "add", "--force", ".")
	origin.run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Release")
	origin.run("git", "tag", r.version)

	sh = isolated(sh).with("GOPRIVATE="+modulePath, "GONOPROXY="+modulePath, "GONOSUMDB="+modulePath)
	sh.run("git", "config", "--global", "url."+fileURL(r.dir)+".insteadOf", "https://"+modulePath)
	sh.run("go", "mod", "init", "app")
	sh.run("go", "get", "-tool", toolPath+"@latest")
	checkInstalled(sh, r.version)
}

func TestFromACheckout(t *testing.T) {
	checkInstalled(fromCheckout(t), "(devel)")
}

func fromCheckout(t *testing.T) shell {
	sh := newShell(t)
	newRelease(t) // reads the tree, so that go test reuses no result from before it changed
	sh.run("go", "mod", "init", "app")
	sh.run("go", "mod", "edit", "-require", modulePath+"@v0.0.0", "-replace", modulePath+"="+repository(t), "-tool", toolPath)
	sh.run("go", "mod", "tidy")
	return sh
}

// isolated gives sh a module cache of its own, filled first from proxies.
func isolated(sh shell, proxies ...string) shell {
	downloads := filepath.Join(sh.run("go", "env", "GOMODCACHE"), "cache", "download")
	proxies = append(proxies, fileURL(downloads), sh.run("go", "env", "GOPROXY"))
	cache := privateModuleCache(sh.T)
	// The checksums that are already known save a request each; go verifies them again.
	_ = os.CopyFS(filepath.Join(cache, "cache", "download", "sumdb"), os.DirFS(filepath.Join(downloads, "sumdb")))
	return sh.with("GOMODCACHE="+cache, "GOPROXY="+strings.Join(proxies, ","), "GOFLAGS=-modcacherw "+sh.run("go", "env", "GOFLAGS"))
}

// checkInstalled writes a program, generates and runs it with no further set-up.
func checkInstalled(sh shell, version string) {
	assert.Regexp(sh, `^cachegen \Q`+version+`\E go1\.`, sh.run("go", "tool", "cachegen", "-version"))

	require.NoError(sh, os.CopyFS(sh.dir, os.DirFS("testdata/app")))
	sh.run("go", "generate", "./...")
	program := filepath.Join(sh.dir, "app.exe")
	sh.run("go", "build", "-o", program)
	assert.Equal(sh, "hello, world <nil>\nhello, world <nil>\ncalls: 1 hits: 1", sh.run(program))

	info, err := buildinfo.ReadFile(program)
	require.NoError(sh, err)
	var linked []string
	for _, dep := range info.Deps {
		linked = append(linked, dep.Path)
		assert.NotRegexp(sh, `^golang\.org/x/tools|jennifer|sqlite|^modernc\.org/|prometheus|opentelemetry|google/wire|testify`, dep.Path)
	}
	assert.Contains(sh, linked, modulePath)
	sh.Log("linked:", linked)

	sh.run("go", "mod", "tidy")
	sh.run("go", "tool", "cachegen", "-check", "./...")
}
