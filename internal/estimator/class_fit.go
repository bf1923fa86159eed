package estimator

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/frame"
)

// mostOutcomeClasses catches a measurement that is given to ologit() or mlogit() by mistake.
const mostOutcomeClasses = 100

// classFit is an ordinal or multinomial regression on one domain's rows.
type classFit struct {
	fit     *glmFit // of the classes numbered from 0
	classes []Level
	summary FitSummary

	scores    directionalScores
	terms     []linearForm
	positions []int // of those terms among the estimand's
}

// fit takes a domain that cannot be fitted as no error, and says why in the summary. It overwrites the domain's
// part of y, which has an entry for each of the sample's rows.
func (c classRegression) fit(
	ctx context.Context, s *Sample, outcome frame.Vector, y []float64, rows []int32,
) (f *classFit, err error) {
	// A class that only rows without weight have is absent.
	rows = slices.DeleteFunc(rows, func(row int32) bool { return s.Weights[row] == 0 })
	f = &classFit{classes: numberClasses(y, outcome, rows)}
	if len(f.classes) > mostOutcomeClasses {
		return nil, fault.New(fault.InvalidData, "", "%s has %d distinct values, more than the %d classes that can be "+
			"modelled; group them, or use lm()", c.Args[0], len(f.classes), mostOutcomeClasses)
	}
	if f.fit, err = fitGLM(ctx, s, c.model.family(), c.predictors(), y, rows); err != nil {
		return nil, err
	}
	f.summary = f.fit.Summary()
	model := f.fit.model
	if model == nil {
		return f, nil
	}
	if f.scores, err = c.model.scores(f.fit); err != nil {
		return nil, err
	}
	f.terms = c.model.terms(model, f.classes, f.summary.Groups)
	f.summary.Terms = nil
	for _, term := range f.terms {
		f.summary.Terms = append(f.summary.Terms, term.Name)
	}
	if !c.isOrdinal() {
		f.summary.References = append(f.summary.References, TermOf(ClassColumn(c.Args[0]))+f.classes[0].Label)
	}
	bytes := 8 * float64(len(s.Weights)) * float64(len(f.terms))
	return f, memory.Require(bytes, "this regression", "merge classes or levels, or use a larger machine")
}

// numberClasses returns those that occur in some rows, and sets y in each to the position of its own.
func numberClasses(y []float64, outcome frame.Vector, rows []int32) (classes []Level) {
	found := frame.FactorOf(frame.Gather(outcome.Values, rows))
	for i, code := range found.Codes {
		y[rows[i]] = float64(code)
	}
	for _, value := range found.Values {
		classes = append(classes, Level{Label: outcome.TermLabel(value), Rank: value})
	}
	return classes
}

func (f *classFit) addTo(l *Linear, w *Workspace, domain int) {
	for _, term := range f.terms {
		at := l.findOrAdd(term.TermName, w)
		f.positions = append(f.positions, at)
		l.Terms[at].Values[domain] = floats.Dot(term.weights, f.fit.model.Coefficients)
		f.addInfluence(&l.Terms[at], term.weights)
	}
}

// addInfluence adds that on a'θ, which is wᵢ·a'I⁻¹uᵢ for row i's score uᵢ and the observed information I
// (Binder 1983). The model's Γ is I⁻¹ for weights that are scaled to a mean of 1.
func (f *classFit) addInfluence(term *Term, a []float64) {
	weights := f.fit.weights
	meanWeight := floats.Sum(weights) / float64(len(weights))
	for i, score := range f.scores(f.fit.predictor.Solve(a)) {
		term.Influence[f.fit.rows[i]] += score * weights[i] / meanWeight
	}
}

func (f *classFit) position(term int) int { return f.positions[term] }

// refit gives nothing for weights that leave a class without rows.
func (f *classFit) refit(ctx context.Context, weights []float64) ([]float64, error) {
	coefficients, err := f.fit.refit(ctx, weights)
	if coefficients == nil {
		return nil, err
	}
	values := make([]float64, len(f.terms))
	for j, term := range f.terms {
		values[j] = floats.Dot(term.weights, coefficients)
	}
	return values, nil
}

func (f *classFit) Summary() FitSummary { return f.summary }

// ModelCovariance is that of R's polr and multinom.
func (f *classFit) ModelCovariance(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.fit.model != nil {
		addCovarianceOfForms(matrix, k, f.terms, f.positions, f.fit.model.Covariance())
	}
	return matrix
}

func (f *classFit) AddPriorShare(matrix []float64, k int) {
	if f.summary.Penalized {
		addCovarianceOfForms(matrix, k, f.terms, f.positions, f.fit.model.PriorShare())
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
