// Package target settles which cells of a table are to be filled, and under what rules:
// universes, bounds, derivations and constraints. It knows nothing of the models that fill them.
package target

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
)

// Request is what a plan says of one variable. impute.Variable explains the fields.
type Request struct {
	Name                   string
	Family                 sampler.Family
	Predictors             string
	Transform              string
	Variance               string
	Smooth                 bool
	Donors                 int
	Universe, Lower, Upper string
	Levels, Missing        []string
	Derive                 string
	Delta                  float64
}

// Target is a variable to impute or derive.
type Target struct {
	Name    string
	Request Request
	// Column has the observed values, with missing codes made missing.
	Column *arrowio.Column
	// Created says that the variable is derived, and was not in the input.
	Created bool

	// The request's expressions; nil if not given. Written is the right side of a model.
	Universe, Derive, Written, Variance *formula.Expr
	Lower, Upper                        Limit
	// Random has the written model's random effects, which Written leaves out.
	Random []formula.Random
	// Variances is the value of Variance in each row.
	Variances []float64

	// Gates are the targets that its universe or derivation reads.
	Gates []*Target
	Rows
	// Groups divides the rows among the models that are fitted apart.
	Groups []Group
	// Levels has those at which its default model gets random intercepts, outermost first.
	Levels []Level
	// Demands is nil unless it gates a question that was answered.
	Demands *Demands
	// Constraints is nil unless it is imputed under edit rules.
	Constraints *Constraints
	// Sharing is nil unless it has one value for each cluster.
	Sharing *Sharing

	// InLargeSet says that nothing as long as the column should be kept from one fit to the next.
	InLargeSet bool

	offered []offered
}

// Modelled reports whether any value is drawn for the target.
func (t *Target) Modelled() bool { return t.Derive == nil && len(t.Open) > 0 }

// Bounded reports whether the plan gave it a bound.
func (t *Target) Bounded() bool { return t.Request.Lower+t.Request.Upper != "" }

// Follows reports whether t's universe or derivation depends, at any remove, on the other.
func (t *Target) Follows(other *Target) bool {
	if len(t.Gates) == 0 {
		return false
	}
	seen := map[*Target]bool{}
	var search func(*Target) bool
	search = func(from *Target) bool {
		if seen[from] {
			return false
		}
		seen[from] = true
		return slices.Contains(from.Gates, other) || slices.ContainsFunc(from.Gates, search)
	}
	return search(t)
}

// BoundColumns lists the columns that its bounds read.
func (t *Target) BoundColumns() []string { return Reads(t.Lower.Expr, t.Upper.Expr) }

// RuleColumns lists the columns that its universe, derivation and bounds read, and those that its
// constraints draw before it.
func (t *Target) RuleColumns() []string {
	columns := Reads(t.Universe, t.Derive, t.Lower.Expr, t.Upper.Expr)
	for _, earlier := range t.drawnBefore() {
		columns = append(columns, earlier.Name)
	}
	return columns
}

// Record returns what the manifest says of the variable, whatever its model.
func (t *Target) Record() release.Variable {
	v := release.Variable{
		Name:     t.Name,
		Observed: t.Answered,
		Imputed:  t.FilledCells(),
		Universe: textOf(t.Universe),
		Lower:    t.Request.Lower,
		Upper:    t.Request.Upper,
		Missing:  t.Request.Missing,
		Derive:   textOf(t.Derive),
		Variance: textOf(t.Variance),
		Delta:    t.Request.Delta,
	}
	if t.Sharing != nil {
		v.SharedBy, v.Copied = t.Sharing.Columns, len(t.Sharing.Copied)
	}
	return v
}

func textOf(e *formula.Expr) string {
	if e == nil {
		return ""
	}
	return e.String()
}

// Reads lists the columns that some expressions mention. A nil one mentions none.
func Reads(expressions ...*formula.Expr) []string {
	var columns []string
	for _, e := range expressions {
		if e != nil {
			columns = append(columns, e.Columns()...)
		}
	}
	return columns
}

// FirstMissing returns the first row in which a column is missing, or −1.
func FirstMissing(column *arrowio.Column) int {
	if !math.IsNaN(floats.Sum(column.Values())) { // A vector sum is quicker than a search.
		return -1
	}
	return slices.IndexFunc(column.Values(), math.IsNaN)
}

func countMissing(column *arrowio.Column) int { return floats.Count(math.IsNaN, column.Values()) }
