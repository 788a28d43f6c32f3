package engine

import "context"

// scope is what a context asks of the caches that it passes through. It is one
// value, so that a hit searches the context once.
type scope struct {
	bypass bool
	reload bool
	tx     *Tx
}

type scopeKey struct{}

// scopeOf returns the scope of ctx, without transactions that have ended.
func scopeOf(ctx context.Context) scope {
	s, ok := ctx.Value(scopeKey{}).(*scope)
	if !ok {
		return scope{}
	}
	return scope{s.bypass, s.reload, s.tx.open()}
}

func (s scope) into(ctx context.Context) context.Context {
	return context.WithValue(ctx, scopeKey{}, &s)
}

// Bypass returns a context whose reads go to the source and store nothing.
func Bypass(ctx context.Context) context.Context {
	s := scopeOf(ctx)
	s.bypass = true
	return s.into(ctx)
}

// Reload returns a context whose reads go to the source and store the result.
func Reload(ctx context.Context) context.Context {
	s := scopeOf(ctx)
	s.reload = true
	return s.into(ctx)
}
