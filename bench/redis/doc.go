// Package redis measures clustered caches against a redis-server that it starts.
package redis
