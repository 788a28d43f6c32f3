package value

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func check[T any](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		got, err := parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for text, cause := range bad {
		_, err := parse(text)
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestDuration(t *testing.T) {
	check(t, Duration,
		map[string]time.Duration{"0": 0, "1d": day, "1h 30m": 90 * time.Minute, "1.5H": 90 * time.Minute, "2 weeks": 14 * day, "P1DT1S": day + time.Second, "5µs": 5000},
		map[string]string{"30": "no unit", "1h30": "no unit", "1,5h": "comma", "-1s": "negative", "P1M": "months", "300000d": "292 years", "": "not a duration", "1y": "not a duration", "0.1ns": "zero"})
}

func TestBytes(t *testing.T) {
	check(t, Bytes,
		map[string]int64{"0": 0, "4096": 4096, "64MB": 64 << 20, "64 MiB": 64 << 20, "64Mi": 64 << 20, "1.5g": 3 << 29, "1 kB": 1024},
		map[string]string{"1,5g": "comma", "1.5": "add a unit", "9000000PB": "too large", "MB": "not a size", "1 mbit": "not a size", "1.2.3m": "not a size"})
}

func TestNumbers(t *testing.T) {
	check(t, Int, map[string]int{"010": 10, "10_000": 10_000, "1e4": 10_000, "5.0": 5}, map[string]string{"10.000": "thousands", "1.5": "whole", "1e30": "too large", "10k": "whole"})
	check(t, Fraction, map[string]float64{"0.07": 0.07, "7 %": 0.07}, map[string]string{"0,1": "comma", "some": "not a fraction"})
	check(t, Percent, map[string]float64{"12.5 %": 12.5}, map[string]string{"0%": "out of range", "101%": "out of range", "%": "not a percentage"})
}

func FuzzDuration(f *testing.F) {
	f.Add("1h30m0.5s")
	f.Add("9223372036854775807ns")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := Duration(text); err == nil {
			again, err := Duration(FormatDuration(d))
			require.NoError(t, err)
			require.Equal(t, d, again)
		}
	})
}
