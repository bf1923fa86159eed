package phrase

import (
	"strings"

	"github.com/mi/mi/fault"
)

// irregularFlags has the options whose flags are not spelled as their job keys are.
var irregularFlags = map[fault.Option]string{
	"constraints": "--constraint",
	"m":           "-m",
	"r":           "-r",
	"tests":       "--test",
	"predictors":  "--model",
}

// Flag words a setting as it is typed on the command line.
func Flag(s fault.Setting) string {
	name, irregular := irregularFlags[s.Option]
	if !irregular {
		name = "--" + strings.ReplaceAll(string(s.Option), "_", "-")
	}
	value := s.Value
	if strings.Contains(value, " ~ ") && !strings.HasPrefix(value, "'") {
		value = "'" + value + "'" // A formula must reach mi as one word.
	}
	return strings.TrimSpace(name + " " + value)
}

// Error words an error that a warning or a report quotes. Those name flags, however they were made.
func Error(err error) string { return fault.Word(err, Flag) }
