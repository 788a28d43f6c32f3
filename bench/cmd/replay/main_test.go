package main

import (
	"bytes"
	"compress/gzip"
	"encoding/xml"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func write(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func gzipped(t *testing.T, text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return b.String()
}

func TestTableAndPlot(t *testing.T) {
	loop := strings.Repeat("/a\r\n/b\n\n/c d\n", 4)
	plain, packed := write(t, "day=1&2.txt", loop), write(t, "packed.txt.gz", gzipped(t, loop))
	svg := filepath.Join(t.TempDir(), "plot.svg")
	var out, errs strings.Builder
	status := run([]string{"-caches", "lru,optimum", "-sizes", "3,2", "-svg", svg, plain, packed + "=1"}, &out, &errs)
	require.Zero(t, status, errs.String())
	assert.Equal(t, strings.Fields(`
		trace   capacity lru   optimum
		day=1&2 2        0.00  50.00
		day=1&2 3        75.00 75.00
		packed  1        0.00  25.00
		mean             25.00 50.00`), strings.Fields(out.String()))

	data, err := os.ReadFile(svg)
	require.NoError(t, err)
	var image struct {
		Lines []struct{} `xml:"g>polyline"`
	}
	require.NoError(t, xml.Unmarshal(data, &image))
	assert.Len(t, image.Lines, 4)
	assert.NotContains(t, string(data), "NaN")
}

func TestEveryCacheHitsAndNoneBeatsTheOptimum(t *testing.T) {
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.1, 1, 999)
	tr := &trace{distinct: 1000}
	for range 5000 {
		tr.keys = append(tr.keys, int(zipf.Uint64()))
	}
	hits := map[string]int{}
	for _, c := range contenders() {
		var err error
		hits[c.name], err = c.replay(tr, 100)
		require.NoError(t, err, c.name)
	}
	for name, n := range hits {
		assert.Greater(t, n, len(tr.keys)/3, name)
		assert.LessOrEqual(t, n, hits["optimum"], name)
	}
	assert.Equal(t, hits["golang-lru"], hits["lru"])
}

func TestBadInput(t *testing.T) {
	good, packed := write(t, "good", "1\n"), gzipped(t, "1\n2\n")
	for _, tc := range []struct {
		args    []string
		status  int
		message string
	}{
		{nil, 2, "no trace given"},
		{[]string{"-caches", "arc", good}, 2, `unknown cache "arc"`},
		{[]string{good + "=0"}, 2, `capacity "0"`},
		{[]string{good + ".missing"}, 1, "good.missing"},
		{[]string{write(t, "empty", "\n")}, 1, "no keys"},
		{[]string{write(t, "binary", "a\x00b")}, 1, "binary data"},
		{[]string{write(t, "cut.gz", packed[:len(packed)-4])}, 1, "unexpected EOF"},
	} {
		var out, errs strings.Builder
		assert.Equal(t, tc.status, run(tc.args, &out, &errs), tc.args)
		assert.Contains(t, errs.String(), tc.message)
		assert.Empty(t, out.String())
	}
}
