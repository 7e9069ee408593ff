//go:build !unix

package sweep

import "syscall"

func detached() *syscall.SysProcAttr { return nil }
