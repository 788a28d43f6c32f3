// Replay runs access traces through each of cachegen's eviction policies and
// through other Go caches, and prints their hit ratios.
//
//	replay [-caches a,b] [-sizes n,n] [-svg FILE] TRACE[=n,n]...
//
// A trace is a text file, plain or gzipped, with one key on each line. Blank
// lines are skipped. Capacities are in entries: those after a trace's name, or
// else those of -sizes, or else 1%, 5% and 25% of the trace's distinct keys.
//
// One goroutine gets each key, and puts it on a miss. The column "optimum" is
// Belady's policy, which knows the future and may decline to store a key.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

// run returns the exit status: 1 for a failure, 2 for bad usage.
func run(args []string, stdout, stderr io.Writer) int {
	opts, err := parseArgs(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	status := 2
	if err == nil {
		status, err = 1, replayAll(opts, stdout)
	}
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "replay:", err)
	return status
}

type options struct {
	contenders []contender
	jobs       []job
	svg        string
}

type job struct {
	path  string
	sizes []int // nil for the default
}

func parseArgs(args []string, stderr io.Writer) (opts options, err error) {
	all := contenders()
	flags := flag.NewFlagSet("replay", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	caches := flags.String("caches", strings.Join(names(all), ","), "the `names` of the caches to run")
	sizeList := flags.String("sizes", "", "`capacities` in entries (default 1%, 5% and 25% of a trace's keys)")
	flags.StringVar(&opts.svg, "svg", "", "also plot the results in this `file`")
	if err = flags.Parse(args); err == nil && flags.NArg() == 0 {
		err = errors.New("no trace given")
	}
	if err != nil {
		fmt.Fprintln(stderr, "usage: replay [flags] TRACE[=capacity,...]...\nA trace has one key on each line, and may be gzipped.")
		flags.SetOutput(stderr)
		flags.PrintDefaults()
		return opts, err
	}

	for name := range strings.SplitSeq(*caches, ",") {
		i := slices.Index(names(all), name)
		if i < 0 {
			return opts, fmt.Errorf("unknown cache %q; choose from %s", name, strings.Join(names(all), ", "))
		}
		opts.contenders = append(opts.contenders, all[i])
	}
	for _, arg := range flags.Args() {
		j, list := job{path: arg}, *sizeList
		if _, err := os.Stat(arg); err != nil { // a path may have an = of its own
			if i := strings.LastIndexByte(arg, '='); i >= 0 {
				j.path, list = arg[:i], arg[i+1:]
			}
		}
		if j.sizes, err = parseSizes(list); err != nil {
			return opts, err
		}
		opts.jobs = append(opts.jobs, j)
	}
	return opts, nil
}

func parseSizes(list string) (sizes []int, err error) {
	if list == "" {
		return nil, nil
	}
	for field := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(field)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("capacity %q is not a whole number above 0", field)
		}
		sizes = append(sizes, n)
	}
	slices.Sort(sizes)
	return slices.Compact(sizes), nil
}

func replayAll(opts options, stdout io.Writer) error {
	// A mistyped path should not surface only after minutes of replaying.
	for _, j := range opts.jobs {
		if _, err := os.Stat(j.path); err != nil {
			return err
		}
	}
	res := results{caches: names(opts.contenders)}
	for _, j := range opts.jobs {
		t, err := readTrace(j.path)
		if err != nil {
			return err
		}
		if j.sizes == nil {
			j.sizes = slices.Compact([]int{max(t.distinct/100, 1), max(t.distinct/20, 1), max(t.distinct/4, 1)})
		}
		s := series{trace: t.name}
		for _, size := range j.sizes {
			r := row{capacity: size}
			for _, c := range opts.contenders {
				hits, err := c.replay(t, size)
				if err != nil {
					return fmt.Errorf("%s on %s with %d entries: %w", c.name, t.name, size, err)
				}
				r.ratios = append(r.ratios, 100*float64(hits)/float64(len(t.keys)))
			}
			s.rows = append(s.rows, r)
		}
		res.series = append(res.series, s)
	}
	if err := res.writeTable(stdout); err != nil || opts.svg == "" {
		return err
	}
	return os.WriteFile(opts.svg, res.plot(), 0o666)
}
