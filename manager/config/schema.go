package config

import _ "embed" // for the schema

//go:embed schema.json
var schema string

// Schema returns the JSON Schema of a YAML or JSON config file, for editors.
func Schema() string { return schema }
