// Package frame evaluates parsed expressions and model formulas on a table.
package frame

import (
	"math"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/table/temporal"
)

// Kind says what a Vector's values mean.
type Kind uint8

// The kinds of Vector.
const (
	Numbers    Kind = iota
	Conditions      // 0 and 1
	Categories      // positions in Levels
)

// Vector is the value of an expression in every row. Its values may be the
// table's own, and must not be changed.
type Vector struct {
	Kind    Kind
	Values  []float64
	Levels  []string
	Ordered bool
	// Scale is set for numbers that count time.
	Scale  temporal.Scale
	column *arrowio.Column // where the values are a column's, to label them as it does
}

// undefined is the NaN of an operation such as log(−1) on values that are there.
// It is kept apart from missing values, which are left out: an undefined value
// is an error if its row is used.
var undefined = math.Float64frombits(undefinedBits)

const undefinedBits = 0x7ff8_0000_0bad_0bad

// IsMissing reports whether a value is missing, as against undefined or there.
func IsMissing(value float64) bool {
	return math.IsNaN(value) && math.Float64bits(value) != undefinedBits
}

// IsFinite reports whether a value is a number that can be summed.
func IsFinite(value float64) bool {
	return math.Abs(value) <= math.MaxFloat64
}

// blame returns the NaN that an operation on a and b is to give.
func blame(a, b float64) float64 {
	if IsMissing(a) || IsMissing(b) {
		return math.NaN()
	}
	return undefined
}

// RowError describes a value of e that is not finite in a row that is needed.
func RowError(table *arrowio.Table, e *formula.Expr, row int, value float64) error {
	problem, remedy := "undefined", "correct the data or change the expression"
	if IsMissing(value) {
		problem, remedy = "missing", "fill it in or leave the column out"
	} else if math.IsInf(value, 0) {
		problem = "infinite"
	}
	return e.Locate(fault.New(fault.InvalidData, "", "%s, row %d: %s is %s; %s",
		table.Source(), row+1, e, problem, remedy))
}

// Require returns an error, pointing at the place, for the first column that e
// mentions and the table lacks.
func Require(table *arrowio.Table, e *formula.Expr) error {
	for _, reference := range e.References() {
		if err := table.Require(reference.Word); err != nil {
			return reference.Locate(fault.Default(fault.UnknownColumn, err))
		}
	}
	return nil
}
