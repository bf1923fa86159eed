// Package formula is the one parser for model formulas, estimands and
// conditions. Its syntax, precedence and printing follow R.
package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/mi/mi/fault"
)

// Kind is the form of an expression.
type Kind uint8

// The kinds of expression.
const (
	Number  Kind = iota // Value
	Logical             // Value is 0 or 1
	Text                // Word is the content
	Column              // Word is the name
	Dot                 // every other column
	Paren               // Args[0]
	Unary               // Word is the operator
	Binary              // Word is the operator
	Call                // Word is the function
)

// Expr is a node of a parsed expression.
type Expr struct {
	Kind    Kind
	Word    string
	Value   float64
	Args    []*Expr
	Keyword string // the name under which it was passed to a call, if any
	// Knots are those that a spline has been given from data, with the boundary's first and last. They are
	// not printed, so that its columns keep their names.
	Knots []float64

	source string
	offset int
}

// Name returns an expression that refers to a column.
func Name(column string) *Expr {
	return &Expr{Kind: Column, Word: column, source: Quote(column)}
}

// Bare returns the expression inside any parentheses.
func (e *Expr) Bare() *Expr {
	for e.Kind == Paren {
		e = e.Args[0]
	}
	return e
}

// Is reports whether e has the given kind and one of the words.
func (e *Expr) Is(kind Kind, words ...string) bool {
	return e.Kind == kind && slices.Contains(words, e.Word)
}

// References returns the first mention of each column, in order.
func (e *Expr) References() []*Expr {
	var found []*Expr
	seen := map[string]bool{}
	var visit func(*Expr)
	visit = func(e *Expr) {
		if e.Kind == Column && !seen[e.Word] {
			seen[e.Word] = true
			found = append(found, e)
		}
		for _, arg := range e.Args {
			visit(arg)
		}
	}
	visit(e)
	return found
}

// Calls returns every call of a function within e, which may be nil.
func (e *Expr) Calls(function string) (calls []*Expr) {
	if e == nil {
		return nil
	}
	if e.Is(Call, function) {
		calls = append(calls, e)
	}
	for _, arg := range e.Args {
		calls = append(calls, arg.Calls(function)...)
	}
	return calls
}

// Columns returns the names of the columns that e mentions, each once.
func (e *Expr) Columns() []string {
	var names []string
	for _, reference := range e.References() {
		names = append(names, reference.Word)
	}
	return names
}

// String prints the expression as R would, which is also how terms are named.
func (e *Expr) String() string {
	var b strings.Builder
	e.print(&b)
	return b.String()
}

func (e *Expr) print(b *strings.Builder) {
	switch e.Kind {
	case Number:
		b.WriteString(formatNumber(e.Value))
	case Logical:
		b.WriteString(strings.ToUpper(strconv.FormatBool(e.Value != 0)))
	case Text:
		b.WriteString(enclose(e.Word, `"`))
	case Column:
		b.WriteString(Quote(e.Word))
	case Dot:
		b.WriteString(".")
	case Unary:
		b.WriteString(e.Word)
		e.Args[0].print(b)
	case Binary:
		e.Args[0].print(b)
		if e.Is(Binary, "/", "^", ":") {
			b.WriteString(e.Word)
		} else {
			b.WriteString(" " + e.Word + " ")
		}
		e.Args[1].print(b)
	case Paren, Call:
		b.WriteString(e.Word + "(")
		for i, arg := range e.Args {
			if i > 0 {
				b.WriteString(", ")
			}
			if arg.Keyword != "" {
				b.WriteString(Quote(arg.Keyword) + " = ")
			}
			arg.print(b)
		}
		b.WriteString(")")
	}
}

// formatNumber takes the shorter of the two notations, as R does.
func formatNumber(value float64) string {
	if math.IsInf(value, 1) {
		return "Inf"
	}
	fixed, scientific := strconv.FormatFloat(value, 'f', -1, 64), strconv.FormatFloat(value, 'e', -1, 64)
	if len(fixed) <= len(scientific) {
		return fixed
	}
	return scientific
}

// Quote returns a column name as it must be written, in backticks if need be.
func Quote(name string) string {
	if _, reserved := logicals[name]; name != "" && name != "." && !reserved && nameLength(name) == len(name) {
		return name
	}
	return enclose(name, "`")
}

func enclose(content, quote string) string {
	return quote + strings.ReplaceAll(strings.ReplaceAll(content, `\`, `\\`), quote, `\`+quote) + quote
}

// Error is a problem at a place in the user's text.
type Error struct {
	source  string
	offset  int
	problem error
}

// Errorf returns an error that points at the expression. Its code is that of an error that it wraps,
// or else invalid-formula. Options among the arguments are as for [fault.New].
func (e *Expr) Errorf(format string, args ...any) error {
	return e.Locate(problemf(format, args...))
}

// Locate returns an error that says what is wrong, and then points at the expression.
func (e *Expr) Locate(problem error) error { return &Error{e.source, e.offset, problem} }

func problemf(format string, args ...any) error {
	if cause, ok := errors.AsType[*fault.Error](fmt.Errorf(format, args...)); ok {
		return fault.New(cause.Code, cause.Option, format, args...)
	}
	return fault.New(fault.InvalidFormula, "", format, args...)
}

func (e *Error) Unwrap() error { return e.problem }

func (e *Error) Error() string {
	const context = 50
	oneLine := strings.NewReplacer("\n", " ", "\r", " ", "\t", " ")
	before, after := oneLine.Replace(e.source[:e.offset]), oneLine.Replace(e.source[e.offset:])
	if excess := runewidth.StringWidth(before) - context; excess > 0 {
		before = runewidth.TruncateLeft(before, excess, "...")
	}
	return fmt.Sprintf("%v\n  %s%s\n  %s^", e.problem, before, runewidth.Truncate(after, context-10, "..."),
		strings.Repeat(" ", runewidth.StringWidth(before)))
}
