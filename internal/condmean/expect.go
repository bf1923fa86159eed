package condmean

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Variate is a number for each row: an expression's value, or the indicator of one of its classes.
// In a filled row it is the conditional expectation.
type Variate struct {
	Values []float64
	// Slopes has the derivative of each value with respect to its row's conditional means.
	Slopes Sensitivity
	// Indicator says that the values are of a class or a condition.
	Indicator bool
	// Class labels the class, if it is of one, and Rank orders the classes.
	Class string
	Rank  float64
}

// Evaluation turns an expression into variates, on a table taken as it is.
type Evaluation func(table *arrowio.Table, e *formula.Expr) ([]Variate, error)

// Expect returns an expression's conditional expectation in each row, with its slopes.
//
// The expression must have passed [Variables.CheckLinear]. It is then a straight line in each filled
// quantity, which two evaluations determine: one on the base table, and one with the filled cells a
// step higher, or in another class.
func (f *Filling) Expect(e *formula.Expr, evaluate Evaluation) ([]Variate, error) {
	base, err := evaluate(f.Base, e)
	if err != nil {
		return nil, err
	}
	expected := slices.Clone(base)
	columns := e.Columns()
	for _, b := range f.Blocks {
		for index, q := range b.Quantities {
			if !slices.Contains(columns, q.variable) {
				continue
			}
			if f.isUnchanged(e, base) { // The second evaluation is known, which spares a copy of the column.
				values := base[0].Values
				raised := func(row int32) float64 { return q.raise(values[row]) }
				if err := b.addSlopes(&expected[0], index, values, raised, e); err != nil {
					return nil, err
				}
				continue
			}
			stepped, err := f.evaluateStepped(e, evaluate, q, len(base))
			if err != nil {
				return nil, err
			}
			for k := range base {
				raised := func(row int32) float64 { return stepped[k].Values[row] }
				if err := b.addSlopes(&expected[k], index, base[k].Values, raised, e); err != nil {
					return nil, err
				}
			}
		}
	}
	return expected, nil
}

// isUnchanged reports whether an expression is a column, and its one variate is that column's very values.
func (f *Filling) isUnchanged(e *formula.Expr, base []Variate) bool {
	if e.Kind != formula.Column || len(base) != 1 || len(base[0].Values) == 0 {
		return false
	}
	column, err := f.Base.Column(e.Word)
	return err == nil && &column.Values()[0] == &base[0].Values[0]
}

func (f *Filling) evaluateStepped(e *formula.Expr, evaluate Evaluation, q Quantity, variates int) ([]Variate, error) {
	table, err := f.Base.With(q.stepped())
	if err != nil {
		return nil, err
	}
	stepped, err := evaluate(table, e)
	if err == nil && len(stepped) != variates {
		return nil, e.Locate(fault.New(fault.InvalidData, "",
			"a class of %q is never observed, so its classes cannot be tabulated; estimate each as a condition", q.variable))
	}
	return stepped, err
}

// addSlopes gives a variate its slopes in one of the block's quantities.
func (b *Block) addSlopes(
	expected *Variate, quantity int, base []float64, steppedIn func(row int32) float64, e *formula.Expr,
) error {
	q := b.Quantities[quantity]
	slopes := make([]float64, len(b.Rows))
	indicators := b.indicators
	if indicators { // The base has these rows in the first class, not at their expectation.
		expected.Values = slices.Clone(expected.Values)
	}
	for i, row := range b.Rows {
		stepped := steppedIn(row)
		if frame.IsMissing(base[row]) != frame.IsMissing(stepped) {
			return Refuse(e, "%s: in row %d, whether it is missing depends on the filled value of %q; "+
				"impute its other columns too, or ", e, row+1, q.variable)
		}
		slopes[i] = (stepped - base[row]) / q.step
		if indicators && frame.IsFinite(base[row]) {
			expected.Values[row] += q.means[i] * slopes[i]
		}
	}
	expected.Slopes = append(slices.Clip(expected.Slopes), Partials{b, deviation(quantity), slopes})
	return nil
}

// Times returns the product of two variates. In a filled row that is E(xy) = E(x)E(y) + Cov(x, y),
// so a square is μ² + σ², never the square of the filled value (Schafer and Schenker 2000, section 6.1).
func (x Variate) Times(y Variate) Variate {
	product := Variate{Values: floats.MulTo(make([]float64, len(x.Values)), x.Values, y.Values)}
	product.Slopes.Add(x.Slopes, func(row int32) float64 { return y.Values[row] })
	product.Slopes.Add(y.Slopes, func(row int32) float64 { return x.Values[row] })
	for _, f := range x.Slopes {
		for _, g := range y.Slopes {
			if f.Block == g.Block {
				product.addCrossTerm(f, g)
			}
		}
	}
	return product
}

// addCrossTerm adds the product of two deviations, each times its slope.
func (x *Variate) addCrossTerm(f, g Partials) {
	b := f.Block
	scales := floats.MulTo(make([]float64, len(b.Rows)), f.A, g.A)
	for i, row := range b.Rows {
		x.Values[row] += scales[i] * b.Distribution.Covariance(i, f.Deviation, g.Deviation)
	}
	j, k := f.Deviation.first, g.Deviation.first
	if !b.indicators {
		floats.Add(x.Slopes.of(b, Deviation{min(j, k), max(j, k)}), scales)
		return
	}
	// With indicators, (Iⱼ − πⱼ)(I_k − π_k) is δⱼ_k·Iⱼ − π_k·Iⱼ − πⱼ·I_k and a constant.
	ofJ := x.Slopes.of(b, f.Deviation)
	ofK := x.Slopes.of(b, g.Deviation)
	for i, scale := range scales {
		ofJ[i] -= scale * b.Quantities[k].means[i]
		ofK[i] -= scale * b.Quantities[j].means[i]
		if j == k {
			ofJ[i] += scale
		}
	}
}
