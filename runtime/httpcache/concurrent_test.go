package httpcache_test

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/httpcache"
)

// crowd gets / once for each field, all at the same instant but arriving in
// order. It returns each "body@time taken", or "" if the handler did not return.
func (s *site) crowd(fields ...string) []string {
	start, results := time.Now(), make([]string, len(fields))
	var wg sync.WaitGroup
	for i, field := range fields {
		wg.Go(func() {
			defer func() { _ = recover() }()
			results[i] = s.get("/", field) + "@" + time.Since(start).String()
		})
		synctest.Wait()
	}
	wg.Wait()
	return results
}

// slowEcho takes a second to answer with the request's value of a field.
func slowEcho(name string, fields ...string) origin {
	return func(w http.ResponseWriter, r *http.Request, _ int64) {
		time.Sleep(time.Second)
		add(w.Header(), fields...)
		fmt.Fprint(w, r.Header.Get(name))
	}
}

// firstThen runs first in the first call, and takes a second to say ok in the others.
func firstThen(first func(http.ResponseWriter)) origin {
	return func(w http.ResponseWriter, _ *http.Request, call int64) {
		if call == 1 {
			first(w)
			return
		}
		time.Sleep(time.Second)
		fmt.Fprint(w, "ok")
	}
}

func TestConcurrentMisses(t *testing.T) {
	abc := []string{"A: a", "A: b", "A: c"}
	for name, tt := range map[string]struct {
		origin   origin
		requests []string
		want     []string
		calls    int
	}{
		"share one call": {slowEcho("A"), abc, []string{"a@1s", "a@1s", "a@1s"}, 1},
		"one call for each variant": {slowEcho("A", "Vary: A"), slices.Concat(abc, abc),
			[]string{"a@1s", "b@2s", "c@2s", "a@1s", "b@2s", "c@2s"}, 3},
		"private":    {slowEcho("A", "Cache-Control: private"), abc, []string{"a@1s", "b@2s", "c@2s"}, 3},
		"Set-Cookie": {slowEcho("A", "Set-Cookie: a=b"), abc, []string{"a@1s", "b@2s", "c@2s"}, 3},
		"users": {slowEcho("Cookie"), []string{"Cookie: a", "Cookie: b", "", ""},
			[]string{"a@1s", "b@2s", "@1s", "@1s"}, 3},
		"users of a public page": {slowEcho("Cookie", "Cache-Control: public"), []string{"Cookie: a", "Cookie: b"},
			[]string{"a@1s", "a@1s"}, 1},
		"a reload does not wait": {slowEcho("A"), []string{"", "Cache-Control: no-cache"}, []string{"@1s", "@1s"}, 2},
		"a panic passes the lead on": {firstThen(func(w http.ResponseWriter) {
			fmt.Fprint(w, "half")
			time.Sleep(time.Second)
			panic(http.ErrAbortHandler)
		}), abc, []string{"", "ok@2s", "ok@2s"}, 2},
		"so does Goexit": {firstThen(func(http.ResponseWriter) {
			time.Sleep(time.Second)
			runtime.Goexit()
		}), abc, []string{"", "ok@2s", "ok@2s"}, 2},
		"released by the header": {firstThen(func(w http.ResponseWriter) {
			time.Sleep(time.Second)
			w.Header().Set("Content-Type", "text/event-stream")
			w.WriteHeader(http.StatusOK)
			time.Sleep(time.Hour - time.Second)
		}), abc, []string{"@1h0m0s", "ok@2s", "ok@2s"}, 3},
		"released by a stream that goes on": {firstThen(func(w http.ResponseWriter) {
			w.(http.Flusher).Flush()
			time.Sleep(time.Hour)
		}), abc, []string{"@1h0m0s", "ok@2s", "ok@2s"}, 3},
		"not by one that ends soon": {firstThen(func(w http.ResponseWriter) {
			w.(http.Flusher).Flush()
			time.Sleep(time.Millisecond)
		}), abc, []string{"@1ms", "@1ms", "@1ms"}, 1},
		"released by the size limit": {firstThen(func(w http.ResponseWriter) {
			time.Sleep(time.Second)
			fmt.Fprint(w, "too large")
			time.Sleep(time.Hour - time.Second)
		}), abc, []string{"too large@1h0m0s", "ok@2s", "ok@2s"}, 3},
		"released by MaxWait": {firstThen(func(http.ResponseWriter) { time.Sleep(time.Hour) }),
			abc, []string{"@1h0m0s", "ok@6s", "ok@6s"}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSite(t, httpcache.Config{MaxBody: 8, MaxWait: 5 * time.Second}, tt.origin)
				assert.Equal(t, tt.want, s.crowd(tt.requests...))
				assert.EqualValues(t, tt.calls, s.calls.Load())
			})
		})
	}
}

func TestFailingLeadersFormNoQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, httpcache.Config{}, func(http.ResponseWriter, *http.Request, int64) {
			time.Sleep(time.Second)
			panic("broken")
		})
		start := time.Now()
		s.crowd(make([]string, 20)...)
		assert.Equal(t, 3*time.Second, time.Since(start))
	})
}

func TestNobodyWaitsForAPageKnownToBeUnshareable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		field := "Cache-Control: no-store"
		s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
			slowEcho("A", field)(w, r, call)
		})
		s.get("/")
		assert.Equal(t, []string{"a@1s", "b@1s"}, s.crowd("A: a", "A: b"))

		field = ""
		s.get("/")
		require.NoError(t, s.named.Clear(t.Context()))
		assert.Equal(t, []string{"a@1s", "a@1s"}, s.crowd("A: a", "A: b"), "it has been stored since")
	})
}

func TestNobodyWaitsForAPageThatTheCacheKeepsRefusing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s *site
		s = newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
			slowEcho("A")(w, r, call)
			assert.NoError(t, s.named.Clear(t.Context()))
		})
		assert.Equal(t, []string{"a@1s", "b@2s"}, s.crowd("A: a", "A: b"), "a waiter must not get an evicted page")
		assert.Equal(t, []string{"a@1s", "b@1s"}, s.crowd("A: a", "A: b"))
	})
}

func TestOverlappingReloadsDoNotEndSharing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, httpcache.Config{}, slowEcho("A"))
		s.crowd(slices.Repeat([]string{"Cache-Control: no-cache"}, 5)...)
		require.NoError(t, s.named.Clear(t.Context()))
		assert.Equal(t, []string{"a@1s", "a@1s"}, s.crowd("A: a", "A: b"))
	})
}

func TestEachRequestObeysItsOwnContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, _ int64) {
			fmt.Fprint(w, "half")
			select {
			case <-time.After(3 * time.Second):
				fmt.Fprint(w, " and half")
			case <-r.Context().Done():
			}
		})
		within := func(d time.Duration) int {
			ctx, cancel := context.WithTimeout(t.Context(), d)
			defer cancel()
			return s.doWith(ctx, "GET", "/").Code
		}
		go within(2 * time.Second)
		synctest.Wait()
		assert.Equal(t, http.StatusGatewayTimeout, within(time.Second))
		assert.Equal(t, []string{"half and half@4s", "half and half@4s"}, s.crowd("", ""))
		assert.EqualValues(t, 2, s.calls.Load())
	})
}

func TestWrappingTwiceDoesNotWaitForItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, httpcache.Config{}, numbered())
		s.Handler = s.Cache.Handler(s.Handler)
		assert.Equal(t, []string{"1@0s", "1@0s"}, s.crowd("", ""))
	})
}
