// Package value parses durations, sizes and numbers as people type them. Its
// errors are written to follow the quoted value: `"30" has no unit; ...`.
package value

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	errComma    = errors.New("has a comma, which could mark decimals or thousands; write 1.5 or 1500")
	errNegative = errors.New("is negative; use zero or more")
	errTooLarge = errors.New("is too large")
)

// number cuts a decimal number from the front of s, or returns nil. It is
// exact, which a float is not for sizes and durations past 2^53.
func number(s string) (n *big.Rat, rest string) {
	const longest = 40
	rest = strings.TrimLeft(s, "0123456789._")
	digits := strings.ReplaceAll(s[:len(s)-len(rest)], "_", "")
	if len(digits) > longest {
		return nil, s
	}
	n, _ = new(big.Rat).SetString(digits)
	return n, strings.TrimSpace(rest)
}

// plain returns s in lower case, or why no kind of number can be read from it.
func plain(s string) (string, error) {
	s = strings.ToLower(strings.TrimSpace(s))
	if strings.Contains(s, ",") {
		return "", errComma
	}
	if strings.HasPrefix(s, "-") {
		return "", errNegative
	}
	return strings.TrimPrefix(s, "+"), nil
}

func floor(n *big.Rat) (int64, error) {
	i := new(big.Int).Quo(n.Num(), n.Denom())
	switch {
	case !i.IsInt64():
		return 0, errTooLarge
	case i.Sign() == 0 && n.Sign() != 0:
		return 0, errors.New("is so small that it would count as zero")
	}
	return i.Int64(), nil
}

// Int reads a count, such as 10000, 10_000 or 1e4.
func Int(s string) (int, error) {
	s, err := plain(s)
	if err != nil {
		return 0, err
	}
	if _, decimals, _ := strings.Cut(s, "."); len(decimals) == 3 && !strings.Contains(decimals, "e") {
		return 0, errors.New("has a point, which could mark decimals or thousands; write digits only")
	}
	n, rest := number(s)
	if power, ok := strings.CutPrefix(rest, "e"); ok && n != nil {
		if p, err := strconv.ParseUint(strings.TrimPrefix(power, "+"), 10, 6); err == nil {
			n, rest = n.Mul(n, new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(p)), nil))), ""
		}
	}
	if n == nil || rest != "" || !n.IsInt() {
		return 0, errors.New("is not a whole number")
	}
	i, err := floor(n)
	if i > math.MaxInt {
		return 0, errTooLarge
	}
	return int(i), err
}

// Fraction reads 0.1 or 10%.
func Fraction(s string) (float64, error) {
	s, err := plain(s)
	if err != nil {
		return 0, err
	}
	s, percent := strings.CutSuffix(s, "%")
	if s = strings.TrimSpace(s); percent {
		s += "e-2" // dividing would round a second time
	}
	f, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return 0, errors.New("is not a fraction; write it as in 0.1 or 10%")
	}
	return f, nil
}

// Percent reads a percentage above 0 and up to 100, such as 25% or 12.5 %.
func Percent(s string) (float64, error) {
	s, err := plain(s)
	if err != nil {
		return 0, err
	}
	n, rest := number(s)
	if n == nil || rest != "%" {
		return 0, errors.New("is not a percentage; write it as in 25%")
	}
	if p, _ := n.Float64(); p > 0 && p <= 100 {
		return p, nil
	}
	return 0, errors.New("is out of range; use more than 0% and at most 100%")
}

// Bytes reads a size, such as 4096, 64MB, 64 MiB or 1.5g. Every unit is a power
// of 1024, as in Ehcache.
func Bytes(s string) (int64, error) {
	s, err := plain(s)
	if err != nil {
		return 0, err
	}
	n, unit := number(s)
	power := -1
	switch unit {
	case "", "b", "byte", "bytes":
		power = 0
	default:
		if i := strings.IndexByte("kmgtp", unit[0]); i >= 0 && strings.Contains("ib", unit[1:]) {
			power = i + 1
		}
	}
	if n == nil || power < 0 {
		return 0, errors.New("is not a size; write it as in 512KiB, 64MiB or 1.5GiB")
	}
	if power == 0 && !n.IsInt() {
		return 0, errors.New("is not a whole number of bytes; add a unit, as in 1.5GiB")
	}
	return floor(n.Mul(n, big.NewRat(1<<(10*power), 1)))
}

const day = 24 * time.Hour

func timeUnit(name string) time.Duration {
	switch name {
	case "ns", "nanos", "nanosecond", "nanoseconds":
		return time.Nanosecond
	case "us", "µs", "μs", "micros", "microsecond", "microseconds":
		return time.Microsecond
	case "ms", "millis", "millisecond", "milliseconds":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	case "w", "week", "weeks":
		return 7 * day
	}
	return 0
}

// Duration reads 30s, 1h30m, 1d, 1.5 hours or PT10M. Only 0 needs no unit.
func Duration(s string) (time.Duration, error) {
	malformed := errors.New("is not a duration; write it as in 30s, 10m, 1h30m or 1d")
	s, err := plain(s)
	if err != nil {
		return 0, err
	}
	if iso, ok := strings.CutPrefix(s, "p"); ok {
		date, clock, _ := strings.Cut(iso, "t")
		if strings.ContainsAny(date, "ym") {
			return 0, errors.New("counts months or years, whose length varies; use days")
		}
		s = date + clock
	}
	const longest = 100
	if s == "" || len(s) > longest {
		return 0, malformed
	}
	total := new(big.Rat)
	for s != "" {
		n, rest := number(s)
		s = strings.TrimLeftFunc(rest, unicode.IsLetter)
		name := rest[:len(rest)-len(s)]
		switch {
		case n != nil && rest == "" && n.Sign() == 0:
		case n != nil && rest == "":
			return 0, errors.New("has no unit; add ms, s, m, h or d, as in 30s")
		case n == nil || timeUnit(name) == 0:
			return 0, malformed
		}
		total.Add(total, n.Mul(n, big.NewRat(int64(timeUnit(name)), 1)))
		s = strings.TrimSpace(s)
	}
	ns, err := floor(total)
	if errors.Is(err, errTooLarge) {
		return 0, fmt.Errorf("%w; the longest duration is 292 years", err)
	}
	return time.Duration(ns), err
}

// FormatDuration writes d as Duration reads it, without empty parts: 1h, not 1h0m0s.
func FormatDuration(d time.Duration) string {
	if d == 0 {
		return "0s"
	}
	var b strings.Builder
	for _, unit := range []string{"h", "m", "s", "ms", "us", "ns"} {
		if n := d / timeUnit(unit); n > 0 {
			fmt.Fprintf(&b, "%d%s", int64(n), unit)
			d %= timeUnit(unit)
		}
	}
	return b.String()
}

// Bool reads true or false, and the words that stand for them.
func Bool(s string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("is neither true nor false")
}
