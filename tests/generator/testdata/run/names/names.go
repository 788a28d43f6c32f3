package names

import (
	stdctx "context"
	"net/url"
	"slices"
	. "strings"
	"unsafe"

	apps "cases/run/names/apps/v1"
	"cases/run/names/core/v1"
	"cases/run/names/go-odd"
)

var manager, b, d = 1, 2, 3

type result struct{ n int }

type Names struct{ calls int }

//cache:cacheable names ttl=1h30m
func (n *Names) Locals(c stdctx.Context, cache, key, ctx, err, time, context, v, ok, args, call, len, nil int) (int, error) {
	n.calls++
	return cache + key + ctx + err + time + context + v + ok + args + call + len + nil, error(noError)
}

var noError error

//cache:cacheable names key=url.Host,b
func (n *Names) Shadow(url *url.URL, result result) (*url.URL, result) { n.calls++; return url, result }

//cache:cacheable names key=ToLower(pod.Name),decorate.Fold(style)
func (n *Names) Imports(pod v1.Pod, style decorate.Style) apps.Deployment {
	n.calls++
	return apps.Deployment{Name: pod.Name}
}

//cache:cacheable names condition="slices.ContainsFunc(ids, func(dec int) bool { return dec > n.calls-d*100 })"
func (n *Names) Literal(ids []int) int { n.calls++; return slices.Max(ids) }

//cache:cacheable größen key=größe
func (n *Names) Größe(größe uint8, 名前 string) string { n.calls++; return 名前 }

//cache:cacheable names
func (n *Names) next(s string) string { n.calls++; return ToUpper(s) }

//cache:cacheable names
func (n *Names) Select(_, _ bool) bool { n.calls++; return true }

func (n *Names) Pass(d, url, len int, _ unsafe.Pointer) *url.URL { return nil }

type 店 struct{}

//cache:cacheable 店
func (店) Get(int) int { return 1 }
