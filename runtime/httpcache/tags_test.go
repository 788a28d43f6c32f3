package httpcache

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/runtime/cache"
)

func TestAStreamThatIsNotStoredGathersNoTags(t *testing.T) {
	c, err := cache.New[string, string](cache.Config{})
	require.NoError(t, err)
	defer c.Close()
	pages, err := New(c.Named(), Config{})
	require.NoError(t, err)
	held := []string{"the handler did not run"}
	pages.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.WriteHeader(http.StatusOK)
		Tag(r.Context(), "event")
		held = enclosing(r.Context()).list()
	})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
	require.Empty(t, held)
}
