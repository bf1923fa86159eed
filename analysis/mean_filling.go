package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// filling evaluates expressions on a table of conditional means.
//
// An expression that passed checkLinear is a straight line in each filled cell,
// so two evaluations give its expectation and its slope: one on the base table,
// and one with the variable's filled cells a step higher.
type filling struct {
	// base is the table with each class variable's filled cells in its first class.
	base      *arrowio.Table
	variables []*filledVariable
}

// filledVariable is a variable of conditional means, and the model behind them.
type filledVariable struct {
	name      string
	rows      []int32
	means     []float64 // of those rows: the value, or the probability of the second class
	classes   bool
	stepped   *arrowio.Column
	step      float64
	predictor *models.Predictor
}

// newFilling returns nil if the queries use no conditional means.
func (r *run) newFilling(ctx context.Context, table *arrowio.Table) (*filling, error) {
	var f *filling
	for _, v := range r.manifest.Variables {
		if r.meanFilled(v.Name) == nil || !slices.Contains(r.columns, v.Name) {
			continue
		}
		if f == nil {
			f = &filling{base: table}
		}
		filled, base, err := readFilled(table, v)
		if err == nil {
			filled.predictor, err = r.predictorOf(ctx, table, v, filled.rows)
		}
		if err == nil {
			f.base, err = f.base.With(base)
		}
		if err != nil {
			return nil, fmt.Errorf("the conditional means of %q: %w", v.Name, err)
		}
		f.variables = append(f.variables, filled)
	}
	if f == nil {
		return nil, nil
	}
	return f, r.checkJoint(f)
}

var errManifestMismatch = errors.New("the file does not match its manifest; copy or make the release again")

func readFilled(table *arrowio.Table, v release.Variable) (f *filledVariable, base *arrowio.Column, err error) {
	flags, err := table.Column(release.FlagColumn(v.Name))
	if err != nil {
		return nil, nil, err
	}
	column, err := table.Column(v.Name)
	if err != nil {
		return nil, nil, err
	}
	f = &filledVariable{name: v.Name, classes: len(v.Classes) > 0, step: 1}
	for row, flag := range flags.Values() {
		if flag == 1 {
			f.rows = append(f.rows, int32(row))
		}
	}
	if len(f.rows) != v.Imputed || column.Type() == arrowio.Other || f.classes && len(v.Classes) != 2 {
		return nil, nil, errManifestMismatch
	}
	if f.classes {
		base, err = f.readClasses(table, column, v.Classes)
		return f, base, err
	}
	f.means = f.gather(column)
	// A power of two about the size of the values loses the least to rounding.
	if _, exponent := math.Frexp(max(slices.Max(f.means), -slices.Min(f.means))); exponent > 0 {
		f.step = math.Ldexp(1, exponent)
	}
	f.stepped = column.WithValues(f.replace(column, func(mean float64) float64 { return mean + f.step }))
	return f, column, nil
}

func (f *filledVariable) readClasses(table *arrowio.Table, column *arrowio.Column, classes []release.Class) (base *arrowio.Column, err error) {
	var (
		values  [2]float64
		columns [2]*arrowio.Column
	)
	for k, class := range classes {
		if values[k] = float64(slices.Index(column.Levels(), class.Label)); class.Value != nil {
			values[k] = *class.Value
		} else if values[k] < 0 {
			return nil, errManifestMismatch
		}
		inClass := f.replace(column, func(float64) float64 { return values[k] })
		if columns[k] = column.WithValues(inClass); class.Value != nil && classes[1].Label == "true" {
			columns[k] = arrowio.Booleans(f.name, inClass) // As it was before it was widened.
		}
	}
	f.stepped = columns[1]
	if classes[1].Column != "" {
		probabilities, err := table.Column(classes[1].Column)
		if err != nil {
			return nil, err
		}
		f.means = f.gather(probabilities)
		return columns[0], nil
	}
	f.means = f.gather(column)
	for i, mean := range f.means {
		f.means[i] = (mean - values[0]) / (values[1] - values[0])
	}
	return columns[0], nil
}

func (f *filledVariable) gather(column *arrowio.Column) []float64 {
	values := make([]float64, len(f.rows))
	for i, row := range f.rows {
		values[i] = column.Values()[row]
	}
	return values
}

func (f *filledVariable) replace(column *arrowio.Column, with func(float64) float64) []float64 {
	values := slices.Clone(column.Values())
	for _, row := range f.rows {
		values[row] = with(values[row])
	}
	return values
}

// predictorOf rebuilds the imputation model's matrix for the filled rows.
func (r *run) predictorOf(ctx context.Context, table *arrowio.Table, v release.Variable, rows []int32) (*models.Predictor, error) {
	terms, err := formula.ParseTerms(v.Formula)
	if err != nil {
		return nil, err
	}
	x, err := frame.NewBuilder(table, r.manifest.Categorical, r.manifest.Conditional()).Matrix(ctx, terms, r.options.Threads)
	if err != nil {
		return nil, err
	}
	if x, err = x.Select(rows); err != nil {
		return nil, err
	}
	return v.Fit.On(x)
}

// checkJoint refuses an estimand of two variables whose separate models share
// rows. Its variance needs their covariance given the predictors, which is zero
// only if no row observes both.
func (r *run) checkJoint(f *filling) error {
	for _, q := range r.queries {
		for _, e := range q.estimands {
			used := f.in(e.expr)
			for i, a := range used {
				for _, b := range used[:i] {
					either := slices.Concat(a.rows, b.rows)
					if slices.Sort(either); len(slices.Compact(either)) < f.base.Rows() {
						return e.expr.Errorf("a mean release cannot support an estimand of both %q and %q: they were filled by separate models, so it lacks their covariance; estimate them one at a time, or %s",
							b.name, a.name, useMultiple)
					}
				}
			}
		}
	}
	return nil
}

// in returns the filled variables that an expression uses.
func (f *filling) in(e *formula.Expr) []*filledVariable {
	columns := e.Columns()
	return slices.DeleteFunc(slices.Clone(f.variables), func(v *filledVariable) bool { return !slices.Contains(columns, v.name) })
}

// expect returns an expression's conditional expectation in each row, with its slopes.
func (f *filling) expect(e *formula.Expr, as evaluation) ([]argument, error) {
	base, err := as(f.base, e)
	if err != nil {
		return nil, err
	}
	expected := slices.Clone(base)
	for _, v := range f.in(e) {
		table, err := f.base.With(v.stepped)
		if err != nil {
			return nil, err
		}
		stepped, err := as(table, e)
		if err != nil {
			return nil, err
		}
		if len(stepped) != len(base) {
			return nil, errManifestMismatch
		}
		for k := range expected {
			values, slopes := slices.Clone(expected[k].values), make([]float64, len(v.rows))
			for i, row := range v.rows {
				low, high := base[k].values[row], stepped[k].values[row]
				if frame.IsMissing(low) != frame.IsMissing(high) {
					return nil, e.Errorf("a mean release cannot support %s: in row %d, whether it is missing depends on the filled value of %q; impute its other columns too, or %s",
						e, row+1, v.name, useMultiple)
				}
				if slopes[i] = (high - low) / v.step; v.classes && frame.IsFinite(low) {
					values[row] += v.means[i] * slopes[i]
				}
			}
			expected[k].values = values
			expected[k].slopes = append(expected[k].slopes, variableSensitivity{v, slopes})
		}
	}
	return expected, nil
}
