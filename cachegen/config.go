package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cachegen/cachegen/manager/config"
)

const configUsage = `usage: cachegen config check [-var NAME=VALUE]... [-redis URL] FILE
       cachegen config print [-json] [-var NAME=VALUE]... [-redis URL] FILE
       cachegen config init [packages]
       cachegen config schema

check   reports every fault in a YAML, JSON or Ehcache XML file
print   writes the file with every cache resolved and passwords masked
init    writes a starter file for the caches that directives name
schema  writes the JSON Schema of the file, for editors

Each writes to standard output.

  -json             print JSON in place of YAML
  -var NAME=VALUE   a value for ${NAME}, ahead of the environment's
  -redis URL        Redis for a file that has none; "client" if the program has its own
`

// usageError is a command line that makes no sense.
type usageError struct{ error }

// runConfig runs "cachegen config" and returns its exit status.
func runConfig(args []string, stdout, stderr io.Writer) int {
	err := configCommand(args, stdout, stderr)
	usage, misused := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return 0
	case errors.Is(usage.error, flag.ErrHelp):
		fmt.Fprint(stdout, configUsage)
		return 0
	case misused:
		fmt.Fprintf(stderr, "cachegen config: %v\n%s", err, configUsage)
		return 2
	}
	fmt.Fprintln(stderr, err)
	return 1
}

func configCommand(args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return usageError{errors.New("name a command")}
	}
	command, args := args[0], args[1:]
	flags := flag.NewFlagSet(command, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	switch command {
	case "check":
		c, file, err := loadNamedConfig(flags, args, stderr)
		if err == nil {
			_, err = fmt.Fprintf(stdout, "%s: ok (caches: %d, pools: %d)\n", file, len(c.Caches), len(c.Pools))
		}
		return err
	case "print":
		asJSON := flags.Bool("json", false, "")
		c, _, err := loadNamedConfig(flags, args, stderr)
		if err != nil {
			return err
		}
		if *asJSON {
			return c.WriteJSON(stdout)
		}
		return c.WriteYAML(stdout)
	case "init":
		patterns, err := parseInterleaved(flags, args)
		if err != nil {
			return err
		}
		names, err := namedCaches(patterns)
		if err != nil {
			return err
		}
		return writeStarter(stdout, names)
	case "schema":
		if len(args) > 0 {
			return usageError{errors.New("schema takes no arguments")}
		}
		_, err := io.WriteString(stdout, config.Schema())
		return err
	case "help", "-h", "-help", "--help":
		return usageError{flag.ErrHelp}
	}
	return usageError{fmt.Errorf("unknown command %q", command)}
}

// parseInterleaved parses flags that may also follow the operands, and returns those.
func parseInterleaved(flags *flag.FlagSet, args []string) (operands []string, _ error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, usageError{err}
		}
		if flags.NArg() == 0 {
			return operands, nil
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
}

// loadNamedConfig loads the one file that args name, as their flags say.
func loadNamedConfig(flags *flag.FlagSet, args []string, stderr io.Writer) (config.Config, string, error) {
	opts := []config.Option{config.WithWarnings(func(w config.Warning) { fmt.Fprintln(stderr, w) })}
	flags.Func("var", "", func(s string) error {
		name, value, ok := strings.Cut(s, "=")
		if !ok {
			return errors.New("write NAME=VALUE")
		}
		opts = append(opts, config.WithVariables(map[string]string{name: value}))
		return nil
	})
	flags.Func("redis", "", func(url string) error {
		if url == "client" {
			url = ""
		}
		opts = append(opts, config.WithRedis(config.Redis{URL: url}))
		return nil
	})
	files, err := parseInterleaved(flags, args)
	if err != nil {
		return config.Config{}, "", err
	}
	if len(files) != 1 {
		return config.Config{}, "", usageError{fmt.Errorf("%s takes one file", flags.Name())}
	}
	c, err := config.Load(files[0], opts...)
	return c, files[0], err
}

// writeStarter writes a config file for the named caches.
func writeStarter(w io.Writer, names []string) error {
	const header = `# Check this file with: cachegen config check FILE
#
# Keys to start with, under defaults or a cache:
#   ttl: 10m            how long an entry lives after it is stored
#   tti: 1m             and after it was last used
#   maxEntries: 10000   or unlimited
#   heap: 64MiB         a limit in bytes
`
	const keys = "    ttl: 10m\n    maxEntries: 10000\n"
	var b strings.Builder
	b.WriteString(header)
	if len(names) == 0 {
		b.WriteString("defaults:\n" + strings.ReplaceAll(keys, "    ", "  "))
	} else {
		b.WriteString("caches:\n")
	}
	for _, name := range names {
		if strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789_.") != "" {
			name = fmt.Sprintf("%q", name)
		}
		fmt.Fprintf(&b, "  %s:\n%s", name, keys)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// undefinedCaches returns those of names that a manager opened on file would
// refuse. Code is often generated far from where it runs, so a variable that
// is not set, a TLS file that is not there and a lack of Redis are no faults.
func undefinedCaches(file string, names []string) ([]string, error) {
	c, err := config.Load(file, config.WithRedis(config.Redis{}), config.WithWarnings(func(config.Warning) {}))
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		err = errors.Join(slices.DeleteFunc(slices.Clone(joined.Unwrap()), func(err error) bool {
			return errors.Is(err, config.ErrEnvironment)
		})...)
	}
	if err != nil || c.CreateMissing || len(c.Caches) == 0 {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, defined := c.Caches[name]
		return defined
	}), nil
}
