// Cachegen writes caching decorators for the methods that bear //cache:
// directives.
//
//	//go:generate go tool cachegen
//
//	//cache:cacheable users key=id
//	func (s *UserService) FindByID(ctx context.Context, id int64) (*User, error)
//
// For a struct or interface T it writes CachedT and NewCachedT to cache_gen.go
// in the same package. Run cachegen -h for the flags and options, and see
// docs/directives.md for the reference.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	// The output imports these. Importing them here as well makes go get -tool
	// and go mod vendor fetch what it needs before it exists.
	_ "github.com/cachegen/cachegen/manager"
	_ "github.com/cachegen/cachegen/runtime/decorate"
)

const usage = `usage: cachegen [-wire] [-tags T] [-config FILE] [-check] [packages]
       cachegen config check FILE
       cachegen config print [-json] FILE
       cachegen config init [packages]
       cachegen config schema
`

const manual = usage + `
Cachegen writes cache_gen.go in each package (default ".") that has directives.
For a struct or interface T, it holds CachedT and NewCachedT(next, manager).

Flags:
  -wire         add Wire provider sets
  -tags T       build tags, separated by commas
  -config FILE  report cache names that FILE does not define
  -check        write nothing; exit 1, naming the files, if output is stale
  -version      print the version

Directives, in the comment above a method:
  //cache:cacheable users key=id      return the cached result, or call and store
  //cache:put users key=result.ID     call, then store
  //cache:evict users key=id          call, then remove
and above a type:
  //cache:config name=users decorator=Name

Options take Go expressions; put one that has spaces in quotes.
  key=a,b.ID        default: every parameter but the context
  space=name        keeps keys of one type apart within a cache
  condition=expr    false: the directive does nothing
  tags=expr         strings that group entries; on evict, drops the group
  each=ids          works on each item of a slice; by=result.ID finds an element's item
  unless=expr       cacheable, put: true leaves the result unstored
  ttl=30s           cacheable, put: replaces the cache's TTL
  notFound=err      cacheable: errors to cache like a result
  sync=false        cacheable: concurrent misses each call the method
  value=expr        put: what to store; default: result
  allEntries        evict: the whole cache, or the whole space
  beforeInvocation  evict: before the call, and again after it

Run cachegen config -h for the config commands.
Exit status: 0 on success, 1 on errors or stale output, 2 on bad usage.
`

// Exit statuses.
const (
	statusFailed = 1
	statusUsage  = 2
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	if len(args) > 0 && args[0] == "config" {
		return runConfig(args[1:], stdout, stderr)
	}
	var j job
	flags := flag.NewFlagSet("cachegen", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&j.wire, "wire", false, "")
	flags.StringVar(&j.tags, "tags", "", "")
	flags.StringVar(&j.config, "config", "", "")
	flags.BoolVar(&j.check, "check", false, "")
	showVersion := flags.Bool("version", false, "")
	err := flags.Parse(args)
	if err == nil {
		j.patterns, err = packagePatterns(flags.Args())
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(stdout, manual)
		return 0
	case err != nil:
		fmt.Fprintf(stderr, "cachegen: %v\n%sRun cachegen -h for more.\n", err, usage)
		return statusUsage
	case *showVersion:
		fmt.Fprintln(stdout, "cachegen", version(), runtime.Version())
		return 0
	}
	if err := j.run(stderr); err != nil {
		if !errors.Is(err, errReported) {
			fmt.Fprintf(stderr, "cachegen: %v\n", strings.TrimSpace(err.Error()))
		}
		return statusFailed
	}
	return 0
}

func packagePatterns(args []string) ([]string, error) {
	for _, arg := range args {
		if strings.HasPrefix(arg, "-") {
			return nil, fmt.Errorf("flag %s comes after a package; put flags first", arg)
		}
		if info, err := os.Stat(arg); err == nil && !info.IsDir() && strings.HasSuffix(arg, ".go") {
			return nil, fmt.Errorf("%s is a file; name its package", arg)
		}
	}
	if len(args) == 0 {
		return []string{"."}, nil
	}
	return args, nil
}

// version returns that of the module from which the command was built.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" || info.Main.Replace != nil {
		return "(devel)"
	}
	return info.Main.Version
}
