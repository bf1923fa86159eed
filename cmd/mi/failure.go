package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/app/phrase"
)

// The codes that only the command gives.
const (
	codeUsage       fault.Code = "usage"
	codeInterrupted fault.Code = "interrupted"
	codeFailed      fault.Code = "failed"
)

// internalError starts the message of a panic, here or in a worker.
const internalError = "internal error, please report it"

// workError marks an error in the work itself. Any other is wrong usage.
type workError struct {
	error
	fromJobFile bool
	warnings    []release.Warning // that were held back
}

func (e workError) Unwrap() error { return e.error }

// failure is what the user is told of an error.
type failure struct {
	Code     fault.Code        `json:"code"`
	Message  string            `json:"message"`
	Option   *fault.Option     `json:"option"`
	Warnings []release.Warning `json:"warnings,omitempty"`

	status int
}

func failureOf(err error) failure {
	work, inWork := errors.AsType[workError](err)
	f := failure{Warnings: work.warnings, status: exitFailure}
	if errors.Is(err, context.Canceled) {
		f.Code, f.Message = codeInterrupted, "interrupted; nothing was written"
		return f
	}
	if !inWork {
		f.status = exitUsage
	}
	f.Message = fault.Word(err, func(s fault.Setting) string {
		flag, key := phrase.Flag(s), job.Word(s, err)
		switch {
		case key != "" && work.fromJobFile:
			return key
		case key != "" && !isFlag(s.Option):
			return key + " in a job file"
		}
		return flag
	})
	var option fault.Option
	f.Code, option = classify(err, inWork)
	if option != "" {
		f.Option = new(job.KeyName(option))
	}
	return f
}

// isFlag reports whether any command has the option, since advice can be about another command.
func isFlag(option fault.Option) bool {
	name := strings.TrimLeft(phrase.Flag(fault.Setting{Option: option}), "-")
	return slices.ContainsFunc(newRootCommand().Commands(), func(command *cobra.Command) bool {
		flags := command.Flags()
		return flags.Lookup(name) != nil || len(name) == 1 && flags.ShorthandLookup(name) != nil
	})
}

func classify(err error, inWork bool) (fault.Code, fault.Option) {
	if inWork && strings.Contains(err.Error(), internalError) {
		return fault.Internal, ""
	}
	if coded, ok := errors.AsType[*fault.Error](err); ok {
		return coded.Code, coded.Option
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fault.InvalidOption, optionOf(invalid.GetFlag())
	}
	if empty, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return fault.InvalidOption, optionOf(empty.GetFlag())
	}
	if !inWork {
		return codeUsage, ""
	}
	if problem, ok := errors.AsType[*fs.PathError](err); ok && problem.Op == "write" { // Printing the result.
		return fault.CannotWrite, ""
	}
	return codeFailed, ""
}

func optionOf(flag *pflag.Flag) fault.Option {
	return fault.Option(strings.ReplaceAll(flag.Name, "-", "_"))
}

// print writes the failure for a person, or as one line of JSON.
func (f failure) print(w io.Writer, commandPath string, inJSON bool) {
	switch {
	case inJSON:
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(f) // There is nowhere left to report it.
	case f.status == exitUsage:
		fmt.Fprintf(w, "mi: %s\nRun '%s --help' for usage.\n", printable(f.Message, "\n\t"), commandPath)
	default:
		fmt.Fprintf(w, "mi: %s\n", printable(f.Message, "\n"))
	}
}

// wantsJSON reads the command line itself, because parsing stops at the first wrong flag.
func wantsJSON(args []string) bool {
	format := ""
	for i, arg := range args {
		if arg == "--" {
			break
		}
		if value, ok := strings.CutPrefix(arg, "--format="); ok {
			format = value
		} else if arg == "--format" && i+1 < len(args) {
			format = args[i+1]
		}
	}
	return outputFormat(format) == asJSON
}
