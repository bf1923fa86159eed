package impute

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
)

// target is a variable to impute or derive.
type target struct {
	Variable
	column  *arrowio.Column // with missing codes made missing
	created bool            // derived, and not in the input

	// Parsed from the plan; nil if not given.
	universe, derive, written *formula.Expr
	lower, upper              limit
	variances                 []float64

	// gates are the targets that its universe or derivation reads.
	gates []*target
	// open lists the missing rows that may be filled, and unknown marks those whose
	// value depends on the imputation.
	open    []int32
	unknown []bool
	// floating says that which open rows apply depends on the imputation too.
	floating bool
	observed []int32 // the rows to fit to
	groups   []group

	spec            sampler.Spec
	distinct        []float64     // observed; only the first few of a quantity
	least, greatest float64       // observed
	outsideIn       *atomic.Int64 // an imputation that left that range, or 0
	predictors      *formula.Expr
	terms           formula.Terms
	startTerms      formula.Terms // those that are known when a chain first reaches it
	// shared says that one fit serves every imputation, and x is set if one matrix does too.
	shared bool
	x      *sampler.Predictors

	derivatives []*target // derived from it, in order
	demands     *demands  // nil unless it gates a question that was answered
	record      release.Variable
}

// group is the rows of a target that one model serves.
type group struct {
	label          string
	observed, open []int32
	fit            sampler.Fit // if it is shared
}

// modelled reports whether any value is drawn for the target.
func (t *target) modelled() bool { return t.derive == nil && len(t.open) > 0 }

func (t *target) uncertain() bool { return t.unknown != nil }

// reads lists the columns that some of a target's expressions mention.
func reads(expressions ...*formula.Expr) []string {
	var columns []string
	for _, e := range expressions {
		if e != nil {
			columns = append(columns, e.Columns()...)
		}
	}
	return columns
}

// follows reports whether t's universe or derivation depends, at any remove, on the other.
func (t *target) follows(other *target) bool {
	seen := map[*target]bool{}
	var search func(*target) bool
	search = func(from *target) bool {
		if seen[from] {
			return false
		}
		seen[from] = true
		return slices.Contains(from.gates, other) || slices.ContainsFunc(from.gates, search)
	}
	return len(t.gates) > 0 && search(t)
}

// flag marks the cells that were filled to give these values, or that may be if
// there are none. In a new column those are the cells that rest on imputed ones.
func (t *target) flag(values []float64) (column *arrowio.Column, count int) {
	flags := make([]float64, t.column.Len())
	for _, row := range t.open {
		if (values == nil || !math.IsNaN(values[row])) && (!t.created || t.uncertain() && t.unknown[row]) {
			flags[row] = 1
			count++
		}
	}
	return arrowio.Booleans(release.FlagColumn(t.Name), flags), count
}
