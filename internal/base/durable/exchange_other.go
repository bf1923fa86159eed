//go:build !linux && !darwin

package durable

import "errors"

// Exchange would swap two directories in one step, which this system cannot.
func Exchange(_, _ string) error { return errors.ErrUnsupported }
