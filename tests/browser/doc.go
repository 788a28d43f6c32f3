// Package browser tests the admin page in Chromium. It is a module of its own,
// so that the driver stays out of users' module graphs.
//
// The tests are skipped if no Chromium is on the PATH, unless CI is set.
//
//	go test ./...
//	go test -run Screenshots -screenshots DIR
package browser
