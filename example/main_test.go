package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheTourShowsWhatReachedTheDatabase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(t.Context(), flags{}, &out))
		var calls []string
		for _, m := range regexp.MustCompile(`(?m)^  (\w+\(.*\)) +(\w+) +(.*)$`).FindAllStringSubmatch(out.String(), -1) {
			calls = append(calls, strings.Join(m[1:], " "))
		}
		assert.Equal(t, []string{
			"Save(admin) database 1 admin", "Save(guest) database 2 guest", "FindByID(1) hit 1 admin",
			"GetAll() database 2 users", "GetAll() hit 2 users",
			"Update(2, author) database 2 author", "FindByID(2) hit 2 author", "GetAll() database 2 users",
			"Update(2, editor) database 2 editor", "FindByID(2) hit 2 editor", "FindByID(2) hit 2 author",
			"RemoveByID(1) database done", "FindByID(1) database not found", "FindByID(1) hit not found",
			"CountNamed(a) database 1", "CountNamed(a) hit 1", "CountNamed(a) database 1",
			"RemoveAll() database done", "FindByID(2) database not found", "GetAll() database 0 users",
		}, calls)
	})
}

func TestServeAnswersUntilInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	r, w := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- run(ctx, flags{serve: true}, w)
		w.Close()
	}()
	line, err := bufio.NewReader(r).ReadString('\n')
	require.NoError(t, err)
	base := strings.TrimSuffix(strings.Fields(line)[2], "/debug/cache/")

	call := func(method, path string) string {
		req, err := http.NewRequestWithContext(ctx, method, base+path, nil)
		require.NoError(t, err)
		resp, err := http.DefaultClient.Do(req)
		require.NoError(t, err)
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		require.NoError(t, err)
		return string(body)
	}
	assert.Contains(t, call("GET", "/users/1"), `"user1"`)
	call("PUT", "/users/1?name=renamed")
	assert.Contains(t, call("GET", "/users/1"), `"renamed"`)
	assert.Contains(t, call("GET", "/debug/cache/?format=json"), `"counts"`)
	interrupt()
	assert.NoError(t, <-done)
}
