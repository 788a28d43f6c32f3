package main

import "context"

//go:generate go tool cachegen

// Service does no work, so that what is timed is the cache.
//
//cache:config name=bench
type Service struct{}

// ByID is read through an integer key.
//
//cache:cacheable
func (*Service) ByID(_ context.Context, id int64) (int64, error) { return id, nil }

// ByName is read through a string key.
//
//cache:cacheable
func (*Service) ByName(_ context.Context, name string) (int64, error) { return int64(len(name)), nil }

// ByPair is read through a key of two fields.
//
//cache:cacheable
func (*Service) ByPair(_ context.Context, id int64, name string) (int64, error) {
	return id + int64(len(name)), nil
}

// Save writes what ByID reads.
//
//cache:put key=id
func (*Service) Save(_ context.Context, id int64) (int64, error) { return id, nil }
