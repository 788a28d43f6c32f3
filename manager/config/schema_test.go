package config

import (
	"encoding/json"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSchemaAndReferenceHaveEveryKey(t *testing.T) {
	type object struct {
		Properties           map[string]json.RawMessage
		AdditionalProperties *bool
	}
	var root struct {
		object
		Definitions map[string]object
	}
	require.NoError(t, json.Unmarshal([]byte(Schema()), &root))
	reference, err := os.ReadFile("../../docs/config.md")
	require.NoError(t, err)

	definitions := map[reflect.Type]string{
		reflect.TypeFor[bool](): "bool", reflect.TypeFor[int](): "count",
		reflect.TypeFor[time.Duration](): "duration", reflect.TypeFor[Size](): "size",
	}
	for typ, o := range map[reflect.Type]object{
		reflect.TypeFor[Config]():      root.object,
		reflect.TypeFor[Cache]():       root.Definitions["cache"],
		reflect.TypeFor[Pool]():        root.Definitions["pool"],
		reflect.TypeFor[WriteBehind](): root.Definitions["writeBehind"],
		reflect.TypeFor[Redis]():       root.Definitions["redis"],
		reflect.TypeFor[TLS]():         root.Definitions["tls"],
	} {
		assert.Equal(t, new(false), o.AdditionalProperties, typ)
		assert.ElementsMatch(t, keysOf(fields(typ)), slices.Collect(maps.Keys(o.Properties)), typ)
		for _, f := range fields(typ) {
			assert.Contains(t, string(o.Properties[f.key]), `"description"`, f.key)
			if name, ok := definitions[typ.Field(f.index).Type]; ok {
				assert.Contains(t, string(o.Properties[f.key]), `"#/definitions/`+name+`"`, f.key)
			}
			assert.Regexp(t, `(?m)^\|[^|]*`+"`"+f.key+"`", string(reference), "docs/config.md has no row for it")
		}
	}
}
