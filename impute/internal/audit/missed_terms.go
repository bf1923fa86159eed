package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// leastMissed is the share of the residual sum of squares that a missed term must explain to matter.
const leastMissed = 0.02

// regressor is a predictor in a sample's rows: a number, or the indicator of one level.
type regressor struct {
	name            string // as the formula has it; the same for every level
	values, centred []float64
	quantity        bool // whether it has more than two values
}

// regressors returns the model's, or those most related to the outcome if there are many.
func (s *sample) regressors(ctx context.Context, terms formula.Terms) ([]regressor, error) {
	const most, mostLevels = 16, 12
	used := terms.Used()
	effects, err := s.builder.MainEffects(ctx, used, 1)
	if err != nil {
		return nil, err
	}
	var all []regressor
	for j, e := range used {
		switch main := effects[j][0]; {
		case frame.IsSpline(e): // It bends already.
		case main.Codes == nil:
			all = append(all, regressor{name: e.String(), values: main.Values, quantity: exceedsTwoValues(main.Values)})
		case len(main.Names) == 1:
			all = append(all, regressor{name: e.String(), values: indicator(main.Codes, 0)})
		case len(main.Names) < mostLevels:
			for code := -1; code < len(main.Names); code++ {
				all = append(all, regressor{name: e.String(), values: indicator(main.Codes, int32(code))})
			}
		}
	}
	for j := range all {
		all[j].centred = centre(slices.Clone(all[j].values))
	}
	if len(all) <= most {
		return all, nil
	}
	y := centre(slices.Clone(s.y))
	strengths := make([]float64, len(all))
	for j, r := range all {
		strengths[j] = explainedShare(y, r.centred)
	}
	order := frame.Sequence(0, len(all))
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(strengths[b], strengths[a]) })
	strongest := make([]regressor, most)
	for i := range strongest {
		strongest[i] = all[order[i]]
	}
	return strongest, nil
}

func indicator(codes []int32, code int32) []float64 {
	values := make([]float64, len(codes))
	for i, own := range codes {
		if own == code {
			values[i] = 1
		}
	}
	return values
}

func exceedsTwoValues(values []float64) bool {
	other := slices.IndexFunc(values, func(value float64) bool { return value != values[0] })
	return other >= 0 && slices.ContainsFunc(values, func(value float64) bool { return value != values[0] && value != values[other] })
}

// explainedShare is the R² of a regression through the origin, or 0 if the column is zero.
func explainedShare(y, column []float64) float64 {
	product := floats.Dot(y, column)
	if product == 0 {
		return 0
	}
	return product * product / (floats.Dot(y, y) * floats.Dot(column, column))
}

// candidate is a term that the model may lack.
type candidate struct {
	finding, term string
	values        []float64
	// tried is how many terms it was the best of.
	tried int
}

// omittedWeight returns the log of the design's weight, unless the model has the weight. If that predicts the
// variable, a fit without it biases every weighted estimate.
func (im Imputation) omittedWeight(s *sample) []candidate {
	name := im.Set.Roles.Design.Weights
	if name == "" || slices.Contains(im.Terms.Columns(), name) {
		return nil
	}
	column, err := im.Completed.Column(name)
	if err != nil {
		return nil
	}
	logs := logsOf(frame.Gather(column.Values(), s.rows))
	if logs == nil {
		return nil
	}
	return []candidate{{"they depend on the weight", "log(" + formula.Quote(name) + ")", logs, 1}}
}

// logsOf returns nil unless every value is above zero.
func logsOf(values []float64) []float64 {
	if !(floats.Min(values) > 0) {
		return nil
	}
	logs := make([]float64, len(values))
	for i, value := range values {
		logs[i] = math.Log(value)
	}
	return logs
}

// termTest is the score test for adding a term to a sample's regression. Terms are first screened by their
// plain correlation with the residuals, which takes no fit; only the best are then adjusted for the model's.
type termTest struct {
	*sample
	residuals []float64
	// weights are the fit's working weights, and roots their square roots.
	weights, roots []float64
	// matching says that draws follow any function of the fitted value, so that a term must explain more than one does.
	matching bool
}

func newTermTest(s *sample, residuals []float64, matching bool) *termTest {
	t := &termTest{sample: s, residuals: residuals, matching: matching}
	t.weights, t.roots = slices.Clone(s.precisions), make([]float64, len(residuals))
	for i, precision := range s.precisions {
		if s.fit.Family != models.Normal { // dμ/dη = Var(yᵢ), so the weight (dμ/dη)²/Var(yᵢ) is Var(yᵢ).
			t.weights[i] = 1 / precision
		}
		t.roots[i] = math.Sqrt(t.weights[i])
	}
	return t
}

// worthAFit is the screened share below which adjusting will hardly lift a term to leastMissed, or to significance.
func (t *termTest) worthAFit() float64 { return max(leastMissed/4, 6/float64(len(t.residuals))) }

// bestCurve returns the most promising square or logarithm of a regressor, if any is.
func (t *termTest) bestCurve(regressors []regressor) (best []candidate) {
	largest := t.worthAFit()
	line, bend := make([]float64, len(t.residuals)), make([]float64, len(t.residuals))
	for _, r := range regressors {
		if !r.quantity {
			continue
		}
		t.weightTo(line, r.centred)
		try := func(term string, values []float64) {
			t.weightTo(bend, values)
			floats.AddScaled(bend, -floats.Dot(bend, line)/floats.Dot(line, line), line)
			if share := explainedShare(t.residuals, bend); share > largest {
				largest = share
				best = []candidate{{"they curve with " + r.name, term, values, 2 * len(regressors)}}
			}
		}
		try("I("+r.name+"^2)", floats.MulTo(make([]float64, len(line)), r.centred, r.centred))
		if logs := logsOf(r.values); logs != nil {
			try("log("+r.name+")", logs)
		}
	}
	return best
}

// bestProduct returns the most promising product of two regressors, if any is.
func (t *termTest) bestProduct(regressors []regressor) (best []candidate) {
	largest, pairs := t.worthAFit(), len(regressors)*(len(regressors)-1)/2
	product := make([]float64, len(t.residuals))
	for j, a := range regressors {
		for _, b := range regressors[j+1:] {
			if a.name == b.name {
				continue
			}
			t.weightTo(product, floats.MulTo(product, a.centred, b.centred))
			if share := explainedShare(t.residuals, product); share > largest {
				largest = share
				values := floats.MulTo(make([]float64, len(product)), a.centred, b.centred)
				finding := fmt.Sprintf("the effect of %s changes with %s", a.name, b.name)
				best = []candidate{{finding, a.name + ":" + b.name, values, pairs}}
			}
		}
	}
	return best
}

// weightTo sets dst to a column less its weighted mean, and scaled as the Pearson residuals are.
func (t *termTest) weightTo(dst, values []float64) {
	mean := floats.Dot(values, t.weights) / floats.Sum(t.weights)
	for i, value := range values {
		dst[i] = (value - mean) * t.roots[i]
	}
}

// strongest returns the significant candidate that explains the most, if that is enough to matter.
func (t *termTest) strongest(ctx context.Context, candidates []candidate) (best candidate, found bool) {
	largest := leastMissed
	for _, c := range candidates {
		residuals, column, err := t.adjusted(ctx, c.values)
		if err != nil || floats.Dot(column, column) < 1e-12*floats.Dot(c.values, c.values) { // The model has it.
			continue
		}
		if share := explainedShare(residuals, column); share > largest && significant(residuals, column, c.tried) {
			best, largest, found = c, share, true
		}
	}
	return best, found
}

// adjusted returns the residuals, and what the model's terms leave unexplained of a column.
func (t *termTest) adjusted(ctx context.Context, values []float64) (residuals, column []float64, err error) {
	if column, err = unexplained(ctx, t.x, values, t.weights); err != nil {
		return nil, nil, err
	}
	if !t.matching {
		floats.Mul(column, t.roots)
		return t.residuals, column, nil
	}
	spline, err := linearSpline(t.means)
	if err != nil {
		return nil, nil, err
	}
	if residuals, err = unexplained(ctx, spline, t.residuals, nil); err != nil {
		return nil, nil, err
	}
	column, err = unexplained(ctx, spline, column, nil)
	return residuals, column, err
}

// unexplained returns the residuals of weighted least squares.
func unexplained(ctx context.Context, x *models.Matrix, y, weights []float64) ([]float64, error) {
	fit, err := models.Fit(ctx, models.Normal, x, y, models.Options{Threads: 1, Weights: weights})
	if err != nil {
		return nil, err
	}
	predictor, err := fit.On(x)
	if err != nil {
		return nil, err
	}
	means := predictor.Means(predictor.Fitted())
	return floats.SubTo(means, y, means), nil
}

// linearSpline has its knots closer in the tails, where skewed outcomes bend most.
func linearSpline(values []float64) (*models.Matrix, error) {
	sorted := slices.Sorted(slices.Values(values))
	terms := []models.Term{models.Intercept()}
	for _, share := range []float64{0, 0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97} {
		knot := sorted[int(share*float64(len(sorted)))]
		hinge := make([]float64, len(values))
		for i, value := range values {
			hinge[i] = max(value-knot, 0)
		}
		terms = append(terms, models.Term{Names: []string{fmt.Sprint(share)}, Values: hinge})
	}
	return models.NewMatrix(len(values), terms...)
}
