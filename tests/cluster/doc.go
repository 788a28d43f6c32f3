// Package cluster tests many instances on real Redis servers, through the public API.
package cluster
