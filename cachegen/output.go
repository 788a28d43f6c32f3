package main

import (
	"bytes"
	"errors"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// change is one difference between the disk and what a run produced.
type change struct {
	path    string
	content []byte // nil: remove the file
	reason  string
}

// changes compares sources with the disk, and reports a file that is in the way.
func (a *analysis) changes(sources map[string][]byte) []change {
	ours := map[string][]byte{}
	for _, f := range a.folders {
		for _, o := range f.Outputs {
			ours[o.Path] = o.Content
		}
	}
	var changes []change
	for _, path := range slices.Sorted(maps.Keys(sources)) {
		if old, ok := ours[path]; ok {
			// Git may have checked the file out with CRLF.
			if !bytes.Equal(bytes.ReplaceAll(old, []byte("\r\n"), []byte("\n")), sources[path]) {
				changes = append(changes, change{path, sources[path], "is out of date"})
			}
		} else if _, err := os.Lstat(path); err == nil {
			a.report.Errorf(token.Position{Filename: path, Line: 1, Column: 1}, "cachegen did not write this file and will not overwrite it; rename or remove it")
		} else {
			changes = append(changes, change{path, sources[path], "is missing"})
		}
	}
	for _, path := range a.Orphans {
		changes = append(changes, change{path, nil, "has lost its directives"})
	}
	return changes
}

// apply writes every new file beside its place before it moves any, so that a
// full disk or a read-only directory leaves all the old output as it was.
func apply(changes []change) error {
	staged := map[string]string{}
	defer func() {
		for _, temp := range staged {
			_ = os.Remove(temp)
		}
	}()
	for _, c := range changes {
		if c.content == nil {
			continue
		}
		temp, err := os.CreateTemp(filepath.Dir(c.path), ".cachegen-*")
		if err != nil {
			return err
		}
		staged[c.path] = temp.Name()
		_, err = temp.Write(c.content)
		if err := errors.Join(err, temp.Chmod(0o644), temp.Close()); err != nil {
			return err
		}
	}
	for _, c := range changes {
		var err error
		if c.content == nil {
			err = os.Remove(c.path)
		} else {
			err = os.Rename(staged[c.path], c.path)
		}
		if err != nil {
			return err
		}
		delete(staged, c.path)
	}
	return nil
}
