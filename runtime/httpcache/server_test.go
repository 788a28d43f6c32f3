package httpcache_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/httpcache"
)

// server is a site on loopback.
type server struct {
	*httptest.Server
	ended chan struct{} // one for each request that the middleware has finished with
}

// unwrapOnly is outer middleware that offers its optional methods only through Unwrap.
type unwrapOnly struct{ http.ResponseWriter }

func (w unwrapOnly) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func eachServer(t *testing.T, config httpcache.Config, o origin, test func(*testing.T, *site, *server)) {
	for _, kind := range []string{"HTTP1", "HTTP2", "wrapped"} {
		t.Run(kind, func(t *testing.T) {
			s := newSite(t, config, o)
			srv := &server{ended: make(chan struct{}, 1000)}
			srv.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer func() { srv.ended <- struct{}{} }()
				if kind == "wrapped" {
					w = unwrapOnly{w}
				}
				s.ServeHTTP(w, r)
			}))
			srv.Config.ErrorLog = log.New(io.Discard, "", 0)
			if srv.EnableHTTP2 = kind == "HTTP2"; srv.EnableHTTP2 {
				srv.StartTLS()
			} else {
				srv.Start()
			}
			defer srv.Close()
			test(t, s, srv)
		})
	}
}

func (s *server) fetch(method string, fields ...string) (*http.Response, string, error) {
	defer func() { <-s.ended }()
	r, _ := http.NewRequest(method, s.URL, nil) // the URL is the server's own
	add(r.Header, fields...)
	res, err := s.Client().Do(r)
	if err != nil {
		return nil, "", err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	return res, string(body), err
}

func (s *server) get(t *testing.T, fields ...string) string {
	t.Helper()
	_, body, err := s.fetch("GET", fields...)
	assert.NoError(t, err)
	return body
}

func TestAHitLooksLikeTheMiss(t *testing.T) {
	eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, _ *http.Request, _ int64) {
		add(w.Header(), "Link: </a.css>", "Link: </b.css>", `ETag: "v1"`)
		w.WriteHeader(http.StatusEarlyHints)
		_, _ = io.WriteString(w, "<html>")
		_, _ = io.Copy(w, iotest.OneByteReader(strings.NewReader("hello")))
	}, func(t *testing.T, s *site, srv *server) {
		miss, body, err := srv.fetch("GET")
		require.NoError(t, err)
		assert.Equal(t, "<html>hello", body)
		for method, want := range map[string]string{"GET": body, "HEAD": ""} {
			hit, got, err := srv.fetch(method)
			require.NoError(t, err)
			assert.Equal(t, http.StatusOK, hit.StatusCode)
			assert.Equal(t, want, got)
			for _, name := range []string{"Link", "Etag", "Content-Type", "Content-Length"} {
				assert.Equal(t, miss.Header[name], hit.Header[name], name)
			}
		}
		res, _, err := srv.fetch("GET", `If-None-Match: "v1"`)
		require.NoError(t, err)
		assert.Equal(t, http.StatusNotModified, res.StatusCode)
		assert.EqualValues(t, 1, s.calls.Load())
	})
}

func TestStreamsWhileItCaptures(t *testing.T) {
	proceed := make(chan struct{})
	eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, _ *http.Request, _ int64) {
		rc := http.NewResponseController(w)
		assert.NoError(t, rc.SetWriteDeadline(time.Now().Add(time.Hour)))
		assert.NoError(t, rc.SetReadDeadline(time.Now().Add(time.Hour)))
		assert.NoError(t, rc.EnableFullDuplex())
		assert.NoError(t, rc.Flush())
		fmt.Fprintln(w, "first")
		w.(http.Flusher).Flush()
		<-proceed
		fmt.Fprintln(w, "second")
	}, func(t *testing.T, s *site, srv *server) {
		res, err := srv.Client().Get(srv.URL)
		require.NoError(t, err)
		defer res.Body.Close()
		body := bufio.NewReader(res.Body)
		line, _ := body.ReadString('\n')
		assert.Equal(t, "first\n", line)
		proceed <- struct{}{}
		rest, _ := io.ReadAll(body)
		assert.Equal(t, "second\n", string(rest))
		assert.Equal(t, "first\nsecond\n", srv.get(t))
		assert.EqualValues(t, 1, s.calls.Load())
	})
}

func TestHijack(t *testing.T) {
	eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		_, offered := w.(http.Hijacker)
		assert.Equal(t, r.ProtoMajor == 1, offered)
		conn, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			assert.ErrorIs(t, err, http.ErrNotSupported)
			numbered("Cache-Control: no-store")(w, r, call)
			return
		}
		defer conn.Close()
		fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n%d", call)
	}, func(t *testing.T, _ *site, srv *server) {
		assert.Equal(t, "12", srv.get(t)+srv.get(t))
	})
}

func TestMaxBody(t *testing.T) {
	for size, calls := range map[int]int64{100_000: 1, 100_001: 2} {
		want := strings.Repeat("x", size)
		eachServer(t, httpcache.Config{MaxBody: 100_000}, func(w http.ResponseWriter, _ *http.Request, _ int64) {
			_, _ = io.Copy(w, iotest.HalfReader(strings.NewReader(want)))
		}, func(t *testing.T, s *site, srv *server) {
			assert.Len(t, srv.get(t)+srv.get(t), 2*size)
			assert.Equal(t, calls, s.calls.Load())
		})
	}
}

func TestAnIncompleteResponseIsNotStored(t *testing.T) {
	for name, first := range map[string]func(http.ResponseWriter){
		"panic":      func(w http.ResponseWriter) { fmt.Fprint(w, "half"); panic("broken") },
		"late error": func(w http.ResponseWriter) { fmt.Fprint(w, "half"); http.Error(w, "broken", 500) },
		"short":      func(w http.ResponseWriter) { w.Header().Set("Content-Length", "9"); fmt.Fprint(w, "half") },
		"trailer":    func(w http.ResponseWriter) { fmt.Fprint(w, "half"); w.Header().Set(http.TrailerPrefix+"Sum", "1") },
		"failed copy": func(w http.ResponseWriter) {
			if _, ok := w.(io.ReaderFrom); !ok {
				panic(http.ErrAbortHandler) // the middleware does not see the source
			}
			_, _ = io.Copy(w, struct{ io.Reader }{io.MultiReader(strings.NewReader("half"), iotest.ErrReader(errors.New("broken")))})
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, _ *http.Request, call int64) {
				if call == 1 {
					first(w)
				} else {
					fmt.Fprint(w, "whole")
				}
			}, func(t *testing.T, _ *site, srv *server) {
				_, _, _ = srv.fetch("GET")
				assert.Equal(t, "whole", srv.get(t))
			})
		})
	}
}

func TestAClientThatLeavesStoresNothing(t *testing.T) {
	eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, call int64) {
		fmt.Fprint(w, call)
		if call == 1 {
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		}
	}, func(t *testing.T, _ *site, srv *server) {
		res, err := srv.Client().Get(srv.URL)
		require.NoError(t, err)
		res.Body.Close()
		<-srv.ended
		assert.Equal(t, "2", srv.get(t))
	})
}

func TestNoPageIsAnothersOrOlderThanAWrite(t *testing.T) {
	var version atomic.Int64
	eachServer(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request, _ int64) {
		if r.Method == http.MethodPost {
			version.Add(1)
			return
		}
		add(w.Header(), "Vary: Cookie")
		fmt.Fprintln(w, version.Load(), r.Header.Get("Cookie"))
	}, func(t *testing.T, _ *site, srv *server) {
		var wg sync.WaitGroup
		var acknowledged atomic.Int64
		version.Store(0)
		for i := range 8 {
			wg.Go(func() {
				cookie := fmt.Sprint("id=", i%3)
				for n := range 40 {
					if n%10 == i {
						_, _, err := srv.fetch("POST")
						assert.NoError(t, err)
						acknowledged.Add(1)
					}
					var got int64
					var owner string
					least := acknowledged.Load()
					_, _ = fmt.Sscan(srv.get(t, "Cookie: "+cookie), &got, &owner)
					assert.Equal(t, cookie, owner)
					assert.GreaterOrEqual(t, got, least)
				}
			})
		}
		wg.Wait()
	})
}
