package admin_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/admin"
)

func ExampleHandler() {
	m, err := manager.New(manager.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	mux := http.NewServeMux()
	mux.Handle("/debug/cache/", admin.Handler(m, admin.Options{}))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/debug/cache/?format=json", nil))
	fmt.Print(w.Body)
	// Output: {"caches":[],"pools":[],"allowClear":false}
}
