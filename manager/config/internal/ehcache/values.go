package ehcache

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
	"github.com/cachegen/cachegen/manager/config/internal/value"
)

// Each method here reads one setting. It takes nil for a setting that is
// absent, reports one that is wrong, and returns the zero value for both.

func (r *reader) expand(raw string) (string, error) { return doc.Expand(raw, r.lookup) }

// fail reports an error of expand.
func (r *reader) fail(s *setting, err error) {
	before := len(r.report.Errors)
	r.report.Fail(s.pos, err)
	for i := before; i < len(r.report.Errors); i++ {
		n := &r.report.Errors[i]
		if n.Message = s.name + ": " + n.Message; n.Missing != "" && envName(n.Missing) != n.Missing {
			n.Message += " (the environment may spell it " + envName(n.Missing) + ")"
		}
	}
}

func (r *reader) bad(s *setting, text, problem string) {
	r.report.Errorf(s.pos, "%s: %s %s", s.name, doc.Quote(text), problem)
}

func (r *reader) text(s *setting) (string, bool) {
	if s == nil {
		return "", false
	}
	text, err := r.expand(s.raw)
	if err != nil {
		r.fail(s, err)
		return "", false
	}
	return strings.TrimSpace(text), true
}

// raw returns a setting that only a message will show, so that a variable in
// it does not matter.
func raw(s *setting) string {
	if s == nil {
		return ""
	}
	return s.raw
}

func (r *reader) isTrue(s *setting) bool {
	text, ok := r.text(s)
	if !ok {
		return false
	}
	b, err := value.Bool(text)
	if err != nil {
		r.bad(s, text, err.Error())
	}
	return b
}

// choice returns the one of allowed that s spells, in any case and with any hyphens.
func (r *reader) choice(s *setting, allowed ...string) string {
	text, ok := r.text(s)
	if !ok {
		return ""
	}
	id := idOf(strings.ReplaceAll(text, "_", ""))
	i := slices.IndexFunc(allowed, func(a string) bool { return idOf(strings.ReplaceAll(a, "_", "")) == id })
	if i < 0 {
		r.bad(s, text, "is not known; "+cmp.Or(r.report.Nearest(text, allowed), "use one of "+strings.Join(allowed, ", ")))
		return ""
	}
	return allowed[i]
}

// integer reads a whole number. Base 0 is Java's literals, as in Ehcache 2.
func (r *reader) integer(s *setting, base int) (int64, bool) {
	text, ok := r.text(s)
	if !ok {
		return 0, false
	}
	n, err := strconv.ParseInt(text, base, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) { // which gives the nearest that fits
		r.bad(s, text, "is not a whole number; write digits only, with no comma, point or unit")
		return 0, false
	}
	if decimal, err := strconv.ParseInt(text, 10, 64); err == nil && decimal != n {
		r.report.Warnf(s.pos, "%s: the leading zero makes %s octal, which is %d, as in Ehcache", s.name, text, n)
	}
	return n, true
}

// count reads a number of Ehcache 2 that may be zero but not less.
func (r *reader) count(s *setting) int64 {
	n, _ := r.integer(s, 0)
	if n < 0 {
		r.bad(s, strconv.FormatInt(n, 10), "is negative; write 0 for no limit")
	}
	return min(max(n, 0), math.MaxInt32)
}

// clamped reads a number of Ehcache 2 that is raised to zero if it is less.
func (r *reader) clamped(s *setting) int64 {
	n, _ := r.integer(s, 0)
	return min(max(n, 0), math.MaxInt32)
}

// positive reads a number of Ehcache 3, which has no use for zero.
func (r *reader) positive(s *setting) int64 {
	n, ok := r.integer(s, 10)
	if ok && n <= 0 {
		r.bad(s, strconv.FormatInt(n, 10), "is not above zero, as Ehcache 3 requires")
	}
	return max(n, 0)
}

// size reads a size of Ehcache 2: bytes or a percentage.
func (r *reader) size(s *setting) *doc.Node {
	if s == nil {
		return nil
	}
	text, ok := r.text(s)
	if ok && strings.HasSuffix(text, "%") {
		return scalar(s.pos, text)
	}
	if ok {
		n, err := value.Bytes(text)
		if err == nil && n > 0 {
			return scalar(s.pos, bytesText(n))
		}
		r.bad(s, text, cmp.Or(err, errors.New("is not a size that Ehcache allows; leave the attribute out for no limit")).Error())
	}
	return &doc.Node{Kind: doc.Bad, Pos: s.pos}
}

func bytesText(n int64) string { return strconv.FormatInt(n, 10) + "B" }

// times multiplies two positive numbers, or returns the most that there is.
func times(n, unit int64) int64 {
	if n > math.MaxInt64/unit {
		return math.MaxInt64
	}
	return n * unit
}

// setDuration sets key to n units, if that is any time at all.
func setDuration(m *doc.Node, key string, s *setting, n int64, unit time.Duration) {
	if n > 0 {
		set(m, key, s.pos, value.FormatDuration(time.Duration(times(n, int64(unit)))))
	}
}

// setCount sets key to n, if that is more than none.
func setCount(m *doc.Node, key string, s *setting, n int64) {
	if n > 0 {
		set(m, key, s.pos, min(n, math.MaxInt32))
	}
}

// setQueue sets the size of a write-behind queue. Ehcache's is unbounded by
// default; ours is never, but has to have room for a batch.
func (r *reader) setQueue(m *doc.Node, size *setting, n int64, batchSize *setting, batch int64) {
	const ours = 10_000
	if n > 0 {
		batch = min(batch, n)
	} else {
		n = max(ours, batch)
		r.report.Warnf(m.Pos, "Ehcache leaves this write-behind queue unbounded; here puts wait once it holds %d writes", n)
	}
	setCount(m, "queueSize", cmp.Or(size, &setting{pos: m.Pos}), n)
	setCount(m, "batchSize", batchSize, batch)
}

// policy maps an eviction policy. Ehcache's default is LRU, and it takes that
// for any name that it does not know.
func (r *reader) policy(out *doc.Node, s *setting) {
	policy, at := "lru", out.Pos
	if text, ok := r.text(s); ok {
		if at = s.pos; slices.Contains([]string{"lru", "lfu", "fifo", "clock", "adaptive"}, strings.ToLower(text)) {
			policy = text
		} else {
			r.report.Warnf(at, "%s: %s is not LRU, LFU, FIFO or CLOCK; LRU is used, as in Ehcache", s.name, doc.Quote(text))
		}
	}
	set(out, "policy", at, policy)
}
