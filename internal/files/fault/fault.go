// Package fault marks the errors that a user mends by changing the input, which exit with status 2.
package fault

import (
	"errors"
	"fmt"
)

type badInput struct{ error }

func (b badInput) Unwrap() error  { return b.error }
func (b badInput) BadInput() bool { return true }

// Input is fmt.Errorf for bad input.
func Input(format string, args ...any) error { return badInput{fmt.Errorf(format, args...)} }

// IsInput tells whether err, or one that it wraps, has a BadInput method.
func IsInput(err error) bool {
	var marked interface{ BadInput() bool }
	return errors.As(err, &marked)
}
