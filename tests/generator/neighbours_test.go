package generator_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// These tests name one package to a run, as go generate does.

func annotated(pkg, methods string) string {
	return "package " + pkg + "\n\ntype S interface {\n" + methods + "\n}\n"
}

func program(imports ...string) string {
	source := "package main\n\n"
	for _, path := range imports {
		source += "import _ \"cases/" + path + "\"\n"
	}
	return source + "\nfunc main() {}\n"
}

const (
	readByID   = "//cache:cacheable users\nFind(id int64) string\n"
	readByName = "//cache:cacheable users\nNamed(name string) string\n"
)

func TestCollisionWithAnotherPackage(t *testing.T) {
	t.Parallel()
	const collision = "S.Find would share entries with S.Find (b/s.go:4:1)"
	m := newModule(t, "a/s.go", annotated("a", readByID), "b/s.go", annotated("b", readByID))
	assert.Contains(t, m.must(cachegen, "./a").stderr, "a/s.go:4:1: warning: "+collision, "nothing links them yet")
	assert.Equal(t, []string{"a/cache_gen.go"}, m.names())

	m.write("one/main.go", program("a"))
	m.write("two/main.go", program("b"))
	assert.Empty(t, m.must(cachegen, "./a").stderr, "they are in different programs")

	m.write("two/main.go", program("a", "b"))
	m.fails(1, "a/s.go:4:1: "+collision, "./a")
}

func TestWritesAreMatchedWithAnotherPackagesReaders(t *testing.T) {
	t.Parallel()
	m := newModule(t, "a/s.go", annotated("a", readByID), "main.go", program("a", "b"),
		"b/s.go", annotated("b", readByName+"//cache:evict users\nDrop(id int64)"))
	assert.Empty(t, m.must(cachegen, "./b").stderr)
	assert.Empty(t, m.in("a").must(cachegen).stderr)

	m.write("b/s.go", annotated("b", "//cache:evict users\nDrop(id int)\n//cache:put users key=id\nSave(id int64) bool"))
	m.fails(1, "b/s.go:4:1: key int can never match", "./b")
	m.fails(1, "b/s.go:6:1: this put stores bool", "./b")
}

func TestAnotherPackagesMistakesDoNotStopARun(t *testing.T) {
	t.Parallel()
	m := newModule(t, "a/s.go", annotated("a", readByID),
		"b/s.go", annotated("b", "//cache:evict users kye=id\nDrop(id int64)"),
		"c/s.go", annotated("c", readByName)+"func {",
		"d/s.go", "//go:build pro\n\n"+annotated("d", readByID),
		"e/s.go", annotated("e", readByID), "e/go.mod", "module other\n",
		"heir/s.go", "package heir\n\nimport \"cases/b\"\n\n//cache:config name=users\ntype S interface{ b.S }\n")
	assert.Empty(t, m.must(cachegen, "./a").stderr)
	m.fails(1, `unknown option "kye"`, "./heir")
}
