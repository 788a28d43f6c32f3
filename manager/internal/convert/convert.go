// Package convert copies the public structs of package config into those of
// package settings, field by field of the same name.
//
// It goes by name because it cannot import config: config imports it, to hold
// a file to the rules in settings while the file's lines are still known.
package convert

import (
	"reflect"

	"github.com/cachegen/cachegen/internal/settings"
)

// Cache converts a config.Cache. A tier whose size is none is turned off.
func Cache(cache any, none int64) settings.Cache {
	c := to[settings.Cache](cache)
	if c.Heap == none {
		c.Heap, c.NoHeap = 0, true
	}
	if c.OffHeap == none {
		c.OffHeap, c.NoOffHeap = 0, true
	}
	if c.Disk == none {
		c.Disk, c.NoDisk = 0, true
	}
	return c
}

// Pool converts a config.Pool.
func Pool(pool any) settings.Pool { return to[settings.Pool](pool) }

func to[T any](src any) T {
	var dst T
	d, s := reflect.ValueOf(&dst).Elem(), reflect.ValueOf(src)
	for i := range s.NumField() {
		if from := s.Field(i); !from.IsZero() {
			if f := d.FieldByName(s.Type().Field(i).Name); f.IsValid() {
				f.Set(from.Convert(f.Type()))
			}
		}
	}
	return dst
}
