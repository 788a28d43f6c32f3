package config

import (
	"math"
	"math/bits"
	"strconv"
)

// Size is a number of bytes, a [Percent], [None] or [Unlimited]. Zero means
// that no size is given.
type Size int64

// Units of Size.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

const (
	// Unlimited lifts the limit of [Cache.MaxEntries] or [Cache.Disk].
	Unlimited = -1
	// None is the size of a tier that a cache does without.
	None Size = -2
)

// A percentage is stored as its distance from noPercent in billionths of the
// whole, far from any negative size that a slip could produce.
const (
	noPercent Size = math.MinInt64
	whole          = 1_000_000_000
)

// Percent returns the Size that is p percent of a cache's pool or, as a pool's
// heap, of the memory limit. A Config is valid only if 0 < p <= 100.
func Percent(p float64) Size {
	if !(p > 0 && p <= 100) {
		return noPercent
	}
	return noPercent + Size(math.Round(p*(whole/100)))
}

func (s Size) isPercent() bool { return s <= noPercent+whole }

// of returns s in bytes, taking a percentage of total.
func (s Size) of(total Size) Size {
	if !s.isPercent() {
		return s
	}
	hi, lo := bits.Mul64(uint64(max(total, 0)), uint64(s-noPercent))
	share, _ := bits.Div64(hi, lo, whole)
	return max(Size(share), 1) // zero would mean no limit
}

// String returns s exactly, as a file would give it: "64MiB", "25%", "none".
func (s Size) String() string {
	switch {
	case s == 0:
		return "0"
	case s == None:
		return "none"
	case s == Unlimited:
		return "unlimited"
	case s.isPercent():
		return strconv.FormatFloat(float64(s-noPercent)/(whole/100), 'f', -1, 64) + "%"
	}
	units := []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for len(units) > 1 && s%1024 == 0 {
		s, units = s/1024, units[1:]
	}
	return strconv.FormatInt(int64(s), 10) + units[0]
}
