package install_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gofrs/flock"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

// release is a copy of the files of the working tree that belong in the module.
type release struct {
	dir     string
	version string // follows from the content
}

func newRelease(t *testing.T) release {
	root := repository(t)
	files, err := zip.CheckDir(root)
	require.NoError(t, err, "the tree cannot be published as a module")
	r, sum := release{dir: t.TempDir()}, sha256.New()
	for _, path := range files.Valid {
		name, err := filepath.Rel(root, path)
		require.NoError(t, err)
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		write(t, filepath.Join(r.dir, name), content)
		fmt.Fprintf(sum, "%q %x\n", name, sha256.Sum256(content))
	}
	r.version = fmt.Sprintf("v0.0.1-test.h%x", sum.Sum(nil)[:6])
	return r
}

// proxy returns the URL of a module proxy that has only r.
func (r release) proxy(t *testing.T) string {
	var archive bytes.Buffer
	require.NoError(t, zip.CreateFromDir(&archive, module.Version{Path: modulePath, Version: r.version}, r.dir))
	goMod, err := os.ReadFile(filepath.Join(r.dir, "go.mod"))
	require.NoError(t, err)
	dir := t.TempDir()
	for name, content := range map[string][]byte{
		"list":              []byte(r.version + "\n"),
		r.version + ".info": fmt.Appendf(nil, `{"Version":%q}`, r.version),
		r.version + ".mod":  goMod,
		r.version + ".zip":  archive.Bytes(),
	} {
		write(t, filepath.Join(dir, modulePath, "@v", name), content)
	}
	return fileURL(dir)
}

// privateModuleCache returns an empty module cache, so that the user's own never
// holds a release or a clone made here. Its path is the same in every run, which
// is what lets the build cache recognise the packages in it.
func privateModuleCache(t *testing.T) string {
	base, err := os.UserCacheDir()
	if err != nil {
		base = t.TempDir()
	}
	require.NoError(t, os.MkdirAll(base, 0o755))
	dir := filepath.Join(base, "cachegen-install-test")
	lock := flock.New(dir + ".lock")
	require.NoError(t, lock.Lock())
	t.Cleanup(func() { require.NoError(t, lock.Unlock()) })
	require.NoError(t, os.RemoveAll(dir)) // left by a run that was killed
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	return dir
}

func fileURL(path string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}
