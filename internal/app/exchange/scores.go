package exchange

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/score"
)

// Scores appends what section 3 of Robins and Wang (2000) asks an imputer to supply:
// S_mis and D for each row, and Λ.
type Scores struct {
	manifest   release.Manifest
	parameters []string
	d          []*arrowio.Column // the same in every table
}

// NewScores returns the scores of a plugin release.
func NewScores(manifest release.Manifest) (*Scores, error) {
	if !kind.Of(manifest.Kind).AtFitted {
		return nil, fault.New(fault.Unsupported, "scores",
			"scores belong to a plugin release, and this is a %s one; impute with %s",
			manifest.Kind, fault.Set("kind", release.Plugin))
	}
	if !slices.ContainsFunc(manifest.Variables, func(v release.Variable) bool { return v.Fit != nil }) {
		return nil, fault.New(fault.Unsupported, "scores",
			"the release has no fitted model, so it has no scores; leave %s out", fault.Option("scores"))
	}
	return &Scores{manifest: manifest}, nil
}

func (s *Scores) beside(ctx context.Context, table *arrowio.Table) (*arrowio.Table, error) {
	weights := slices.Repeat([]float64{1}, table.Rows())
	if name := s.manifest.Design.Weights; name != "" {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		weights = column.Values()
	}
	var columns []*arrowio.Column
	first := s.d == nil
	for _, v := range s.manifest.Variables {
		if v.Fit == nil {
			continue
		}
		model, err := score.New(ctx, table, s.manifest, v, 0)
		if err != nil {
			return nil, err
		}
		imputed, errImputed := model.Imputed()
		fitted, errFitted := model.Fitted(func(row int) bool { return weights[row] > 0 })
		if err := errors.Join(errImputed, errFitted); err != nil {
			return nil, err
		}
		for _, p := range model.Parameters() {
			columns = append(columns, spread(fmt.Sprint("S_mis_", len(columns)+1), imputed.Rows, imputed.Along(p.Unit), 1, table.Rows()))
			if first {
				s.parameters = append(s.parameters, p.Name)
				s.d = append(s.d, spread(fmt.Sprint("D_", len(s.d)+1), fitted.Rows, fitted.Influence(p.Unit), float64(table.Rows()), table.Rows()))
			}
		}
	}
	columns = append(columns, s.d...)
	if at := slices.IndexFunc(columns, func(column *arrowio.Column) bool { return table.Has(column.Name()) }); at >= 0 {
		return nil, fault.New(fault.InvalidData, "scores",
			"the scores need a column %q, and the data have one; rename it and impute again", columns[at].Name())
	}
	return table.With(columns...)
}

func spread(name string, rows []int32, values []float64, scale float64, length int) *arrowio.Column {
	all := make([]float64, length)
	for i, row := range rows {
		all[row] = scale * values[i]
	}
	return arrowio.Floats(name, all)
}

// blanked zeroes S_mis in the incomplete data.
func (s *Scores) blanked(original *arrowio.Table) (*arrowio.Table, error) {
	columns := make([]*arrowio.Column, len(s.d))
	for i := range columns {
		columns[i] = spread(fmt.Sprint("S_mis_", i+1), nil, nil, 0, original.Rows())
	}
	return original.With(columns...)
}

// Lambda returns the mean of DD', with each row's parameter. It is known once the release has been exported.
func (s *Scores) Lambda() (*arrowio.Table, error) {
	positions := make([]float64, len(s.d))
	columns := []*arrowio.Column{arrowio.Categories("parameter", positions, s.parameters, false)}
	for j, d := range s.d {
		products := make([]float64, len(s.d))
		for i, other := range s.d {
			products[i] = floats.Dot(d.Values(), other.Values()) / float64(d.Len())
		}
		positions[j], columns = float64(j), append(columns, arrowio.Floats(d.Name(), products))
	}
	return arrowio.NewTable(columns...)
}
