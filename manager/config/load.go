package config

import (
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/cachegen/cachegen/manager/config/internal/doc"
	"github.com/cachegen/cachegen/manager/config/internal/ehcache"
	"github.com/cachegen/cachegen/manager/config/internal/native"
	"github.com/cachegen/cachegen/manager/config/internal/text"
)

// An Option changes how a file is read.
type Option func(*options)

type options struct {
	variables map[string]string
	warn      func(Warning)
	redis     *Redis
}

// WithVariables gives values for ${name}. They come before the environment's,
// and before those of an earlier WithVariables.
func WithVariables(variables map[string]string) Option {
	return func(o *options) { maps.Copy(o.variables, variables) }
}

// WithWarnings has warn called for each warning, in the order of the file and
// before the function that reads it returns. Without it they go to
// [slog.Default].
func WithWarnings(warn func(Warning)) Option {
	return func(o *options) { o.warn = warn }
}

// WithRedis supplies Redis to a file that has none, so that its caches may set
// cluster and Ehcache's replication maps to that. The zero Redis says that the
// program gives the manager a client of its own, and then a file's redis
// section needs no url.
func WithRedis(redis Redis) Option {
	return func(o *options) { o.redis = &redis }
}

// Load reads and checks the file at path. It tells YAML, JSON and Ehcache 2 or
// 3 XML apart by their content.
//
// The error lists every fault in the file, one to a line, each an [*Error].
// Beside such an error, the Config holds what could be read. That serves tools;
// do not run a manager on it.
func Load(path string, opts ...Option) (Config, error) {
	f, err := os.Open(path)
	if err != nil {
		return Config{}, err
	}
	defer f.Close()
	return Read(f, path, opts...)
}

// LoadFS is [Load] for a file in fsys, such as an [embed.FS]. Paths within the
// file, such as diskDir, still refer to the operating system's files.
func LoadFS(fsys fs.FS, path string, opts ...Option) (Config, error) {
	f, err := fsys.Open(path)
	if err != nil {
		return Config{}, err
	}
	defer f.Close()
	return Read(f, path, opts...)
}

// Read is [Load] for the content of r. Messages call it by name.
func Read(r io.Reader, name string, opts ...Option) (Config, error) {
	o := options{variables: map[string]string{}}
	for _, opt := range opts {
		opt(&o)
	}
	data, err := io.ReadAll(io.LimitReader(r, doc.MaxBytes+1))
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", name, err)
	}
	var c Config
	var report doc.Report
	if root := o.parse(data, name, &report); root != nil {
		c = o.build(root, &report)
	}
	return c, deliver(name, report, o.warn)
}

func (o *options) parse(data []byte, name string, report *doc.Report) *doc.Node {
	if len(data) > doc.MaxBytes {
		report.Errorf(doc.Pos{}, "the file is larger than the limit of %d MiB", doc.MaxBytes>>20)
		return nil
	}
	content := text.Decode(data, report)
	start, extension := strings.TrimSpace(content), strings.ToLower(filepath.Ext(name))
	switch {
	case start == "":
		// More likely a copy that failed or is under way than a wish for defaults.
		report.Errorf(doc.Pos{Line: 1}, "the file is empty; write {} to ask for the defaults")
		return nil
	case start[0] == '<' && !strings.HasPrefix(start, "<<"), extension == ".xml" && strings.Contains(start, "</"):
		return ehcache.Read(content, o.lookup, o.redis != nil, report)
	case strings.ContainsAny(start[:1], "{[/") && (extension == ".json" || native.IsJSON(content)):
		return native.JSON(content, o.lookup, report)
	}
	return native.YAML(content, o.lookup, report)
}

func (o *options) lookup(name string) (string, bool) {
	if v, ok := o.variables[name]; ok {
		return v, true
	}
	return os.LookupEnv(name)
}

// build decodes root, and gives each fault of the result its place in the file.
func (o *options) build(root *doc.Node, report *doc.Report) Config {
	var c Config
	d := newDecoder(report)
	d.decode(root, reflect.ValueOf(&c).Elem(), nil, field{})
	if c.Redis == nil {
		c.Redis = o.redis.clone()
	}
	r := newResolver(c, o.redis != nil && !o.redis.hasAddress())
	r.incomplete = d.incomplete
	r.resolve()
	for _, f := range r.faults {
		report.Errors = append(report.Errors, doc.Note{Pos: d.placeOf(f.source), Message: f.Error(), Missing: f.missing})
	}
	for _, f := range r.warnings {
		report.Warnf(d.placeOf(f.source), "%v", f)
	}
	return c
}
