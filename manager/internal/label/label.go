// Package label makes any name of a cache or pool fit to show or export.
package label

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Of returns name as valid UTF-8, keeping different names different. Either
// fault would fail a whole Prometheus scrape or OTLP batch.
func Of(name string) string {
	if utf8.ValidString(name) && !strings.HasPrefix(name, `"`) {
		return name
	}
	return strconv.Quote(name)
}
