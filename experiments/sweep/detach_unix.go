//go:build unix

package sweep

import "syscall"

// detached keeps the terminal's Ctrl-C from a command, which could otherwise die with a job submitted and its id untold.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
