package exchange

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/table"
)

// softened returns the original data with no reason for a missing value that the completed table fills.
// Stata's mi takes .a to .z for "hard" missing values, and would discard their imputations.
// The imputations keep the reasons, in their own column.
func softened(original, completed *arrowio.Table, variables []release.Variable) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, v := range variables {
		if !original.Has(table.CodesColumn(v.Name)) {
			continue
		}
		reasons, err := original.Column(table.CodesColumn(v.Name))
		if err != nil {
			return nil, err
		}
		filled, err := completed.Column(v.Name)
		if err != nil {
			return nil, err
		}
		if !reasons.HoldsMissingCodes() {
			continue
		}
		values := slices.Clone(reasons.Values())
		for row, value := range filled.Values() {
			if !math.IsNaN(value) {
				values[row] = noReason(reasons)
			}
		}
		columns = append(columns, reasons.WithValues(values))
	}
	return original.With(columns...)
}

// noReason returns the value of a row that has no reason, or NaN if every row has one.
func noReason(reasons *arrowio.Column) float64 {
	if at := slices.Index(reasons.Levels(), table.NoCode); at >= 0 {
		return float64(at)
	}
	return math.NaN()
}

// keepReasons gives every imputation the same reasons for missing values, since they are not themselves imputed.
// They are the original's, as SPSS keeps a reason in the value's own cell, which filling wipes out.
// Where the original has none they are the first imputation's, as in a file that was softened.
func (im *importer) keepReasons(reasons *arrowio.Column) {
	none := noReason(reasons)
	values := make([]float64, len(im.original))
	for place, row := range im.original {
		values[place] = reasons.Values()[row]
		if values[place] == none || math.IsNaN(values[place]) {
			values[place] = reasons.Values()[im.blocks[0][place]]
		}
	}
	im.extra = append(im.extra, reasons.WithValues(values))
}
