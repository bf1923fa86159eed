package main

import (
	"strings"

	"github.com/mi/mi/fault"
)

// asFlag words a setting as it is typed on the command line.
func asFlag(s fault.Setting) string {
	return strings.TrimSpace("--" + strings.ReplaceAll(string(s.Option), "_", "-") + " " + s.Value)
}
