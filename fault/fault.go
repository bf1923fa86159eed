// Package fault has the errors that the other packages return. Each has a stable code and, where
// one setting is the cause or the remedy, the option that it concerns:
//
//	if f, ok := errors.AsType[*fault.Error](err); ok && f.Code == fault.LonelyPSU { ... }
//
// A message names options neutrally. A front end calls [Word] to name them as its users write them.
package fault

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Error is a failure that a program can recognise.
type Error struct {
	// Code is the sort of failure. The message may change between releases, but the code does not.
	Code Code
	// Option is the setting to change, or empty if there is none.
	Option Option

	format string
	args   []any
	plain  error // the message with options named neutrally, and whatever it wraps
}

// New returns an [*Error] whose message is formatted as by [fmt.Errorf]. An [Option] or a [Setting]
// among the arguments, under the verb %s, is one that [Word] can rename.
func New(code Code, option Option, format string, args ...any) error {
	return &Error{Code: code, Option: option, format: format, args: args, plain: fmt.Errorf(format, args...)}
}

// Default gives an error a code, unless it has one, is nil, or is a context's. The message stays as it is.
func Default(code Code, err error) error {
	_, coded := errors.AsType[*Error](err)
	if coded || err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return New(code, "", "%w", err)
}

func (e *Error) Error() string {
	if e.plain == nil {
		return string(e.Code)
	}
	return e.plain.Error()
}

// Unwrap returns the errors that the message took in with %w.
func (e *Error) Unwrap() []error { return causes(e.plain) }

func causes(err error) []error {
	switch wrapper := err.(type) { //nolint:errorlint // One level at a time is the point.
	case interface{ Unwrap() []error }:
		return wrapper.Unwrap()
	case interface{ Unwrap() error }:
		return []error{wrapper.Unwrap()}
	}
	return nil
}

// Word returns an error's message with each option in it named by the given function, however
// deeply it is wrapped. Text that only looks like an option, such as a column's name, is left alone.
// A wrapper that rewrites its cause's message must have the method Word(func(Setting) string) string.
func Word(err error, name func(Setting) string) string {
	if err == nil {
		return ""
	}
	if e, ok := err.(*Error); ok && e.plain != nil { //nolint:errorlint // The recursion does the unwrapping.
		return e.word(name)
	}
	if wrapper, ok := err.(rewriter); ok {
		return wrapper.Word(name)
	}
	message := err.Error()
	for _, cause := range causes(err) {
		if cause != nil {
			message = strings.Replace(message, cause.Error(), Word(cause, name), 1)
		}
	}
	return message
}

type rewriter interface {
	Word(name func(Setting) string) string
}

func (e *Error) word(name func(Setting) string) string {
	args := slices.Clone(e.args)
	for i, arg := range args {
		switch arg := arg.(type) {
		case Option:
			args[i] = name(Setting{Option: arg})
		case Setting:
			args[i] = name(arg)
		case error:
			args[i] = errors.New(Word(arg, name))
		}
	}
	return fmt.Errorf(e.format, args...).Error()
}
