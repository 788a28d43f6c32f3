package logs

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestARepeatedFailureIsOneLineAndACount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		root := New(slog.New(slog.NewTextHandler(&out, nil)))
		for _, name := range []string{"a", "b", "c"} {
			root.With("cache", name).Warn("down")
		}
		root.Info("other")
		time.Sleep(quiet)
		root.Warn("down")

		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		require.Len(t, lines, 3)
		assert.Contains(t, lines[0], "msg=down cache=a")
		assert.Contains(t, lines[1], "msg=other")
		assert.Contains(t, lines[2], "msg=down suppressed=2")
	})
}
