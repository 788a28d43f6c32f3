package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"sync"

	"github.com/gofrs/flock"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/medium"
	"github.com/cachegen/cachegen/runtime/stats"
)

const (
	lockName      = "cachegen.lock"
	persistentExt = ".cache"
	temporaryExt  = ".scratch"
	// minPersistent is the least limit that leaves room after the header.
	minPersistent = 8 << 10
)

var (
	temporaryName = regexp.MustCompile(`^[a-z0-9_]{0,32}-[0-9a-f]{32}\` + temporaryExt + `$`)
	errDirClosed  = errors.New("the disk directory is closed")
)

// Dir is a directory of disk tiers, which one Dir at a time may use. It is safe
// for concurrent use.
type Dir struct {
	path string       // empty if files are anonymous
	lock *flock.Flock // nil likewise

	mu     sync.Mutex        // guards the rest
	open   map[string]*Store // by cache name; nil while one is being opened
	closed bool
}

// OpenDir creates and locks a directory, and removes the non-persistent files
// that a crash left there. With an empty path, stores use nameless files in the
// system's temporary directory, and cannot be persistent.
func OpenDir(path string, log *logs.Logger) (*Dir, error) {
	d := &Dir{open: map[string]*Store{}}
	if path == "" {
		return d, nil
	}
	var err error
	if d.path, err = filepath.Abs(path); err == nil {
		err = os.MkdirAll(d.path, 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("create disk directory %s: %w", path, err)
	}
	d.lock = flock.New(filepath.Join(d.path, lockName), flock.SetPermissions(0o600))
	switch locked, err := d.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("lock disk directory %s: %w", path, err)
	case !locked:
		return nil, fmt.Errorf("disk directory %s is in use by another process, manager or stand-alone cache; give each its own", path)
	}
	if err := d.removeLeftovers(); err != nil {
		log.Warn("leftover cache files could not be removed", "error", err)
	}
	return d, nil
}

func (d *Dir) removeLeftovers() error {
	files, err := os.ReadDir(d.path)
	for _, f := range files {
		if temporaryName.MatchString(f.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(d.path, f.Name())))
		}
	}
	return err
}

// Open opens the disk tier of a cache. If it is not persistent, any file from
// an earlier, persistent run is removed, as it would miss this run's evictions.
func (d *Dir) Open(o Options) (*Store, error) {
	if err := d.claim(o.Name); err != nil {
		return nil, err
	}
	s, err := d.openStore(o)
	if err != nil {
		d.release(o.Name)
		return nil, fmt.Errorf("open disk tier: %w", err)
	}
	s.onClose = func() { d.release(o.Name) }
	s.start(o)

	d.mu.Lock()
	closed := d.closed
	d.open[o.Name] = s
	d.mu.Unlock()
	if closed {
		return nil, errors.Join(errDirClosed, s.Close(""))
	}
	return s, nil
}

func (d *Dir) openStore(o Options) (*Store, error) {
	if o.Persistent {
		return d.openPersistent(o)
	}
	var f *medium.File
	var err error
	if d.path == "" {
		f, err = medium.CreateAnonymous()
	} else if err = d.removePersistent(o.Name); err == nil {
		f, err = medium.CreateTemporary(d.file(o.Name, temporaryExt))
	}
	if err != nil {
		return nil, err
	}
	return newStore(stats.TierDisk, f, o), nil
}

func (d *Dir) openPersistent(o Options) (*Store, error) {
	switch {
	case d.path == "":
		return nil, errors.New("a persistent cache needs a directory; set diskDir")
	case o.Limit > 0 && o.Limit < minPersistent:
		return nil, fmt.Errorf("a persistent cache needs at least 8KiB of disk, not %d bytes", o.Limit)
	}
	path := d.file(o.Name, persistentExt)
	if err := checkFormat(path); err != nil {
		return nil, err
	}
	f, err := medium.OpenPersistent(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	s := newStore(stats.TierDisk, f, o)
	if err := s.recover(info.Size()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return s, nil
}

// HasFile reports whether a cache has a persistent file in a directory, which it
// neither creates nor locks. A cache that runs without a disk tier must Destroy
// such a file, which would miss its evictions.
func HasFile(dir, name string) bool {
	if dir == "" {
		return false
	}
	_, err := os.Stat((&Dir{path: dir}).file(name, persistentExt))
	return err == nil
}

// Destroy removes the persistent file of a cache that is not open, if it has one.
func (d *Dir) Destroy(name string) error {
	if err := d.claim(name); err != nil {
		return err
	}
	defer d.release(name)
	if d.path == "" {
		return nil
	}
	return d.removePersistent(name)
}

func (d *Dir) removePersistent(name string) error {
	path := d.file(name, persistentExt)
	if err := checkFormat(path); err != nil {
		return err
	}
	return medium.Remove(path)
}

// checkFormat refuses a file of a newer format, without touching it.
func checkFormat(path string) error {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer f.Close()
	if _, _, err := readHeader(f); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Close closes the stores that are still open, and unlocks the directory.
func (d *Dir) Close() error {
	d.mu.Lock()
	d.closed = true
	open := maps.Clone(d.open)
	d.mu.Unlock()
	var err error
	for _, s := range open {
		if s != nil {
			err = errors.Join(err, s.Close(""))
		}
	}
	if d.lock != nil {
		err = errors.Join(err, d.lock.Unlock())
	}
	return err
}

func (d *Dir) claim(name string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return errDirClosed
	}
	if _, ok := d.open[name]; ok {
		return fmt.Errorf("the disk tier of cache %q is open", name)
	}
	d.open[name] = nil
	return nil
}

func (d *Dir) release(name string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.open, name)
}

// file returns a path that is safe on any file system, whatever the name: a
// hint for people, then a hash that tells names apart.
func (d *Dir) file(name, ext string) string {
	hint := []byte(name[:min(len(name), 32)])
	for i, c := range hint {
		switch {
		case 'A' <= c && c <= 'Z':
			hint[i] = c - 'A' + 'a'
		case (c < 'a' || c > 'z') && (c < '0' || c > '9'):
			hint[i] = '_'
		}
	}
	sum := sha256.Sum256([]byte(name))
	return filepath.Join(d.path, fmt.Sprintf("%s-%x%s", hint, sum[:16], ext))
}
