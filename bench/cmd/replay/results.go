package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

type results struct {
	caches []string
	series []series
}

// series holds a trace's rows, in order of capacity.
type series struct {
	trace string
	rows  []row
}

type row struct {
	capacity int
	ratios   []float64 // in percent, for each of results.caches
}

func (res results) writeTable(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(w, "trace\tcapacity\t%s\t\n", strings.Join(res.caches, "\t"))
	sums, count := make([]float64, len(res.caches)), 0.0
	for _, s := range res.series {
		for _, r := range s.rows {
			fmt.Fprintf(w, "%s\t%d\t", s.trace, r.capacity)
			for i, ratio := range r.ratios {
				fmt.Fprintf(w, "%.2f\t", ratio)
				sums[i] += ratio
			}
			fmt.Fprintln(w)
			count++
		}
	}
	fmt.Fprint(w, "mean\t\t")
	for _, sum := range sums {
		fmt.Fprintf(w, "%.2f\t", sum/count)
	}
	fmt.Fprintln(w)
	return w.Flush()
}
