// Package decorate has neither the name of its directory nor one of its own.
package decorate

type Style string

func Fold(s Style) string { return string(s[:1]) }
