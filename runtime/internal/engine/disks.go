package engine

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/store"
)

// disks are a Group's directories, each opened on first use. Group.admin guards them.
type disks struct {
	log     *logs.Logger
	dir     *store.Dir // the configured one, locked
	scratch *store.Dir // nameless files in the system's temporary directory
}

func (d *disks) open(path string, o store.Options) (*store.Store, error) {
	which := &d.dir
	// Ehcache files name the temporary directory as a matter of course. To lock
	// it would keep unrelated programs from running side by side.
	if path == "" || (!o.Persistent && filepath.Clean(path) == filepath.Clean(os.TempDir())) {
		which, path = &d.scratch, ""
	}
	if err := d.ensure(which, path); err != nil {
		return nil, err
	}
	return (*which).Open(o)
}

func (d *disks) destroy(path, name string) error {
	if err := d.ensure(&d.dir, path); err != nil {
		return err
	}
	return d.dir.Destroy(name)
}

func (d *disks) ensure(dir **store.Dir, path string) (err error) {
	if *dir == nil {
		*dir, err = store.OpenDir(path, d.log)
	}
	return err
}

func (d *disks) close() (err error) {
	for _, dir := range []*store.Dir{d.dir, d.scratch} {
		if dir != nil {
			err = errors.Join(err, dir.Close())
		}
	}
	return err
}
