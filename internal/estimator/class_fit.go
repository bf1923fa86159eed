package estimator

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// mostOutcomeClasses catches a measurement that is given to ologit() or mlogit() by mistake.
const mostOutcomeClasses = 100

// classFit is an ordinal or multinomial regression on one domain's rows.
type classFit struct {
	rows       []int32
	x          *models.Matrix
	y, weights []float64 // in those rows, with the classes numbered from 0
	summary    FitSummary

	model     *models.Model // nil if there is no fit
	predictor *models.Predictor
	scores    directionalScores
	terms     []linearForm
	positions []int // of those terms among the estimand's
}

// fit takes a domain that cannot be fitted as no error, and says why in the summary.
func (c classRegression) fit(ctx context.Context, s *Sample, outcome frame.Vector, rows []int32) (*classFit, error) {
	f := &classFit{rows: rows, weights: frame.Gather(s.Weights, rows), summary: FitSummary{Rows: len(rows)}}
	if len(rows) == 0 {
		f.summary.Problem = errors.New("it has no rows")
		return f, nil
	}
	var classes []Level
	f.y, classes = numberClasses(outcome, rows)
	if len(classes) > mostOutcomeClasses {
		return nil, fault.New(fault.InvalidData, "", "%s has %d distinct values, more than the %d classes that %s() takes; "+
			"group them, or use lm()", c.Args[0], len(classes), mostOutcomeClasses, c.Name)
	}
	if err := c.buildMatrix(ctx, s, f); err != nil {
		return nil, err
	}
	model, err := models.Fit(ctx, c.model.family(), f.x, f.y, models.Options{Threads: s.Threads, Weights: f.weights})
	if isInestimable(err) {
		f.summary.Problem = err
		return f, nil
	} else if err != nil {
		return nil, err
	}
	bytes := 8 * float64(len(s.Weights)) * float64(len(model.Coefficients))
	if err := memory.Require(bytes, "this regression", "merge classes or levels, or use a larger machine"); err != nil {
		return nil, err
	}
	if f.predictor, err = model.On(f.x); err != nil {
		return nil, err
	}
	f.model = model
	f.scores = c.model.scores(model, f.predictor, f.y)
	f.terms = c.model.terms(model, classes, f.summary.Groups)
	for _, term := range f.terms {
		f.summary.Terms = append(f.summary.Terms, term.Name)
	}
	f.summary.Aliased = model.Aliased
	f.summary.Penalized = model.Penalized
	if !c.isOrdinal() {
		f.summary.References = append(f.summary.References, TermOf(ClassColumn(c.Args[0]))+classes[0].Label)
	}
	return f, nil
}

// numberClasses numbers those that occur in some rows.
func numberClasses(outcome frame.Vector, rows []int32) (y []float64, classes []Level) {
	found := frame.FactorOf(frame.Gather(outcome.Values, rows))
	y = make([]float64, len(rows))
	for i, code := range found.Codes {
		y[i] = float64(code)
	}
	for _, value := range found.Values {
		classes = append(classes, Level{Label: outcome.TermLabel(value), Rank: value})
	}
	return y, classes
}

func (c classRegression) buildMatrix(ctx context.Context, s *Sample, f *classFit) error {
	table, err := frame.Subset(s.Table, c.Predictors.Columns(), f.rows)
	if err != nil {
		return err
	}
	// Thresholds stand for an intercept, so factors have contrasts whatever the formula says.
	predictors := c.Predictors
	predictors.Intercept = predictors.Intercept || c.isOrdinal()
	builder := frame.NewBuilder(table, s.Categorical, nil).Trusting()
	if f.x, err = builder.Matrix(ctx, predictors, s.Threads); err != nil {
		return err
	}
	f.summary.Groups = builder.Groups()
	f.summary.References = builder.References(predictors)
	return nil
}

// addTo adds a domain's terms. Row i's influence on a'θ is wᵢ·a'I⁻¹uᵢ, for its score uᵢ and the observed
// information I (Binder 1983). The model's Γ is I⁻¹ for weights that are scaled to a mean of 1.
func (f *classFit) addTo(l *Linear, w *Workspace, domain int) {
	meanWeight := floats.Sum(f.weights) / float64(len(f.weights))
	for _, term := range f.terms {
		at := l.findOrAdd(term.TermName, w)
		f.positions = append(f.positions, at)
		l.Terms[at].Values[domain] = floats.Dot(term.weights, f.model.Coefficients)
		influence := f.scores(f.predictor.Solve(term.weights))
		floats.Mul(influence, f.weights)
		floats.Scale(1/meanWeight, influence)
		scatter(l.Terms[at].Influence, influence, f.rows)
	}
}

func (f *classFit) position(term int) int { return f.positions[term] }

// refit gives nothing for weights that leave a class without rows.
func (f *classFit) refit(ctx context.Context, weights []float64) ([]float64, error) {
	if f.model == nil {
		return nil, nil
	}
	options := models.Options{Threads: 1, Weights: frame.Gather(weights, f.rows), Start: f.model}
	model, err := models.Fit(ctx, f.model.Family, f.x, f.y, options)
	switch {
	case isInestimable(err):
		return nil, nil
	case err != nil:
		return nil, err
	case !slices.Equal(model.Terms, f.model.Terms) || model.Penalized != f.model.Penalized:
		return nil, nil
	}
	values := make([]float64, len(f.terms))
	for j, term := range f.terms {
		values[j] = floats.Dot(term.weights, model.Coefficients)
	}
	return values, nil
}

func (f *classFit) Summary() FitSummary { return f.summary }

// ModelCovariance is that of R's polr and multinom.
func (f *classFit) ModelCovariance(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.model != nil {
		addCovarianceOfForms(matrix, k, f.terms, f.positions, f.model.Covariance())
	}
	return matrix
}

func (f *classFit) AddPriorShare(matrix []float64, k int) {
	if f.summary.Penalized {
		addCovarianceOfForms(matrix, k, f.terms, f.positions, f.model.PriorShare())
	}
}

// addCovarianceOfForms adds a'Γb, for each pair of forms, at their positions in a k × k matrix.
func addCovarianceOfForms(matrix []float64, k int, forms []linearForm, positions []int, gamma [][]float64) {
	product := make([]float64, len(gamma))
	for i, a := range forms {
		for j, row := range gamma {
			product[j] = floats.Dot(row, a.weights)
		}
		for j, b := range forms {
			matrix[positions[i]*k+positions[j]] += floats.Dot(product, b.weights)
		}
	}
}
