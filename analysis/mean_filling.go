package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/models"
)

// filling evaluates expressions on a table of conditional means.
//
// An expression that passed checkLinear is a straight line in each filled quantity, so
// two evaluations give its expectation and its slope: one on the base table, and one
// with the filled cells a step higher, or in another class.
type filling struct {
	// base is the table with each class variable's filled cells in its first class.
	base    *arrowio.Table
	blocks  []*block
	classes map[string][]float64 // by variable
}

// block is the quantities that one model filled together: normal variables, a count, or
// the indicators of all classes but the first.
type block struct {
	rows       []int32
	quantities []quantity
	law        law
}

type quantity struct {
	variable  string
	means     []float64 // in the block's rows
	stepped   *arrowio.Column
	step      float64
	predictor *models.Predictor // nil if the release has no model
}

// newFilling returns nil if the queries use no conditional means.
func (r *run) newFilling(ctx context.Context, table *arrowio.Table) (*filling, error) {
	var f *filling
	for i := range r.manifest.Variables {
		v := &r.manifest.Variables[i]
		if r.meanFilled(v.Name) == nil || !slices.Contains(r.columns, v.Name) {
			continue
		}
		if f == nil {
			f = &filling{base: table, classes: map[string][]float64{}}
		}
		if err := r.addFilled(ctx, f, table, v); err != nil {
			return nil, fmt.Errorf("the conditional means of %q: %w", v.Name, err)
		}
	}
	if f == nil {
		return nil, nil
	}
	return f, r.checkJoint(f)
}

func (r *run) addFilled(ctx context.Context, f *filling, table *arrowio.Table, v *release.Variable) error {
	flags, err := table.Column(release.FlagColumn(v.Name))
	if err != nil {
		return err
	}
	column, err := table.Column(v.Name)
	if err != nil {
		return err
	}
	b := &block{rows: make([]int32, 0, min(v.Imputed, table.Rows()))}
	for row, flag := range flags.Values() {
		if flag == 1 {
			b.rows = append(b.rows, int32(row))
		}
	}
	if len(b.rows) != v.Imputed && !r.streamed || column.Type() == arrowio.Other || v.Fit != nil && len(v.Classes) > 0 && len(v.Classes) != max(v.Fit.Classes, 2) {
		return score.ErrMismatch
	}
	var predictor *models.Predictor
	if v.Fit != nil {
		model, err := score.New(ctx, table, r.manifest, *v, r.options.Threads)
		if err == nil {
			predictor, err = model.On(b.rows)
		}
		if err != nil {
			return err
		}
	}
	if len(v.Classes) > 0 {
		f.blocks = append(f.blocks, b)
		return f.addClasses(b, table, column, v.Classes, predictor)
	}
	f.addMeasure(b, column, v, predictor)
	return nil
}

// addMeasure adds a normal variable or a count, to the block of its companions if it has any.
func (f *filling) addMeasure(b *block, column *arrowio.Column, v *release.Variable, predictor *models.Predictor) {
	q := quantity{variable: v.Name, means: frame.Gather(column.Values(), b.rows), step: 1, predictor: predictor}
	// A power of two about the size of the values loses the least to rounding.
	if _, exponent := math.Frexp(floats.Norm(q.means, math.Inf(1))); exponent > 0 {
		q.step = math.Ldexp(1, exponent)
	}
	q.stepped = column.WithValues(b.replace(column, func(mean float64) float64 { return mean + q.step }))
	df := float64(v.Fit.Rows - len(v.Fit.Terms))
	if v.Fit.Family == models.Poisson {
		b.quantities, b.law, f.blocks = []quantity{q}, countLaw{b, v.Fit.Dispersion, df}, append(f.blocks, b)
		return
	}
	at := slices.IndexFunc(f.blocks, func(other *block) bool {
		return v.Together != nil && slices.Contains(v.Together.Variables, other.quantities[0].variable)
	})
	if at < 0 {
		at, b.law, f.blocks = len(f.blocks), &normalLaw{df: df}, append(f.blocks, b)
	}
	b = f.blocks[at]
	var covariances []float64
	for _, earlier := range b.quantities {
		covariances = append(covariances, v.Together.Covariances[slices.Index(v.Together.Variables, earlier.variable)])
	}
	joint := b.law.(*normalLaw)
	b.quantities, joint.lower = append(b.quantities, q), append(joint.lower, append(covariances, v.Fit.Dispersion))
}

func (f *filling) addClasses(b *block, table *arrowio.Table, column *arrowio.Column, classes []release.Class, predictor *models.Predictor) error {
	values, err := score.ClassValues(classes, column)
	if err != nil || len(values) < 2 {
		return score.ErrMismatch
	}
	inClass := func(k int) *arrowio.Column {
		filled := b.replace(column, func(float64) float64 { return values[k] })
		if classes[1].Value != nil && classes[1].Label == "true" {
			return arrowio.Booleans(column.Name(), filled) // As it was before it was widened.
		}
		return column.WithValues(filled)
	}
	for k := 1; k < len(classes); k++ {
		q := quantity{variable: column.Name(), means: frame.Gather(column.Values(), b.rows), stepped: inClass(k), step: 1, predictor: predictor}
		if classes[k].Column != "" {
			probabilities, err := table.Column(classes[k].Column)
			if err != nil {
				return err
			}
			q.means = frame.Gather(probabilities.Values(), b.rows)
		} else { // Two numbers, whose mean says it all.
			for i, mean := range q.means {
				q.means[i] = (mean - values[0]) / (values[1] - values[0])
			}
		}
		b.quantities = append(b.quantities, q)
	}
	b.law, f.classes[column.Name()] = classLaw{b}, values
	f.base, err = f.base.With(inClass(0))
	return err
}

func (b *block) replace(column *arrowio.Column, with func(float64) float64) []float64 {
	values := slices.Clone(column.Values())
	for _, row := range b.rows {
		values[row] = with(values[row])
	}
	return values
}

// checkJoint refuses an estimand of two variables whose separate models share rows. Its
// variance needs their covariance given the predictors, which has no part to play only
// if no row observes both.
func (r *run) checkJoint(f *filling) error {
	for _, q := range r.queries {
		for _, e := range q.estimands {
			used := slices.DeleteFunc(slices.Clone(f.blocks), func(b *block) bool {
				return !slices.ContainsFunc(b.quantities, func(q quantity) bool { return slices.Contains(e.columns(), q.variable) })
			})
			for i, a := range used {
				for _, b := range used[:i] {
					if f.shareRows(a, b) || slices.ContainsFunc(e.statistics, func(st *statistic) bool { return st.call.Is(formula.Call, "var", "sd", "cor") }) {
						return e.expr.Errorf("a mean release cannot support an estimand of both %q and %q: they were filled by separate models, so it lacks their covariance; estimate them one at a time, or %s",
							b.quantities[0].variable, a.quantities[0].variable, useMultiple)
					}
				}
			}
		}
	}
	return nil
}

func (f *filling) shareRows(a, b *block) bool {
	x, y := a.replace(a.quantities[0].stepped, func(float64) float64 { return math.NaN() }), b.replace(b.quantities[0].stepped, func(float64) float64 { return math.NaN() })
	for row := range x {
		if !math.IsNaN(x[row] + y[row]) {
			return true
		}
	}
	return false
}

// expect returns an expression's conditional expectation in each row, with its slopes.
func (f *filling) expect(e *formula.Expr, as evaluation) ([]argument, error) {
	base, err := as(f.base, e)
	if err != nil {
		return nil, err
	}
	expected, columns := slices.Clone(base), e.Columns()
	for _, b := range f.blocks {
		for index, q := range b.quantities {
			if !slices.Contains(columns, q.variable) {
				continue
			}
			table, err := f.base.With(q.stepped)
			if err != nil {
				return nil, err
			}
			stepped, err := as(table, e)
			if err == nil && len(stepped) != len(base) {
				err = e.Errorf("a class of %q is never observed, so its classes cannot be tabulated; estimate each as a condition", q.variable)
			}
			for k := 0; k < len(base) && err == nil; k++ {
				err = b.addSlopes(&expected[k], index, base[k].values, stepped[k].values, e)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return expected, nil
}

func (b *block) addSlopes(expected *argument, index int, base, stepped []float64, e *formula.Expr) error {
	q, slopes := b.quantities[index], make([]float64, len(b.rows))
	_, classes := b.law.(classLaw)
	if classes { // The base has them in the first class, not at their expectation.
		expected.values = slices.Clone(expected.values)
	}
	for i, row := range b.rows {
		if frame.IsMissing(base[row]) != frame.IsMissing(stepped[row]) {
			return e.Errorf("a mean release cannot support %s: in row %d, whether it is missing depends on the filled value of %q; impute its other columns too, or %s",
				e, row+1, q.variable, useMultiple)
		}
		if slopes[i] = (stepped[row] - base[row]) / q.step; classes && frame.IsFinite(base[row]) {
			expected.values[row] += q.means[i] * slopes[i]
		}
	}
	expected.slopes = append(slices.Clip(expected.slopes), part{b, feature{index, alone}, slopes})
	return nil
}
