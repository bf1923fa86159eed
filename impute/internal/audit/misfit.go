package audit

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/warn"
)

// misfitLevel is each check's chance of a false alarm, over all the terms that it tries in one group.
const misfitLevel = 0.001

// Misfit warns if a model that no search chose plainly does not fit its observed rows: it lacks a term, or
// its normal errors are skewed or change in spread. A finding must be both significant and large.
//
// The message quotes no value, so that a confidential release can keep it.
func Misfit(ctx context.Context, im Imputation, policy model.Policy, notes *warn.List) {
	family := im.Spec.Family.Traits()
	if !im.Modelled() || family.Selects || im.Written == nil && !im.Set.Roles.Linear {
		return
	}
	if len(im.Given) > 0 { // Its observed rows are selected on an outcome that its model leaves out.
		return
	}
	for _, s := range im.samples(ctx) {
		findings := im.findings(ctx, s, policy)
		if len(findings) == 0 {
			continue
		}
		notes.Add("misfit", im.Name,
			"the model for %q%s does not fit its observed values, so estimates and standard errors may be wrong: %s; "+
				"or leave the model to the flexible defaults", im.Name, s.group.Within(), strings.Join(findings, "; "))
	}
}

// findings says what is wrong with a sample's fit, each with its remedy.
func (im Imputation) findings(ctx context.Context, s *sample, policy model.Policy) (findings []string) {
	residuals := s.pearsonResiduals()
	rounding := 1e-20 * floats.Dot(s.y, s.y) // All that is left of a variable that its predictors determine.
	if !(floats.Dot(residuals, residuals) > rounding) || s.fit.Penalized {
		return nil
	}
	regressors, err := s.regressors(ctx, im.Terms)
	if err != nil {
		return nil
	}
	family := im.Spec.Family.Traits()
	matching := !family.Unbounded && !family.Score && !family.Classes
	test := newTermTest(s, residuals, matching)
	candidates := slices.Concat(test.bestCurve(regressors), test.bestProduct(regressors))
	if !policy.Resampled && !policy.Kind.NewUnits { // There the weights act through a resample.
		candidates = append(candidates, im.omittedWeight(s)...)
	}
	if missed, found := test.strongest(ctx, candidates); found {
		findings = append(findings, missed.finding+" (add "+missed.term+")")
	}
	if !family.Unbounded { // Only normal errors have a spread and a shape of their own.
		return findings
	}
	if name, found := changingSpread(residuals, regressors, s.means); found {
		var remedies []string
		if family.TakesVariance {
			remedies = append(remedies, "say how with --variance")
		}
		if !policy.Kind.NeedsLikelihood() {
			remedies = append(remedies, "use the family flexible")
		}
		findings = append(findings, "their spread changes with "+name+" ("+strings.Join(remedies, ", or ")+")")
	}
	if !policy.Kind.Means && skewed(residuals) {
		remedy := inMultiple(policy.Kind.AtFitted, "use the family flexible")
		findings = append(findings, "they are skewed about the fit ("+remedy+")")
	}
	return findings
}

// changingSpread is Glejser's test: it regresses the residuals' absolute values on one column at a time.
// The change matters if the fitted SD has a coefficient of variation of a fifth, as it has when one half
// of the rows has 1.5 times the SD of the other.
func changingSpread(residuals []float64, regressors []regressor, means []float64) (name string, found bool) {
	sizes := absoluteTo(make([]float64, len(residuals)), residuals)
	meanSize := stat.Mean(sizes, nil)
	floats.AddConst(-meanSize, sizes)
	fitted := regressor{name: "the fitted value", centred: centre(slices.Clone(means)), quantity: true}
	regressors = append(slices.Clip(regressors), fitted)
	largest := 0.2
	distances := make([]float64, len(sizes))
	for _, r := range regressors {
		columns := [][]float64{r.centred}
		if r.quantity { // The spread may grow towards both ends.
			columns = append(columns, centre(absoluteTo(distances, r.centred)))
		}
		for _, column := range columns {
			variation := math.Abs(floats.Dot(sizes, column)) / math.Sqrt(floats.Dot(column, column)*float64(len(sizes))) / meanSize
			if variation > largest && significant(sizes, column, 2*len(regressors)) {
				// A margin keeps a predictor's name, where the fitted value only follows it.
				name, largest = r.name, 1.05*variation
			}
		}
	}
	return name, name != ""
}

// skewed asks for a marked and significant third moment, whose variance is 6/n for normal errors. It also
// asks that the mean lie well to that side of the median, which a few outliers do not bring about.
func skewed(residuals []float64) bool {
	const leastSkewness, leastShift = 0.75, 0.06
	skewness := stat.Skew(residuals, nil)
	z := math.Abs(skewness) / math.Sqrt(6/float64(len(residuals)))
	if !(math.Abs(skewness) > leastSkewness && 2*upperTail(z) < misfitLevel) {
		return false
	}
	mean, sd := stat.MeanStdDev(residuals, nil)
	median := slices.Sorted(slices.Values(residuals))[len(residuals)/2]
	return math.Copysign(1, skewness)*(mean-median) > leastShift*sd
}

// significant is the score test that residuals are uncorrelated with a column, with Bonferroni's
// correction for the number tried. It takes the larger of the model's variance and the sandwich: the
// first is too small if the spread changes, and the second if the outcome is rare.
func significant(residuals, column []float64, tried int) bool {
	sandwich := 0.0
	for i, e := range residuals {
		sandwich += e * e * column[i] * column[i]
	}
	modelBased := floats.Dot(residuals, residuals) / float64(len(residuals)) * floats.Dot(column, column)
	z := math.Abs(floats.Dot(residuals, column)) / math.Sqrt(max(sandwich, modelBased))
	return 2*upperTail(z)*float64(tried) < misfitLevel
}

func absoluteTo(dst, values []float64) []float64 {
	for i, value := range values {
		dst[i] = math.Abs(value)
	}
	return dst
}

// centre subtracts the values' mean from them, in place.
func centre(values []float64) []float64 {
	floats.AddConst(-stat.Mean(values, nil), values)
	return values
}
