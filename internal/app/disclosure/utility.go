package disclosure

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/models"
)

// Overlap compares an estimate from the real data with the release's.
type Overlap struct {
	Estimand    string  `json:"estimand"`
	Term        string  `json:"term"`
	Domain      string  `json:"domain,omitempty"`
	Original    float64 `json:"original"`
	OriginalSE  float64 `json:"original_se"`
	Synthetic   float64 `json:"synthetic"`
	SyntheticSE float64 `json:"synthetic_se"`
	// Limits are those of the real interval, and then the synthetic.
	Limits [2][2]float64 `json:"-"`
	// Overlap is the mean share of each 95% interval that lies in the other (Karr, Kohnen,
	// Oganian, Reiter and Sanil 2006), or 0 if they are apart.
	Overlap float64 `json:"overlap"`
}

// Name is the term, with any domain.
func (o Overlap) Name() string { return strings.TrimSpace(o.Term + " " + o.Domain) }

const level = 0.95

// mostLevels keeps a category with many classes from swamping the others.
const mostLevels = 30

func (a *assessor) defaultEstimands() (estimands []string) {
	for _, name := range a.synthesized {
		column, _ := a.original.Column(name) // Read once already.
		if !a.isCategorical(column) {
			estimands = append(estimands, "mean("+formula.Quote(name)+")")
		} else if profile.Of(column).Distinct <= mostLevels {
			estimands = append(estimands, "prop("+formula.Quote(name)+")")
		}
	}
	return estimands
}

func (a *assessor) overlaps(ctx context.Context) error {
	requests := a.Requests
	if len(requests) == 0 {
		requests = []analysis.Request{{Estimands: a.defaultEstimands()}}
	}
	if a.Overlaps = []Overlap{}; len(requests[0].Estimands) == 0 {
		return nil
	}
	actual, err := analysis.OfTable(ctx, a.original, analysis.Options{Design: a.Design, Categorical: a.source.Manifest.Categorical, Threads: a.Threads}, requests...)
	if err != nil {
		return err
	}
	synthetic, err := analysis.OfRelease(ctx, a.source, analysis.Options{Threads: a.Threads}, requests...)
	if err != nil {
		return err
	}
	// Without a variance there is no interval to compare.
	noInterval := func(e analysis.Estimate) bool { return e.NoVariance != "" }
	actual.Estimates = slices.DeleteFunc(actual.Estimates, noInterval)
	synthetic.Estimates = slices.DeleteFunc(synthetic.Estimates, noInterval)
	for _, e := range actual.Estimates {
		at := slices.IndexFunc(synthetic.Estimates, func(s analysis.Estimate) bool {
			return s.Estimand == e.Estimand && s.Term == e.Term && phrase.Rows(s) == phrase.Rows(e)
		})
		o := Overlap{Estimand: e.Estimand, Term: e.Term, Domain: phrase.Rows(e), Original: e.Estimate, OriginalSE: e.SE()}
		o.Limits[0][0], o.Limits[0][1] = e.Interval(level)
		if at >= 0 {
			s := synthetic.Estimates[at]
			o.Limits[1][0], o.Limits[1][1] = s.Interval(level)
			o.Synthetic, o.SyntheticSE, o.Overlap = s.Estimate, s.SE(), overlapOf(o.Limits[0], o.Limits[1])
		}
		a.Overlaps, a.MeanOverlap = append(a.Overlaps, o), a.MeanOverlap+o.Overlap/float64(len(actual.Estimates))
	}
	if slices.ContainsFunc(actual.Estimates, func(e analysis.Estimate) bool { return e.Dropped > 0 }) {
		a.Warnings = append(a.Warnings, release.Warning{Code: "dropped-rows",
			Message: "the real data have missing values, which the release imputed; part of each difference is the imputation's correction, not a loss of utility"})
	}
	return nil
}

func overlapOf(a, b [2]float64) float64 {
	lowerA, upperA, lowerB, upperB := a[0], a[1], b[0], b[1]
	if common := min(upperA, upperB) - max(lowerA, lowerB); common > 0 {
		return (common/(upperA-lowerA) + common/(upperB-lowerB)) / 2
	}
	return 0
}

// addPropensity fits a logistic model that tells a file from the real data, by the synthesized
// variables and the squares of the numbers (Snoke, Raab, Nowok, Dibben and Slavkovic 2018).
func (a *assessor) addPropensity(ctx context.Context, table *arrowio.Table, share float64) error {
	x, err := a.propensityMatrix(ctx, table)
	if err != nil {
		return err
	}
	actual, synthetic := a.original.Rows(), table.Rows()
	y, weights := slices.Concat(make([]float64, actual), slices.Repeat([]float64{1}, synthetic)), slices.Repeat([]float64{1}, actual+synthetic)
	if a.traits.NewUnits { // It stands for the population, not the sample.
		design, err := survey.New(ctx, a.original, a.Design)
		if err != nil {
			return err
		}
		floats.ScaleTo(weights[:actual], float64(actual)/floats.Sum(design.Weights()), design.Weights())
	}
	model, err := models.Fit(ctx, models.Logistic, x, y, models.Options{Threads: a.Threads, Weights: weights})
	if errors.Is(err, models.ErrTooFewRows) {
		return fault.New(fault.InvalidData, "", "the data have too few rows to fit a propensity model")
	} else if err != nil {
		return err
	}
	predictor, err := model.On(x)
	if err != nil {
		return err
	}
	n, c, pmse := float64(len(y)), float64(synthetic)/float64(len(y)), 0.0
	for row, p := range predictor.Means(predictor.Fitted()) {
		pmse += weights[row] * (p - c) * (p - c) / n
	}
	a.PMSE += share * pmse
	a.PMSERatio += share * pmse / (float64(max(len(model.Terms)-1, 1)) * c * (1 - c) / n)
	return nil
}

func (a *assessor) propensityMatrix(ctx context.Context, table *arrowio.Table) (*models.Matrix, error) {
	var (
		columns                  = []*arrowio.Column{arrowio.Floats("\x00", make([]float64, a.original.Rows()+table.Rows()))}
		predictors               = "1"
		categorical, conditional []string
	)
	for _, name := range a.synthesized {
		column, err := a.stacked(table, name)
		if err != nil {
			return nil, err
		}
		c := profile.Of(column)
		if c.Distinct < 2 || a.isCategorical(column) && c.Distinct > mostLevels {
			continue
		}
		if columns, predictors = append(columns, column), predictors+" + "+formula.Quote(name); a.isCategorical(column) {
			categorical = append(categorical, name)
		} else if c.Distinct > 2 {
			predictors += " + I(" + formula.Quote(name) + "^2)"
		}
		if c.Missing > 0 {
			conditional = append(conditional, name)
		}
	}
	both, err := arrowio.NewTable(columns...)
	if err != nil {
		return nil, err
	}
	terms, err := formula.ParseTerms("y ~ " + predictors)
	if err != nil {
		return nil, err
	}
	return frame.NewBuilder(both, categorical, conditional).Matrix(ctx, terms, a.Threads)
}

// stacked returns a real column above its synthetic one. A real cell that is missing gets
// a synthetic value at random, so that it cannot tell the two apart.
func (a *assessor) stacked(table *arrowio.Table, name string) (*arrowio.Column, error) {
	top, errTop := a.original.Select(name)
	bottom, errBottom := table.Select(name)
	if err := errors.Join(errTop, errBottom); err != nil {
		return nil, err
	}
	both, err := arrowio.Stack(top, bottom)
	if err != nil {
		return nil, err
	}
	column, err := both.Column(name)
	if err != nil {
		return nil, err
	}
	values, applies, r := slices.Clone(column.Values()), a.applies(name), rng.New(0, rng.Pilot, 0)
	donors := slices.DeleteFunc(slices.Clone(values[top.Rows():]), math.IsNaN)
	for row := 0; row < top.Rows() && len(donors) > 0; row++ {
		if math.IsNaN(values[row]) && (applies == nil || applies[row] == 1) {
			values[row] = donors[r.IntN(len(donors))]
		}
	}
	return column.WithValues(values), nil
}

// applies evaluates a variable's universe on the real data; it is nil if there is none.
func (a *assessor) applies(name string) (holds []float64) {
	for _, v := range a.source.Manifest.Variables {
		if universe, err := formula.Parse(v.Universe); v.Name == name && err == nil {
			holds, _ = frame.EvalCondition(a.original, universe) // It may read a column that only the release has.
		}
	}
	return holds
}
