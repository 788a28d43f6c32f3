package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
)

// The plot is a legend above a grid of panels, one for each trace.
const (
	columns                 = 4
	panelWidth, panelHeight = 250, 240
	legendHeight            = 60
	legendColumns           = 5

	// The axes, within a panel.
	left, right, top, bottom = 42, panelWidth - 28, 28, panelHeight - 34
)

// stroke returns the SVG attributes of a cache's line, the same in every plot.
func stroke(cache string) string {
	colour := map[string]string{
		"adaptive": "#d55e00", "lru": "#009e73", "lfu": "#8c564b", "fifo": "#999933", "clock": "#56b4e9",
		"otter": "#0072b2", "theine": "#cc79a7", "ristretto": "#e6b800", "golang-lru": "#222222", "optimum": "#888888",
	}[cache]
	attrs := fmt.Sprintf(`stroke="%s" fill="none"`, colour)
	switch cache {
	case "adaptive":
		return attrs + ` stroke-width="3"`
	case "optimum", "golang-lru": // golang-lru lies on top of lru
		return attrs + ` stroke-width="1.5" stroke-dasharray="4 3"`
	}
	return attrs + ` stroke-width="1.5"`
}

// plot draws hit ratio against capacity as an SVG image.
func (res results) plot() []byte {
	var b bytes.Buffer
	width := min(max(len(res.series), 3), columns) * panelWidth
	height := legendHeight + (len(res.series)+columns-1)/columns*panelHeight
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
<text x="%d" y="18">Hit ratio (%%) against capacity (entries, log scale)</text>
`, width, height, left)
	for i, name := range res.caches {
		x, y := left+i%legendColumns*130, 36+i/legendColumns*16
		fmt.Fprintf(&b, `<path d="M%d %dh24" %s/><text x="%d" y="%d">%s</text>`+"\n", x, y, stroke(name), x+30, y+4, name)
	}
	for i, s := range res.series {
		fmt.Fprintf(&b, `<g transform="translate(%d %d)">`+"\n", i%columns*panelWidth, legendHeight+i/columns*panelHeight)
		s.plot(&b, res.caches)
		b.WriteString("</g>\n")
	}
	b.WriteString("</svg>\n")
	return b.Bytes()
}

func (s series) plot(b *bytes.Buffer, caches []string) {
	low, high := 100.0, 0.0
	for _, r := range s.rows {
		low, high = min(low, slices.Min(r.ratios)), max(high, slices.Max(r.ratios))
	}
	low = min(math.Floor(low/10)*10, 90)
	high = max(math.Ceil(high/10)*10, low+10)
	y := func(ratio float64) float64 { return bottom - (bottom-top)*(ratio-low)/(high-low) }

	first, last := float64(s.rows[0].capacity), float64(s.rows[len(s.rows)-1].capacity)
	x := func(r row) float64 {
		if first == last {
			return (left + right) / 2
		}
		return left + (right-left)*math.Log(float64(r.capacity)/first)/math.Log(last/first)
	}

	fmt.Fprintf(b, `<text x="%d" y="%d" font-weight="bold">%s</text>`+"\n", left, top-10, html.EscapeString(s.trace))
	for ratio := low; ratio <= high; ratio += 10 {
		fmt.Fprintf(b, `<path d="M%d %.1fH%d" stroke="#ddd"/><text x="%d" y="%.1f" text-anchor="end">%.0f</text>`+"\n",
			left, y(ratio), right, left-6, y(ratio)+4, ratio)
	}
	labelled := math.Inf(-1)
	for _, r := range s.rows {
		if x(r)-labelled >= 45 { // or the labels would overlap
			labelled = x(r)
			fmt.Fprintf(b, `<text x="%.1f" y="%d" text-anchor="middle">%d</text>`+"\n", labelled, bottom+16, r.capacity)
		}
	}
	for i, name := range slices.Backward(caches) { // the first is drawn on top
		fmt.Fprintf(b, `<polyline %s points="`, stroke(name))
		for _, r := range s.rows {
			fmt.Fprintf(b, "%.1f,%.1f ", x(r), y(r.ratios[i]))
			if len(s.rows) == 1 { // a point would not show
				fmt.Fprintf(b, "%.1f,%.1f ", x(r)+20, y(r.ratios[i]))
			}
		}
		b.WriteString(`"/>` + "\n")
	}
}
