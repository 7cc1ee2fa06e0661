//go:build !linux

package childprocess

import "os/exec"

// endWithParent does nothing here: only Linux can end a child when its parent is killed.
func endWithParent(*exec.Cmd) {}
