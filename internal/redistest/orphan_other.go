//go:build !linux

package redistest

import "os/exec"

// dieWithParent has no portable form.
func dieWithParent(*exec.Cmd) {}
