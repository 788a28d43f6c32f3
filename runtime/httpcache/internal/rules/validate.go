package rules

import (
	"net/http"
	"strings"
)

// HasValidator reports whether a response can be validated once it is stale.
func HasValidator(h http.Header) bool { return h.Get("Etag") != "" || h.Get("Last-Modified") != "" }

// AskIfModified replaces the preconditions of a request with those that
// validate a stored response (4.3.1), or with none if stored is nil.
func AskIfModified(request, stored http.Header) {
	for condition, validator := range map[string]string{"If-None-Match": "Etag", "If-Modified-Since": "Last-Modified"} {
		delete(request, condition)
		if v := stored.Get(validator); v != "" {
			request.Set(condition, v)
		}
	}
}

// NotModified reports whether the client already has a response (4.3.2).
func NotModified(request http.Header, status int, response http.Header) bool {
	if status != http.StatusOK {
		return false
	}
	if lines := request["If-None-Match"]; len(lines) > 0 {
		etag := response.Get("Etag")
		for m := range members(lines) {
			if m == "*" || etag != "" && opaque(m) == opaque(etag) {
				return true
			}
		}
		return false
	}
	since, ok := date(request, "If-Modified-Since")
	if !ok {
		return false
	}
	field := "Last-Modified"
	if len(response[field]) == 0 {
		field = "Date"
	}
	modified, ok := date(response, field)
	return ok && !modified.After(since)
}

// Contradicts reports whether the header of a 304, or of a response to HEAD,
// describes something other than the stored response (4.3.4, 4.3.5).
func Contradicts(h, stored http.Header) bool {
	if etag := h.Get("Etag"); etag != "" {
		return opaque(etag) != opaque(stored.Get("Etag"))
	}
	modified := h.Get("Last-Modified")
	return modified != "" && modified != stored.Get("Last-Modified")
}

// opaque prepares an entity tag for weak comparison.
func opaque(etag string) string { return strings.TrimPrefix(etag, "W/") }
