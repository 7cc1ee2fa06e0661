package childprocess

import (
	"os/exec"
	"syscall"
)

// endWithParent has the kernel kill the child if this process ends first.
func endWithParent(command *exec.Cmd) {
	if command.SysProcAttr == nil {
		command.SysProcAttr = &syscall.SysProcAttr{}
	}
	command.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
