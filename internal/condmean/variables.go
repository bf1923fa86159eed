// Package condmean evaluates expressions on a table whose missing values were filled with their
// conditional means, and tracks how each result depends on those means (Schafer and Schenker 2000).
//
// The method holds only for smooth functions of statistics that are linear in the filled values
// (their section 4.3), or in their squares and products (section 6.1).
package condmean

import (
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
)

// Variables is the variables of a release that hold conditional means.
type Variables []*release.Variable

// VariablesOf returns none unless the release is of conditional means.
func VariablesOf(manifest *release.Manifest) Variables {
	if !kind.Of(manifest.Kind).Means {
		return nil
	}
	var filled Variables
	for i := range manifest.Variables {
		v := &manifest.Variables[i]
		if v.Imputed > 0 && (v.Fit != nil || len(v.Classes) > 0) {
			filled = append(filled, v)
		}
	}
	return filled
}

// Among returns the variables that are named.
func (vs Variables) Among(names []string) Variables {
	return slices.DeleteFunc(slices.Clone(vs), func(v *release.Variable) bool { return !slices.Contains(names, v.Name) })
}

// NeedWholeTable reports whether any has means that rest on other rows of their clusters, which a chunk may lack.
func (vs Variables) NeedWholeTable() bool {
	return slices.ContainsFunc(vs, func(v *release.Variable) bool {
		terms, err := formula.ParseTerms(v.Formula)
		return len(v.Effects) > 0 || err == nil && slices.ContainsFunc(terms.Used(), frame.ReadsOtherRows)
	})
}

// Behind returns the variable whose means or class probabilities a column holds, or nil.
func (vs Variables) Behind(column string) *release.Variable {
	holdsClass := func(class release.Class) bool { return class.Column != "" && class.Column == column }
	for _, v := range vs {
		if v.Name == column || slices.ContainsFunc(v.Classes, holdsClass) {
			return v
		}
	}
	return nil
}

// FirstIn returns an expression's first reference to a filled column, or nil. The expression may be nil.
func (vs Variables) FirstIn(e *formula.Expr) *formula.Expr {
	if e == nil {
		return nil
	}
	for _, column := range e.References() {
		if vs.Behind(column.Word) != nil {
			return column
		}
	}
	return nil
}

// HasClasses reports whether e is a variable whose class probabilities are in the release.
func (vs Variables) HasClasses(e *formula.Expr) bool {
	e = e.Bare()
	if e.Kind != formula.Column {
		return false
	}
	v := vs.Behind(e.Word)
	return v != nil && v.Name == e.Word && len(v.Classes) > 0
}

// CheckLinear returns an error unless e is linear in the filled values, or in the indicators of their classes.
func (vs Variables) CheckLinear(e *formula.Expr) error {
	if e.Kind == formula.Column {
		if v := vs.Behind(e.Word); v != nil && v.Name != e.Word {
			return e.Locate(fault.New(fault.Unsupported, "",
				"%q holds the probabilities of a class of %q; estimate prop(%s) instead",
				e.Word, v.Name, formula.Quote(v.Name)))
		}
		return nil
	}
	var filled []int // the arguments that depend on filled values
	for i, arg := range e.Args {
		if vs.FirstIn(arg) != nil {
			filled = append(filled, i)
		}
	}
	if len(filled) > 0 && !vs.isLinearIn(e, filled) {
		at, alternative := vs.FirstIn(e), ""
		if vs.HasClasses(at) {
			alternative = "compare it with a class by ==, or "
		}
		return Refuse(e, "%s: it is not linear in %q, and a function of an expected value is not "+
			"the expected value of the function; %s", e, at.Word, alternative)
	}
	for _, i := range filled {
		if err := vs.CheckLinear(e.Args[i]); err != nil {
			return err
		}
	}
	return nil
}

// isLinearIn reports whether an operation is linear in the arguments at these positions, taken together.
func (vs Variables) isLinearIn(e *formula.Expr, filled []int) bool {
	switch {
	case e.Kind == formula.Paren, e.Kind == formula.Unary, e.Is(formula.Call, "I"), e.Is(formula.Binary, "+", "-"):
		return true
	case e.Is(formula.Binary, "*", "&", "|"):
		return len(filled) == 1
	case e.Is(formula.Binary, "/"):
		return slices.Equal(filled, []int{0})
	case e.Is(formula.Call, "ifelse"):
		return filled[0] > 0 || len(filled) == 1
	case e.Is(formula.Binary, "==", "!=", "%in%"):
		return len(filled) == 1 && vs.HasClasses(e.Args[filled[0]])
	}
	return false
}

// Refuse returns the error for what a mean release cannot support. The format says what and why,
// and ends where the advice to impute with draws begins.
func Refuse(at *formula.Expr, format string, args ...any) error {
	args = append(args, fault.Set("kind", release.Multiple))
	problem := fault.New(fault.Unsupported, "kind", "a mean release cannot support "+format+"impute with %s", args...)
	return at.Locate(problem)
}
