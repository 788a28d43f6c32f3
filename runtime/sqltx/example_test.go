package sqltx_test

import (
	"context"
	"database/sql"
	"fmt"

	_ "modernc.org/sqlite"

	"github.com/cachegen/cachegen/runtime/cache"
	"github.com/cachegen/cachegen/runtime/sqltx"
)

func ExampleRun() {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		panic(err)
	}
	defer db.Close()
	names, err := cache.New[int, string](cache.Config{})
	if err != nil {
		panic(err)
	}
	defer names.Close()

	outside := context.Background()
	err = sqltx.Run(outside, db, nil, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, "CREATE TABLE users AS SELECT 1 AS id, 'admin' AS name"); err != nil {
			return err
		}
		if err := names.Put(ctx, 1, "admin"); err != nil {
			return err
		}
		_, cached := names.Get(outside, 1)
		fmt.Println("before the commit:", cached)
		return nil
	})
	if err != nil {
		panic(err)
	}
	_, cached := names.Get(outside, 1)
	fmt.Println("after it:", cached)
	// Output:
	// before the commit: false
	// after it: true
}
