package score

import (
	"context"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/stack"
)

// Pair is one imputation model's scores on a stack of files.
type Pair struct {
	// Imputed has S_mis in each filled copy.
	Imputed *Rows
	// Fitted has the scores of the rows that the model was fitted to, once each.
	Fitted *Rows
}

// OnStack scores a variable's model. The weights are those of the release's own design, by row of a
// file, or nil; the fit left out the rows that have none.
func OnStack(
	ctx context.Context, s *stack.Stack, manifest *release.Manifest, v *release.Variable, weights []float64, threads int,
) (Pair, error) {
	model, err := New(ctx, s.Table, *manifest, *v, threads)
	if err != nil {
		return Pair{}, err
	}
	imputed, err := model.Imputed()
	if err != nil {
		return Pair{}, err
	}
	fitted, err := model.Fitted(func(row int) bool {
		firstCopy := s.File[row] == stack.AllFiles || s.File[row] == 0
		return firstCopy && (weights == nil || weights[s.Origin[row]] > 0)
	})
	return Pair{imputed, fitted}, err
}

// Columns lists what a variable's imputations depend on.
func Columns(v *release.Variable) []string {
	var columns []string
	if terms, err := formula.ParseTerms(v.Formula); err == nil {
		columns = terms.Columns()
	}
	return append(columns, formula.ColumnsIn(v.Derive, v.Universe, v.Variance)...)
}
