package rules_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/httpcache/internal/rules"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func at(d time.Duration) string { return noon.Add(d).Format(http.TimeFormat) }

// header reads fields separated by |.
func header(s string) http.Header {
	h := http.Header{}
	for field := range strings.SplitSeq(s, "|") {
		if name, value, ok := strings.Cut(field, ": "); ok {
			h.Add(name, value)
		}
	}
	return h
}

func terms(t *testing.T, fields string) *rules.Terms {
	t.Helper()
	terms, ok := rules.Judge(200, header(fields+`|ETag: "x"`), noon.Add(-time.Second), noon)
	require.True(t, ok, fields)
	return &terms
}

func TestRemainingFreshness(t *testing.T) {
	for fields, want := range map[string]time.Duration{
		"Cache-Control: max-age=60":                                 time.Minute,
		`Cache-Control: MAX-AGE="60"`:                               time.Minute,
		"Cache-Control: max-age=1, s-maxage=60":                     time.Minute,
		"Cache-Control: private, max-age=60, s-maxage=1":            time.Minute,
		"Cache-Control: max-age=60|Expires: " + at(time.Hour):       time.Minute,
		`Cache-Control: x="a, max-age=1, no-store", max-age=60`:     time.Minute,
		"Cache-Control: max-age=60|Pragma: no-cache":                time.Minute,
		"Cache-Control: max-age=60|Date: " + at(time.Hour):          time.Minute,
		"Cache-Control: max-age=120|Date: " + at(-time.Minute):      time.Minute,
		"Cache-Control: max-age=60|Age: 9, 50":                      50 * time.Second,
		"Cache-Control: max-age=99999999999999999999":               1 << 31 * time.Second,
		"Expires: " + at(time.Hour):                                 time.Hour,
		"Expires: " + at(3*time.Hour) + "|Date: " + at(2*time.Hour): time.Hour,

		"Cache-Control: max-age=60|Cache-Control: max-age=70": 0,
		"Cache-Control: max-age=-1":                           0,
		"Cache-Control: max-age":                              0,
		"Cache-Control: max-age=60, no-cache":                 0,
		"Pragma: no-cache":                                    0,
		"Expires: 0":                                          0,
		"Expires: " + at(-time.Hour):                          0,
	} {
		got := terms(t, fields)
		assert.Equal(t, want, got.Remaining(noon), fields)
		assert.Equal(t, want > 0, got.Fresh(noon), fields)
		assert.False(t, got.Fresh(noon.Add(want)), fields)
	}
	assert.True(t, terms(t, "").Fresh(noon.Add(time.Hour)))
}

func TestStorable(t *testing.T) {
	const lasting = "Cache-Control: max-age=60"
	for _, tt := range []struct {
		status int
		fields string
		want   bool
	}{
		{200, "", true}, {404, "", true}, {301, "", true}, {302, "", false}, {302, lasting, true},
		{206, lasting, false}, {304, lasting, false}, {401, lasting, false}, {429, lasting, false}, {500, lasting, false},
		{200, "Cache-Control: public|Cache-Control: No-Store", false},
		{200, `Cache-Control: x="oops, no-store`, false},
		{200, "Cache-Control: no-cache", false},
		{200, "Cache-Control: no-cache|Last-Modified: " + at(0), true},
		{200, "Cache-Control: public|Set-Cookie: a=b", false},
		{200, "Vary: Accept, *", false},
		{200, "Content-Range: bytes 0-1/9", false},
		{200, "Trailer: X-Sum", false},
		{200, "Content-Type: text/event-stream; charset=utf-8", false},
	} {
		_, ok := rules.Judge(tt.status, header(tt.fields), noon, noon)
		assert.Equal(t, tt.want, ok, "%d %s", tt.status, tt.fields)
	}
}

func TestAdmit(t *testing.T) {
	senders := []rules.Sender{{}, {Cookies: true}, {Credentials: true}, {Scoped: true, Cookies: true, Credentials: true}}
	for fields, want := range map[string][]bool{
		"Cache-Control: max-age=60, must-revalidate": {true, false, false, true},
		"Vary: cookie, authorization":                {true, true, false, true},
		"Cache-Control: public":                      {true, true, true, true},
		"Cache-Control: s-maxage=60":                 {true, true, true, true},
		"Cache-Control: public, private":             {false, false, false, true},
		`Cache-Control: private="X-User"`:            {false, false, false, true},
	} {
		for i, s := range senders {
			assert.Equal(t, want[i], terms(t, fields).Admit(s), "%s for %+v", fields, s)
		}
	}
}

func TestSenderOf(t *testing.T) {
	for fields, want := range map[string]rules.Sender{
		"":                          {},
		"Cookie: _ga=1; _ga=2;":     {},
		"Cookie: _ga=1; id=2":       {Cookies: true},
		"Cookie: _ga=1|Cookie: \"é": {Cookies: true},
		"Authorization: ":           {Credentials: true},
		"X-API-Key: k":              {Credentials: true},
	} {
		got := rules.SenderOf(&http.Request{Header: header(fields)}, func(name string) bool { return name == "_ga" })
		assert.Equal(t, want, got, fields)
	}
	withCertificate := &http.Request{TLS: &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{}}}}
	assert.True(t, rules.SenderOf(withCertificate, nil).Credentials)
}

func TestDemands(t *testing.T) {
	for _, tt := range []struct {
		request, response string
		age               time.Duration
		want              bool
	}{
		{"", "", 59, true}, {"", "", 60, false},
		{"no-cache", "", 0, false}, {"max-age=0", "", 0, false},
		{"max-age=10", "", 10, true}, {"max-age=10", "", 11, false},
		{"min-fresh=10", "", 50, true}, {"min-fresh=10", "", 51, false},
		{"max-stale", "", 999, true}, {"max-stale=10", "", 70, true}, {"max-stale=10", "", 71, false},
		{"max-stale", "must-revalidate", 61, false}, {"max-stale", "proxy-revalidate", 61, false},
		{"max-stale", "s-maxage=60", 61, false}, {"max-stale", "no-cache", 0, false},
	} {
		stored := terms(t, "Cache-Control: max-age=60, "+tt.response)
		got := rules.DemandsOf(header("Cache-Control: "+tt.request)).Accept(stored, noon.Add(tt.age*time.Second))
		assert.Equal(t, tt.want, got, "%+v", tt)
	}
	assert.True(t, rules.DemandsOf(header("Pragma: no-cache")).Validate())
}

func TestNotModified(t *testing.T) {
	response := header(`ETag: W/"a,b"|Last-Modified: ` + at(0))
	for request, want := range map[string]bool{
		"":                                               false,
		`If-None-Match: "x", "a,b"`:                      true,
		`If-None-Match: "x"|If-None-Match: *`:            true,
		`If-None-Match: "a"`:                             false,
		"If-Modified-Since: " + at(0):                    true,
		"If-Modified-Since: " + at(-time.Second):         false,
		"If-Modified-Since: yesterday":                   false,
		`If-None-Match: "x"|If-Modified-Since: ` + at(0): false,
	} {
		assert.Equal(t, want, rules.NotModified(header(request), 200, response), request)
	}
	assert.False(t, rules.NotModified(header("If-None-Match: *"), 404, response))
	assert.True(t, rules.NotModified(header("If-Modified-Since: "+at(0)), 200, header("Date: "+at(0))))
}

func TestVariant(t *testing.T) {
	vary := terms(t, "Vary: b, A|Vary: a|Content-Encoding: gzip").Vary
	assert.Equal(t, []string{"A", "Accept-Encoding", "B"}, vary)
	assert.Equal(t, rules.Variant(vary, header("A: 1, 2|C: 1")), rules.Variant(vary, header("A: 1|A: 2")))
	seen := map[string]bool{}
	for _, request := range []string{"", "A: ", "B: ", "A: 1", "B: 1", "A: 12", "A: 1|B: 2"} {
		v := rules.Variant(vary, header(request))
		assert.False(t, seen[v], request)
		seen[v] = true
	}
}

func FuzzNoStoreIsNeverMissed(f *testing.F) {
	for _, seed := range []string{"", "max-age=60", `a="b`, `private="a,b", ,`, `"\"`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, directives string) {
		_, ok := rules.Judge(200, http.Header{"Cache-Control": {directives + ", no-store"}}, noon, noon)
		assert.False(t, ok)
	})
}
