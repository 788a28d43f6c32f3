package config_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/manager/internal/resolve"
)

// read reads text as a file called f, and returns its warnings too.
func read(text string, opts ...config.Option) (c config.Config, warnings []string, err error) {
	opts = append(opts, config.WithWarnings(func(w config.Warning) { warnings = append(warnings, w.String()) }))
	c, err = config.Read(strings.NewReader(text), "f", opts...)
	return c, warnings, err
}

// group returns what a manager would be given for text, which has to load.
func group(t *testing.T, text string, opts ...config.Option) settings.Group {
	t.Helper()
	c, _, err := read(text, opts...)
	require.NoError(t, err)
	g, err := resolve.Group(c, c.Redis != nil)
	require.NoError(t, err)
	return g
}

// assertLines checks that there is one line for each of want, that contains it.
func assertLines(t *testing.T, lines, want []string) {
	t.Helper()
	require.Len(t, lines, len(want), strings.Join(lines, "\n"))
	for i := range want {
		assert.Contains(t, lines[i], want[i])
	}
}

func assertErrors(t *testing.T, text string, want ...string) {
	t.Helper()
	_, _, err := read(text)
	require.Error(t, err)
	assertLines(t, strings.Split(err.Error(), "\n"), want)
}

func vars(pairs ...string) config.Option {
	m := map[string]string{}
	for i := 0; i < len(pairs); i += 2 {
		m[pairs[i]] = pairs[i+1]
	}
	return config.WithVariables(m)
}
