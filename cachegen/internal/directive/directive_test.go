package directive

import (
	"go/token"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cachegen/cachegen/cachegen/internal/diag"
)

func TestValues(t *testing.T) {
	for written, want := range map[string]string{
		`a,b.ID`:              `a,b.ID`,
		`"a == b"`:            `a == b`,
		`"a == \"b c\""`:      `a == "b c"`,
		"`a == \"b c\"`":      `a == "b c"`,
		`f("a b", ')')`:       `f("a b", ')')`,
		`"user:"+id`:          `"user:"+id`,
		`"a","b"`:             `"a","b"`,
		`'x'`:                 `'x'`,
		"id \t// a remark \"": `id`,
	} {
		var report diag.List
		d := Parse("//cache:cacheable users,admins key="+written, token.Position{}, &report)
		require.Empty(t, report.String())
		assert.Equal(t, []string{"users", "admins"}, d.Caches)
		assert.Equal(t, want, d.Options["key"].Text)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("//cache:put users key=result.ID unless=\"result == nil\"")
	f.Add("//cache:evict `a b`,c allEntries=true (")
	f.Fuzz(func(t *testing.T, comment string) {
		var report diag.List
		if d := Parse(comment, token.Position{}, &report); d != nil {
			assert.Equal(t, d.Broken, report.Errors() > 0)
		}
	})
}
