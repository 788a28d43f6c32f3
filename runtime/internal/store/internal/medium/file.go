package medium

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// private is the mode of every file.
const private = 0o600

// File is a Medium on disk.
type File struct {
	*os.File
	open      func() (*os.File, error)
	path      string // empty if the file has no name
	temporary bool
}

// OpenPersistent opens or creates a file that outlives Close.
func OpenPersistent(path string) (*File, error) {
	return start(&File{path: path, open: func() (*os.File, error) {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, private)
		if err != nil {
			return nil, err
		}
		// A restored backup may have lost its mode. Some file systems have none.
		_ = f.Chmod(private)
		if err := syncDir(filepath.Dir(path)); err != nil {
			return nil, errors.Join(err, f.Close())
		}
		return f, nil
	}})
}

// CreateTemporary creates an empty file that Close removes.
func CreateTemporary(path string) (*File, error) {
	return start(&File{path: path, temporary: true, open: func() (*os.File, error) {
		return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_TRUNC, private)
	}})
}

// CreateAnonymous creates a file in the system's temporary directory that goes
// when it is closed or the process ends, however it ends.
func CreateAnonymous() (*File, error) {
	return start(&File{open: func() (*os.File, error) {
		path := filepath.Join(os.TempDir(), "cachegen-"+rand.Text())
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|deleteOnClose, private)
		if err != nil || deleteOnClose != 0 {
			return f, err
		}
		if err := os.Remove(path); err != nil {
			return nil, errors.Join(err, f.Close())
		}
		return f, nil
	}})
}

func start(f *File) (_ *File, err error) {
	if f.File, err = f.open(); err != nil {
		return nil, err
	}
	return f, nil
}

// Replace implements Medium. Truncating needs a sound file and removing needs a
// sound directory: it tries both, and either is enough.
func (f *File) Replace() error {
	err := errors.Join(f.Truncate(0), f.Sync())
	_ = f.File.Close() // Windows cannot remove an open file
	if f.path == "" || Remove(f.path) == nil {
		err = nil
	}
	// Reopened even after a failure, so that the next attempt can truncate it.
	fresh, openErr := f.open()
	if openErr == nil {
		f.File = fresh
	}
	return errors.Join(err, openErr)
}

// Close closes the file, and removes it if it is temporary.
func (f *File) Close() error {
	err := f.File.Close()
	if f.temporary {
		if rmErr := os.Remove(f.path); !errors.Is(rmErr, fs.ErrNotExist) {
			err = errors.Join(err, rmErr)
		}
	}
	return err
}

// Remove removes a file, if it exists, so that not even a power loss brings it back.
func Remove(path string) error {
	err := os.Remove(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}
