// Command speed times a generated decorator beside hand-written calls to other
// Go caches, measures the memory of each, and prints the ratios.
//
//	go run ./cmd/speed [-only REGEXP] [-rounds N] [-time D] [-cpuprofile FILE]
//
// Contenders take turns within each round, so that a disturbance falls on all
// of them, and the median of the rounds is reported.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime/pprof"
	"time"
)

func main() {
	log.SetFlags(0)
	only := flag.String("only", "", "measure only what matches this `regexp`, as \"scenario/contender\"")
	rounds := flag.Int("rounds", 11, "how many times to time each contender")
	each := flag.Duration("time", 150*time.Millisecond, "length of one timing")
	profile := flag.String("cpuprofile", "", "write a CPU profile to `file`")
	flag.Parse()
	filter, err := regexp.Compile(*only)
	if err != nil || *rounds < 1 || *each <= 0 {
		fmt.Fprintln(os.Stderr, "speed: -only must be a regular expression, and -rounds and -time positive")
		os.Exit(2)
	}
	if *profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}
	for _, s := range scenarios() {
		s.report(filter, *rounds, *each)
	}
	reportMemory(filter)
	reportScale(filter, *rounds, *each)
}

func check(err error) {
	if err != nil {
		log.Fatal("speed: ", err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
