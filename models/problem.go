package models

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/internal/base/kernel"
)

// problem is the data of one fit.
//
// Numeric columns are shifted to about their mean as they are packed. Forming
// X'X squares the condition number, and most of a raw column's bad conditioning
// is its distance from zero.
type problem struct {
	ctx        context.Context //nolint:containedctx // Lives for one call of Fit.
	x          *Matrix
	y          []float64
	rows       int // those of x, unless it is one chunk of many
	options    Options
	shifts     []float64
	meanWeight float64 // 0 without weights
	weighted   func(beta []float64, step irlsStep) (*sums, error)
	thinned    *pilotData   // nil until it is needed
	storage    kernel.Lease // of its passers
}

func newProblem(ctx context.Context, x *Matrix, y []float64, options Options) *problem {
	return &problem{ctx: ctx, x: x, y: y, rows: x.Rows(), options: options, shifts: x.roughMeans()}
}

// roughMeans returns each column's shift, which is zero for dummies and without an intercept.
func (x *Matrix) roughMeans() []float64 {
	shifts := make([]float64, len(x.names))
	column := 0
	for _, term := range x.terms {
		if x.Rows() > 0 && x.hasIntercept() && term.Codes == nil && term.Values != nil {
			shifts[column] = x.roughMean(term.Values)
		}
		column += len(term.Names)
	}
	return shifts
}

// roughMean averages a few hundred evenly spaced rows. It is exact for a
// constant column.
func (x *Matrix) roughMean(values []float64) float64 {
	rows := x.rows.Numbers()
	first, sum, count := values[rows[0]], 0.0, 0.0
	for i, stride := 0, len(rows)/kernel.BlockRows+1; i < len(rows); i += stride {
		sum += values[rows[i]] - first
		count++
	}
	return first + sum/count
}

// CrossProducts returns X'X. If there is an intercept the numeric columns are
// first moved to about their means, which changes no regression on them.
func (x *Matrix) CrossProducts(ctx context.Context, options Options) ([][]float64, error) {
	if x.Rows() == 0 {
		return nil, ErrTooFewRows
	}
	p := newProblem(ctx, x, nil, options)
	defer p.storage.End()
	total, err := p.weightedPasses()(nil, residuals)
	products := make([][]float64, len(x.names))
	for i := range products {
		products[i] = make([]float64, len(x.names))
		for j := range products[i] {
			products[i][j] = total.grams[0].At(i, j)
		}
	}
	return products, err
}

// score returns the column of a Gram that follows X.
func (p *problem) score(gram *kernel.Gram) []float64 {
	score := make([]float64, len(p.x.names))
	for j := range score {
		score[j] = gram.At(j, len(score))
	}
	return score
}

// factorUnweighted factors X'X, which settles which columns are aliased.
func (p *problem) factorUnweighted(gram *kernel.Gram) (*factor, error) {
	names := p.x.names
	for j := range len(names) + 1 {
		if sum := gram.At(j, j); math.IsNaN(sum) || math.IsInf(sum, 0) {
			name := "the outcome"
			if j < len(names) {
				name = fmt.Sprintf("the term %q", names[j])
			}
			return nil, fmt.Errorf("%s is missing, infinite or too large to square in some row; correct or rescale it", name)
		}
	}
	var varying []int
	for j, shift := range p.shifts {
		// A column that varies only in its last three digits is rounding noise.
		if gram.At(j, j) > 1e-26*shift*shift*gram.At(0, 0) {
			varying = append(varying, j)
		}
	}
	return newFactor(gram.At, varying), nil
}

// countClasses checks that the outcome is classes numbered from 0, none empty.
func (p *problem) countClasses() ([]float64, error) {
	var counts []float64
	for _, row := range p.x.rows.Numbers() {
		y := p.y[row]
		class := int(y)
		if float64(class) != y || class < 0 || class >= p.x.Rows() {
			return nil, fmt.Errorf("the outcome's classes must be numbered from 0, and row %d is %v", row+1, y)
		}
		for class >= len(counts) {
			counts = append(counts, 0)
		}
		counts[class] += p.weight(row)
	}
	if len(counts) < 2 || slices.Contains(counts, 0) {
		return nil, ErrNoVariation
	}
	return counts, nil
}

// model keeps the coefficients that the factor has, and undoes the shifts, which
// move only each equation's intercept. theta has every column of every equation.
func (p *problem) model(
	family Family, equations int, theta []float64, f *factor, dispersion float64, priorShare ...[]float64,
) *Model {
	m := &Model{Family: family, Rows: p.rows, Dispersion: dispersion, Root: f.inverse, meanWeight: cmp.Or(p.meanWeight, 1)}
	var shifts []float64
	for j, name := range p.x.names {
		if kept := len(m.Terms); kept < len(f.columns) && f.columns[kept] == j {
			m.Terms, shifts = append(m.Terms, name), append(shifts, p.shifts[j])
		} else {
			m.Aliased = append(m.Aliased, name)
		}
	}
	for _, j := range f.columns {
		m.Coefficients = append(m.Coefficients, theta[j])
	}
	unshift := func(v []float64) {
		for j := range min(len(v), equations*len(shifts)) {
			v[j-j%len(shifts)] -= shifts[j%len(shifts)] * v[j]
		}
	}
	unshift(m.Coefficients)
	m.priorShare = priorShare
	for _, row := range slices.Concat(m.Root, priorShare) {
		unshift(row)
		for j := range row {
			row[j] *= math.Sqrt(dispersion)
		}
	}
	return m
}

// resume is the inverse of model, for Options.Start. It returns nil if that is
// not a fit of this model.
func (p *problem) resume(l likelihood) []float64 {
	m, width := p.options.Start, len(p.x.names)
	if m == nil || m.Family != l.family || len(m.Coefficients)-l.equations*len(m.Terms) != len(l.start)-l.equations*width {
		return nil
	}
	columns := m.columnsIn(p.x)
	if len(columns) < len(m.Terms) || len(columns)+len(m.Aliased) != width {
		return nil
	}
	theta := make([]float64, len(l.start))
	for equation := range l.equations {
		beta := theta[equation*width:]
		for i, column := range columns {
			beta[column] = m.Coefficients[equation*len(columns)+i]
			beta[0] += p.shifts[column] * beta[column]
		}
	}
	copy(theta[l.equations*width:], m.Coefficients[l.equations*len(columns):])
	return theta
}
