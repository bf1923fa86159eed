// Package score evaluates the score function of an imputation model that a release
// records, which is what the variance of Robins and Wang (2000) needs of it.
//
// The parameters ψ are the coefficients and, for the normal family, σ². Their
// information is block-diagonal, and its inverse is Γ and 2σ⁴/n.
package score

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// Model is a recorded model on a completed table.
type Model struct {
	variable release.Variable
	x        *models.Matrix
	column   *arrowio.Column
	flags    []float64
	applies  []float64 // nil with no universe
	relative []float64 // the known variance function; nil for a constant
	threads  int
}

// ErrMismatch means that a table is not the one that its manifest describes.
var ErrMismatch = fault.New(fault.InvalidRelease, "",
	"the file does not match its manifest; copy or make the release again")

// New rebuilds a variable's model matrix on a table.
func New(
	ctx context.Context, table *arrowio.Table, manifest release.Manifest, v release.Variable, threads int,
) (*Model, error) {
	terms, err := formula.ParseTerms(v.Formula)
	if err != nil {
		return nil, err
	}
	m := &Model{variable: v, threads: threads}
	var conditional []string
	for _, other := range manifest.Variables {
		if other.Universe+other.Derive != "" {
			conditional = append(conditional, other.Name)
		}
	}
	builder := frame.NewBuilder(table, manifest.Categorical, conditional)
	builder.Finite = func(string) bool { return true } // The model was fitted and applied to them.
	if m.x, err = builder.Matrix(ctx, terms, threads); err != nil {
		return nil, err
	}
	if m.column, err = table.Column(v.Name); err != nil {
		return nil, err
	}
	flags, err := table.Column(release.FlagColumn(v.Name))
	if err != nil {
		return nil, err
	}
	m.flags = flags.Values()
	if m.applies, err = evaluate(table, v.Universe); err != nil {
		return nil, err
	}
	m.relative, err = evaluate(table, v.Variance)
	return m, err
}

// evaluate returns nil if there is no expression.
func evaluate(table *arrowio.Table, source string) ([]float64, error) {
	if source == "" {
		return nil, nil
	}
	e, err := formula.Parse(source)
	if err != nil {
		return nil, err
	}
	return frame.EvalNumbers(table, e)
}

// On returns the model's predictor for some rows.
func (m *Model) On(rows []int32) (*models.Predictor, error) {
	x, err := m.x.Select(rows)
	if err != nil {
		return nil, err
	}
	return m.variable.Fit.On(x)
}

// RelativeVariances returns the variance function in some rows, or nil if the model has none.
func (m *Model) RelativeVariances(rows []int32) []float64 {
	if m.relative == nil {
		return nil
	}
	return frame.Gather(m.relative, rows)
}

// Imputed returns the scores of the filled rows, which are S_mis.
func (m *Model) Imputed() (*Rows, error) {
	return m.rows(func(row int) bool { return m.flags[row] == 1 })
}

// Fitted returns the scores of the rows that the model was fitted to: those that
// observe the variable in its universe, and count.
func (m *Model) Fitted(counts func(row int) bool) (*Rows, error) {
	rows, err := m.rows(func(row int) bool {
		observed := m.flags[row] == 0 && !math.IsNaN(m.column.Values()[row])
		return observed && (m.applies == nil || m.applies[row] == 1) && counts(row)
	})
	if err == nil && len(rows.Rows) != m.variable.Fit.Rows {
		return nil, ErrMismatch
	}
	return rows, err
}

// Rows holds the scores of some rows. That of equation e's coefficients is
// residuals[e][i] times the row's predictors.
type Rows struct {
	Rows          []int32
	model         *Model
	predictor     *models.Predictor
	withoutOffset *models.Predictor // whose linear predictor is the product with the row's predictors alone
	residuals     [][]float64
	dispersion    []float64 // the score of σ²; nil unless normal
}

func (m *Model) rows(chosen func(row int) bool) (r *Rows, err error) {
	r = &Rows{model: m}
	for row := range m.flags {
		if chosen(row) {
			r.Rows = append(r.Rows, int32(row))
		}
	}
	if r.predictor, err = m.On(r.Rows); err != nil {
		return nil, err
	}
	bare := *m
	bare.x, _ = m.x.WithOffset(nil) // No length is wrong for none.
	if r.withoutOffset, err = bare.On(r.Rows); err != nil {
		return nil, err
	}
	y := frame.Gather(m.column.Values(), r.Rows)
	if len(m.variable.Classes) > 0 {
		return r, r.scoreClasses(y)
	}
	r.scoreNumbers(y)
	return r, nil
}

// scoreNumbers is for a canonical link. With vᵢ the dispersion times any known variance function, the
// coefficients have the score xᵢ(yᵢ − μᵢ)/vᵢ, and a normal σ² has ((yᵢ − μᵢ)²/vᵢ − 1)/(2σ²).
func (r *Rows) scoreNumbers(y []float64) {
	fit, relative := r.model.variable.Fit, r.model.relative
	freeVariance := fit.Family.Traits().FreeVariance
	residuals := r.predictor.Means(r.predictor.Fitted())
	for i, mean := range residuals {
		variance := fit.Dispersion
		if relative != nil {
			variance *= relative[r.Rows[i]]
		}
		if !(variance > 0) {
			residuals[i] = 0
			continue
		}
		residuals[i] = (y[i] - mean) / variance
		if freeVariance {
			r.dispersion = append(r.dispersion, ((y[i]-mean)*residuals[i]-1)/(2*fit.Dispersion))
		}
	}
	r.residuals = [][]float64{residuals}
}

// ClassValues returns the values that stand for a variable's classes in a column.
func ClassValues(classes []release.Class, column *arrowio.Column) ([]float64, error) {
	values := make([]float64, len(classes))
	for k, class := range classes {
		if class.Value != nil {
			values[k] = *class.Value
			continue
		}
		level := slices.Index(column.Levels(), class.Label)
		if level < 0 {
			return nil, ErrMismatch
		}
		values[k] = float64(level)
	}
	return values, nil
}

// scoreClasses is for a baseline-category logit, whose equation k has the score xᵢ(Iᵢₖ − πᵢₖ).
func (r *Rows) scoreClasses(y []float64) error {
	values, err := ClassValues(r.model.variable.Classes, r.model.column)
	if err != nil || len(values) != max(r.model.variable.Fit.Classes, 2) {
		return ErrMismatch
	}
	probabilitiesOf := r.predictor.Probabilities(r.predictor.Fitted(), 0)
	r.residuals = make([][]float64, len(values)-1)
	for i := range y {
		for e, probability := range probabilitiesOf(i)[1:] {
			if y[i] == values[e+1] {
				probability--
			}
			r.residuals[e] = append(r.residuals[e], -probability)
		}
	}
	return nil
}

// Sums returns Σ zᵢSᵢ for each group. z and groupOf are by row of the table.
func (r *Rows) Sums(ctx context.Context, z []float64, groupOf []int32, groups int) ([]models.Parameters, error) {
	members := make([]int32, len(r.Rows))
	for i, row := range r.Rows {
		members[i] = groupOf[row]
	}
	slopes := make([][]float64, len(r.residuals))
	for e, residuals := range r.residuals {
		slopes[e] = make([]float64, len(r.Rows))
		for i, row := range r.Rows {
			slopes[e][i] = z[row] * residuals[i]
		}
	}
	sums := make([]models.Parameters, groups)
	for i, score := range r.dispersion {
		if members[i] >= 0 {
			sums[members[i]].Dispersion += z[r.Rows[i]] * score
		}
	}
	gradients, err := r.predictor.Gradients(ctx, slopes, members, groups, models.Options{Threads: r.model.threads})
	for group, gradient := range gradients {
		sums[group].Coefficients = gradient
	}
	return sums, err
}

// Influence returns K dᵢ for each row, where dᵢ is the inverse information times its score.
func (r *Rows) Influence(k models.Parameters) []float64 {
	fit := r.model.variable.Fit
	return r.Along(models.Parameters{
		Coefficients: r.predictor.Solve(k.Coefficients),
		Dispersion:   k.Dispersion * 2 * fit.Dispersion * fit.Dispersion / float64(fit.Rows),
	})
}

// Along returns the inner product of each row's score with a vector.
func (r *Rows) Along(v models.Parameters) []float64 {
	products := make([]float64, len(r.Rows))
	for e, residuals := range r.residuals {
		for i, eta := range r.withoutOffset.Linear(v, e) {
			products[i] += eta * residuals[i]
		}
	}
	for i, score := range r.dispersion {
		products[i] += v.Dispersion * score
	}
	return products
}

// Parameter is one entry of ψ, and the vector that picks it out.
type Parameter struct {
	Name string
	Unit models.Parameters
}

// Parameters lists the model's.
func (m *Model) Parameters() []Parameter {
	v := m.variable
	parameters := make([]Parameter, len(v.Fit.Coefficients))
	for j := range parameters {
		name := v.Name
		if len(v.Classes) > 0 {
			name += "=" + v.Classes[1+j/len(v.Fit.Terms)].Label
		}
		unit := models.Parameters{Coefficients: make([]float64, len(parameters))}
		unit.Coefficients[j] = 1
		parameters[j] = Parameter{name + " ~ " + v.Fit.Terms[j%len(v.Fit.Terms)], unit}
	}
	if v.Fit.Family.Traits().FreeVariance {
		unit := models.Parameters{Coefficients: make([]float64, len(parameters)), Dispersion: 1}
		parameters = append(parameters, Parameter{v.Name + " variance", unit})
	}
	return parameters
}
