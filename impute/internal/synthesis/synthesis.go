// Package synthesis turns synthesis into imputation (Reiter and Raghunathan 2007, section 3). It lays
// out the completed rows to fit to and, below them, blank rows to fill. That pattern is monotone, so
// each variable is drawn from the earlier ones, and universes, bounds and derivations hold as always.
package synthesis

import (
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	tables "github.com/mi/mi/internal/table"
)

// Method is a kind of synthesis.
type Method interface {
	// Replaced names the variables that are drawn, in the table's order.
	Replaced() []string
	// LayOut returns the table to impute, given one that has no missing values.
	LayOut(completed *arrowio.Table, nest int) (Layout, error)
	// Assemble makes a synthetic table from an imputation of the layout's.
	Assemble(layout Layout, drawn *arrowio.Table) (*arrowio.Table, error)
}

// Layout is a table of originals and blanks, and how to fit to it.
type Layout struct {
	Table *arrowio.Table
	// Rows says which rows of the completed table the originals are.
	Rows []int32
	// Weights is zero for the blanks. Resample, if set, weighs the originals in every fit.
	Weights, Resample []float64
	Design            survey.Spec
	Exclude           []string

	completed *arrowio.Table
}

// doubled returns some rows of the named columns and, below them, the values that a function
// gives each column. Where it gives nil they are blanks.
func doubled(table *arrowio.Table, names []string, rows []int32, blanks int,
	below func(*arrowio.Column) ([]float64, error),
) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range names {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		if column.Type() == arrowio.Other {
			continue
		}
		lower, err := below(column)
		if err != nil {
			return nil, err
		}
		if lower == nil {
			lower = slices.Repeat([]float64{math.NaN()}, blanks)
		}
		columns = append(columns, column.WithValues(append(frame.Gather(column.Values(), rows), lower...)))
	}
	joined, err := arrowio.NewTable(columns...)
	if err != nil {
		return nil, err
	}
	return (*arrowio.Table)((*tables.Table)(joined).Owning(table.Source(), nil)), nil // So that errors name the file.
}
