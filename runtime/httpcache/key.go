package httpcache

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"strings"
)

// pageKey names a place for one page.
//
// The place must be claimed before the handler runs, when its Vary is not yet
// known. So the first page of a URL, of whatever variant, goes under the key
// with no Variant. A request that it does not suit learns the Vary from it, and
// goes on to the key for its own values of those fields. No index is needed,
// and every page bears its URL's tag, so one evict finds them all.
type pageKey struct {
	TLS            bool
	Host           string
	ForwardedProto string // handlers behind a proxy build links and redirects from these
	ForwardedHost  string
	Target         string // path and query, as the client sent them
	Rewritten      string // as the handler sees them, if middleware has changed them
	Scope          string // its tag, or empty
	Variant        string
}

// flightKey keeps anonymous requests from waiting for one whose response is
// likely to be personal.
type flightKey struct {
	page       pageKey
	identified bool
}

func keyOf(r *http.Request, scope string) pageKey {
	k := pageKey{
		TLS:            r.TLS != nil,
		Host:           r.Host,
		ForwardedProto: strings.Join(r.Header["X-Forwarded-Proto"], ","),
		ForwardedHost:  strings.Join(r.Header["X-Forwarded-Host"], ","),
		Target:         r.URL.RequestURI(),
	}
	if r.RequestURI != "" && r.RequestURI != k.Target {
		k.Target, k.Rewritten = r.RequestURI, k.Target
	}
	if scope != "" {
		k.Scope = scopeTag(scope)
	}
	return k
}

// targetOf returns the URL that the client asked for, which http.StripPrefix
// and its like leave in RequestURI.
func targetOf(r *http.Request) *url.URL {
	u, err := url.ParseRequestURI(r.RequestURI)
	if err != nil {
		u = r.URL
	}
	return &url.URL{Host: r.Host, Path: u.Path, RawQuery: u.RawQuery}
}

// urlTag is the same for every spelling of a URL, and for both schemes. Keys
// keep spellings apart, since a handler may; to drop too much does no harm.
func urlTag(u *url.URL) string {
	return digest("httpcache.url:", hostOf(u)+"/"+strings.TrimPrefix(u.Path, "/")+"?"+u.RawQuery)
}

func hostOf(u *url.URL) string {
	return strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":80"), ":443")
}

func scopeTag(scope string) string { return digest("httpcache.scope:", scope) }

// digest bounds the length of a tag, and keeps a scope's name, which may be a
// secret, off the disk and out of Redis.
func digest(prefix, s string) string {
	sum := sha256.Sum256([]byte(s))
	return prefix + hex.EncodeToString(sum[:20])
}
