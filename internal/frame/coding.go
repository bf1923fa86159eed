package frame

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

// Coding builds the matrix of some terms on new rows, with the columns that it had on a builder's table:
// the same levels of each factor, and the same knots of each spline.
type Coding struct {
	terms     formula.Terms
	variables []*variable
}

// Coding returns that of the terms as the table is now.
func (b *Builder) Coding(ctx context.Context, terms formula.Terms) (*Coding, error) {
	used := terms.Used()
	if err := b.Load(ctx, used, 1); err != nil {
		return nil, err
	}
	c := &Coding{terms: terms}
	for _, e := range used {
		c.variables = append(c.variables, b.variables[e.String()])
	}
	return c, nil
}

// Matrix also lists the rows in which a variable is undefined, or has a level that the coding lacks.
func (c *Coding) Matrix(ctx context.Context, table *arrowio.Table) (x *models.Matrix, undefined []int32, err error) {
	b := NewBuilder(table, nil, nil)
	for _, known := range c.variables {
		vector, err := b.eval(known.expr)
		if err != nil {
			return nil, nil, err
		}
		v := &variable{expr: known.expr, values: vector.Values, labels: known.labels}
		if known.absent != nil {
			v.markAbsent()
		}
		if known.codes != nil {
			v.values, v.codes = nil, codesAmong(known.labels, vector, known.absent != nil)
		}
		undefined = append(undefined, v.undefinedRows()...)
		if err := v.setMain(); err != nil {
			return nil, nil, err
		}
		b.variables[known.expr.String()] = v
	}
	x, err = b.Matrix(ctx, c.terms, 1)
	return x, undefined, err
}

const unknownLevel = -2

// codesAmong numbers a vector's values by their labels. A missing one has no code.
func codesAmong(labels []string, vector Vector, mayBeAbsent bool) []int32 {
	f := FactorOf(vector.Values)
	places := make([]int32, len(f.Values))
	for code, value := range f.Values {
		if places[code] = int32(slices.Index(labels, vector.TermLabel(value))); places[code] < 0 {
			places[code] = unknownLevel
		}
	}
	for row, code := range f.Codes {
		if code >= 0 {
			f.Codes[row] = places[code]
		} else if !mayBeAbsent || !IsMissing(vector.Values[row]) {
			f.Codes[row] = unknownLevel
		}
	}
	return f.Codes
}

func (v *variable) undefinedRows() (rows []int32) {
	for row, value := range v.values {
		if !IsFinite(value) {
			rows = append(rows, int32(row))
		}
	}
	for row, code := range v.codes {
		if code == unknownLevel {
			rows = append(rows, int32(row))
		}
	}
	return rows
}

// Linear returns Xβ, without any offset, for coefficients by name. A column that has none counts for nothing.
func Linear(x *models.Matrix, coefficients map[string]float64) ([]float64, error) {
	x, _ = x.WithOffset(nil) // No length is wrong for none.
	names := x.Names()
	// Root and Rows only make it a well-formed model.
	model := models.Model{Family: models.Normal, Terms: names, Rows: len(names) + 1}
	zeros := make([]float64, len(names))
	for j, name := range names {
		model.Coefficients = append(model.Coefficients, coefficients[name])
		model.Root = append(model.Root, zeros[:j+1])
	}
	predictor, err := model.On(x)
	if err != nil {
		return nil, err
	}
	return predictor.Linear(predictor.Fitted(), 0), nil
}
