package templates

import (
	"fmt"
	"testing"

	"github.com/dave/jennifer/jen"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFormattingByShapeAgreesWithGofmt(t *testing.T) {
	f := formatter{shapes: map[string][]byte{}}
	for _, expr := range []string{
		`%[1]s+1`, `%[1]s*2+b[1:n+1]`, `"%[1]s: ʘ 1ʘ — \n\x00"+a`, `%[1]s==1.e3`, `%[1]s==0XFF||c=='é'`, `%[1]s>1E3&&z!=0x1.FP2`,
		`func(%[1]s int)bool{return %[1]s>0}`, `struct{%[1]s int}{}`, `any(%[1]s).(interface{})`, "T{\na:1,\n%[1]s:2,\n}",
	} {
		for _, name := range []string{"a", "größe", "ʘ", fmt.Sprintf("long%0100d", 0)} {
			source := fmt.Sprintf("// %[1]s wraps it with:\n//\n//\tkey=%[1]s\nfunc (d * T) %[1]s () {\nuse ("+expr+")\n}", name)
			want, err := gofmt([]byte(source))
			require.NoError(t, err)
			got, err := f.format(jen.Id(source))
			require.NoError(t, err)
			assert.Equal(t, string(want), string(got))
		}
	}
	assert.NotEmpty(t, f.shapes)
}
