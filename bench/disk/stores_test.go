// Package disk measures the disk and off-heap tiers, beside raw file access and
// two embedded databases. None of them syncs.
//
//	go test ./disk -run '^$' -bench .
package disk

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"go.etcd.io/bbolt"

	"github.com/cachegen/cachegen/manager"
	"github.com/cachegen/cachegen/manager/config"
	"github.com/cachegen/cachegen/runtime/cache"
)

const valueSize = 1 << 10

// store is one contender. The result of get is valid until the next call.
type store struct {
	put   func(key int, value []byte) error
	get   func(key int) ([]byte, error)
	close func() error
}

var contenders = []struct {
	name string
	open func(b *testing.B) store
}{
	{"raw", openRaw},
	{"cachegen-disk", func(b *testing.B) store {
		return openCachegen(b, b.TempDir(), config.Cache{Disk: config.Unlimited, Persistent: true})
	}},
	{"cachegen-offheap", func(b *testing.B) store { return openCachegen(b, "", config.Cache{OffHeap: 4 << 30}) }},
	{"bbolt", openBolt},
	{"pebble", openPebble},
}

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

// openRaw has no index, checksum or allocation: a key is an offset.
func openRaw(b *testing.B) store {
	f, err := os.Create(filepath.Join(b.TempDir(), "raw"))
	check(b, err)
	buf := make([]byte, valueSize)
	return store{
		put: func(key int, value []byte) error {
			_, err := f.WriteAt(value, int64(key)*valueSize)
			return err
		},
		get: func(key int) ([]byte, error) {
			_, err := f.ReadAt(buf, int64(key)*valueSize)
			return buf, err
		},
		close: f.Close,
	}
}

// verbatim leaves encoding out of the measurement, as it is for the others.
type verbatim struct{}

func (verbatim) Encode(v []byte) ([]byte, error) { return v, nil }
func (verbatim) Decode(b []byte) ([]byte, error) { return b, nil }

var errMiss = errors.New("a miss")

// openCachegen has no heap tier, so that every call reaches the tier below.
func openCachegen(b *testing.B, dir string, c config.Cache) store {
	c.Heap = config.None
	m, err := manager.New(manager.Config{DiskDir: dir, Caches: map[string]config.Cache{"c": c}})
	check(b, err)
	blobs, err := manager.Cache(m, "c", cache.WithCodec[int, []byte](verbatim{}))
	check(b, err)
	ctx := context.Background()
	return store{
		put: func(key int, value []byte) error { return blobs.Put(ctx, key, value) },
		get: func(key int) ([]byte, error) {
			if value, ok := blobs.Get(ctx, key); ok {
				return value, nil
			}
			return nil, errMiss
		},
		close: m.Close,
	}
}

func keyBytes(key int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(key)) }

// openBolt takes a transaction for each call, as a cache would have to.
func openBolt(b *testing.B) store {
	options := &bbolt.Options{NoSync: true, NoGrowSync: true, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType}
	db, err := bbolt.Open(filepath.Join(b.TempDir(), "bolt"), 0o600, options)
	check(b, err)
	bucket := []byte("c")
	check(b, db.Update(func(tx *bbolt.Tx) error {
		_, err := tx.CreateBucket(bucket)
		return err
	}))
	return store{
		put: func(key int, value []byte) error {
			return db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(bucket).Put(keyBytes(key), value) })
		},
		get: func(key int) (value []byte, err error) {
			err = db.View(func(tx *bbolt.Tx) error {
				value = slices.Clone(tx.Bucket(bucket).Get(keyBytes(key)))
				return nil
			})
			return value, err
		},
		close: db.Close,
	}
}

// openPebble has a block cache that holds all the data, as the page cache does
// for the others.
func openPebble(b *testing.B) store {
	db, err := pebble.Open(b.TempDir(), &pebble.Options{CacheSize: 512 << 20, Logger: quiet{pebble.DefaultLogger}})
	check(b, err)
	return store{
		put: func(key int, value []byte) error { return db.Set(keyBytes(key), value, pebble.NoSync) },
		get: func(key int) ([]byte, error) {
			value, closer, err := db.Get(keyBytes(key))
			if err != nil {
				return nil, err
			}
			return slices.Clone(value), closer.Close()
		},
		close: db.Close,
	}
}

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}
