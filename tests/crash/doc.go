// Package crash kills real processes that use a persistent cache, and checks
// what the next one finds. For a long run:
//
//	go test ./tests/crash -run TestKill -rounds 1000 -seed 2
package crash
