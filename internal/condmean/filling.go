package condmean

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/models"
)

// Filling is the filled cells of one table, with the models that filled them.
type Filling struct {
	// Base is the table with each class variable's filled cells in its first class.
	Base   *arrowio.Table
	Blocks []*Block
	// Classes has the values that stand for the classes, by variable.
	Classes map[string][]float64
}

// Block is the quantities that one model filled together: normal variables, a count, or the
// indicators of all classes but the first.
type Block struct {
	Rows         []int32
	Quantities   []Quantity
	Distribution Distribution
	// Intercepts is nil unless the model has random ones. The rows are otherwise independent.
	Intercepts *Intercepts
	indicators bool // the quantities are those of classes
}

// Quantity is a number that was filled with its conditional mean.
type Quantity struct {
	// Predictor is the imputation model on the block's rows, or nil if the release has none.
	Predictor *models.Predictor

	variable string
	means    []float64 // in the block's rows
	step     float64
	// raise returns a filled cell's value with this quantity higher by step, and stepped is the variable
	// with that in all the block's rows.
	raise   func(value float64) float64
	stepped func() *arrowio.Column
}

// Options says how a table is read.
type Options struct {
	// Chunk says that the table is only part of a file, so that it need not have every filled cell.
	Chunk   bool
	Threads int
}

// Read finds the filled cells of the variables in a table. It returns nil if there are no variables.
func (vs Variables) Read(
	ctx context.Context, table *arrowio.Table, manifest *release.Manifest, options Options,
) (*Filling, error) {
	if len(vs) == 0 {
		return nil, nil
	}
	f := &Filling{Base: table, Classes: map[string][]float64{}}
	for _, v := range vs {
		cells, err := readCells(ctx, table, manifest, v, options)
		if err == nil {
			err = f.add(table, v, cells)
		}
		if err != nil {
			return nil, fmt.Errorf("the conditional means of %q: %w", v.Name, err)
		}
	}
	return f, nil
}

// filledCells is one variable's.
type filledCells struct {
	column     *arrowio.Column
	rows       []int32
	predictor  *models.Predictor // nil if the release has no model
	relative   []float64         // the variance function in those rows; nil if there is none
	intercepts *Intercepts       // nil if there are no random ones
}

func readCells(
	ctx context.Context, table *arrowio.Table, manifest *release.Manifest, v *release.Variable, options Options,
) (filledCells, error) {
	flags, err := table.Column(release.FlagColumn(v.Name))
	if err != nil {
		return filledCells{}, err
	}
	column, err := table.Column(v.Name)
	if err != nil {
		return filledCells{}, err
	}
	rows := flaggedRows(flags.Values(), v.Imputed)
	wrongCount := len(rows) != v.Imputed && !options.Chunk
	wrongClasses := v.Fit != nil && len(v.Classes) > 0 && len(v.Classes) != max(v.Fit.Classes, 2)
	if wrongCount || wrongClasses || column.Type() == arrowio.Other {
		return filledCells{}, score.ErrMismatch
	}
	cells := filledCells{column: column, rows: rows}
	if v.Fit == nil {
		return cells, nil
	}
	model, err := score.New(ctx, table, *manifest, *v, options.Threads)
	if err != nil {
		return filledCells{}, err
	}
	cells.relative = model.RelativeVariances(rows)
	if len(v.Effects) > 0 {
		if cells.intercepts, err = readIntercepts(ctx, table, manifest, v, model, rows, options.Threads); err != nil {
			return filledCells{}, err
		}
	}
	cells.predictor, err = model.On(rows)
	return cells, err
}

// flaggedRows writes every row to the end of a list, which grows only for a flag: a branch would be mispredicted.
func flaggedRows(flags []float64, expected int) []int32 {
	const stretch = 1 << 10
	rows := make([]int32, 0, max(min(expected, len(flags)), 0))
	var found [stretch]int32
	for first := 0; first < len(flags); first += stretch {
		count := 0
		for i, flag := range flags[first:min(first+stretch, len(flags))] {
			found[count] = int32(first + i)
			if math.Float64bits(flag) == math.Float64bits(1) {
				count++
			}
		}
		rows = append(rows, found[:count]...)
	}
	return rows
}

func (f *Filling) add(table *arrowio.Table, v *release.Variable, cells filledCells) error {
	if len(v.Classes) > 0 {
		return f.addClasses(table, v.Classes, cells)
	}
	q := numericQuantity(v.Name, cells)
	residualDF := float64(v.Fit.Rows - len(v.Fit.Terms))
	switch {
	case cells.intercepts != nil:
		distribution := clustered{&normal{lower: [][]float64{{v.Fit.Dispersion}}, relative: cells.intercepts.variances}}
		f.Blocks = append(f.Blocks, &Block{
			Rows: cells.rows, Quantities: []Quantity{q}, Distribution: distribution, Intercepts: cells.intercepts,
		})
	case v.Fit.Family.Traits().Counts:
		distribution := count{means: q.means, phi: v.Fit.Dispersion, df: residualDF}
		f.Blocks = append(f.Blocks, &Block{Rows: cells.rows, Quantities: []Quantity{q}, Distribution: distribution})
	default:
		f.addNormal(v, q, cells, residualDF)
	}
	return nil
}

func numericQuantity(name string, cells filledCells) Quantity {
	means := frame.Gather(cells.column.Values(), cells.rows)
	// A step that is a power of two about the size of the values loses the least to rounding.
	extremes := kernel.ExtremesOf(means)
	_, exponent := math.Frexp(max(-extremes.Least, extremes.Greatest))
	step := math.Ldexp(1, max(exponent, 0))
	raise := func(mean float64) float64 { return mean + step }
	stepped := func() *arrowio.Column { return cells.column.WithValues(replace(cells.column, cells.rows, raise)) }
	return Quantity{
		Predictor: cells.predictor,
		variable:  name,
		means:     means,
		step:      step,
		raise:     raise,
		stepped:   sync.OnceValue(stepped),
	}
}

// addNormal adds a normal variable to the block of those that it is missing with, or to a new one.
func (f *Filling) addNormal(v *release.Variable, q Quantity, cells filledCells, residualDF float64) {
	at := slices.IndexFunc(f.Blocks, func(other *Block) bool {
		return v.Together != nil && slices.Contains(v.Together.Variables, other.Quantities[0].variable)
	})
	if at < 0 {
		at = len(f.Blocks)
		distribution := &normal{df: residualDF, relative: cells.relative}
		f.Blocks = append(f.Blocks, &Block{Rows: cells.rows, Distribution: distribution})
	}
	b := f.Blocks[at]
	var covariances []float64
	for _, earlier := range b.Quantities {
		covariances = append(covariances, v.Together.Covariances[slices.Index(v.Together.Variables, earlier.variable)])
	}
	joint := b.Distribution.(*normal)
	joint.lower = append(joint.lower, append(covariances, v.Fit.Dispersion))
	b.Quantities = append(b.Quantities, q)
}

func (f *Filling) addClasses(table *arrowio.Table, classes []release.Class, cells filledCells) error {
	column := cells.column
	values, err := score.ClassValues(classes, column)
	if err != nil || len(values) < 2 {
		return score.ErrMismatch
	}
	inClass := func(k int) *arrowio.Column {
		filled := replace(column, cells.rows, func(float64) float64 { return values[k] })
		if classes[1].Value != nil && classes[1].Label == "true" {
			return arrowio.Booleans(column.Name(), filled) // The release widened it to hold probabilities.
		}
		return column.WithValues(filled)
	}
	b := &Block{Rows: cells.rows, indicators: true}
	b.Distribution = multinomial{b}
	for k := 1; k < len(classes); k++ {
		probabilities, err := classProbabilities(table, classes[k], values, cells)
		if err != nil {
			return err
		}
		b.Quantities = append(b.Quantities, Quantity{
			Predictor: cells.predictor,
			variable:  column.Name(),
			means:     probabilities,
			step:      1,
			raise:     func(float64) float64 { return values[k] },
			stepped:   sync.OnceValue(func() *arrowio.Column { return inClass(k) }),
		})
	}
	f.Blocks = append(f.Blocks, b)
	f.Classes[column.Name()] = values
	f.Base, err = f.Base.With(inClass(0))
	return err
}

// classProbabilities returns the probability of a class in each filled row.
func classProbabilities(
	table *arrowio.Table, class release.Class, values []float64, cells filledCells,
) ([]float64, error) {
	if class.Column != "" {
		column, err := table.Column(class.Column)
		if err != nil {
			return nil, err
		}
		return frame.Gather(column.Values(), cells.rows), nil
	}
	// The classes are two numbers, and the filled value is their mean.
	probabilities := frame.Gather(cells.column.Values(), cells.rows)
	for i, mean := range probabilities {
		probabilities[i] = (mean - values[0]) / (values[1] - values[0])
	}
	return probabilities, nil
}

// replace returns a column's values, with a function applied in some rows.
func replace(column *arrowio.Column, rows []int32, with func(float64) float64) []float64 {
	values := slices.Clone(column.Values())
	for _, row := range rows {
		values[row] = with(values[row])
	}
	return values
}

// Unrelated returns two of the columns whose covariance given the predictors an estimand needs, and the
// release lacks because separate models filled them. One with products always needs it; any other
// does unless no row observes both.
func (f *Filling) Unrelated(columns []string, products bool) (first, second string, found bool) {
	isUsed := func(q Quantity) bool { return slices.Contains(columns, q.variable) }
	var used []*Block
	for _, b := range f.Blocks {
		if !slices.ContainsFunc(b.Quantities, isUsed) {
			continue
		}
		for _, earlier := range used {
			if products || observedTogether(earlier, b) {
				return earlier.Quantities[0].variable, b.Quantities[0].variable, true
			}
		}
		used = append(used, b)
	}
	return "", "", false
}

func observedTogether(a, b *Block) bool {
	missing := func(float64) float64 { return math.NaN() }
	x := replace(a.Quantities[0].stepped(), a.Rows, missing)
	y := replace(b.Quantities[0].stepped(), b.Rows, missing)
	for row := range x {
		if !math.IsNaN(x[row] + y[row]) {
			return true
		}
	}
	return false
}
