package analysis

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/kind"
)

// checkCalibration refuses an imputed calibration variable where there are no files to calibrate one by one.
func checkCalibration(design survey.Spec, m *release.Manifest, rule combine.Rule, stacked bool) error {
	if !stacked && !kind.Of(m.Kind).Means {
		return nil
	}
	for _, name := range design.CalibrationColumns() {
		if imputedBehind(m, name) != nil {
			return fault.New(fault.Unsupported, "calibrate", "the calibration variable %q was imputed, which the rule %s "+
				"cannot allow for; leave out its margin, or impute with %s", name, rule, fault.Set("kind", release.Multiple))
		}
	}
	return nil
}

var fixedByTotals = caveat{"no-variance", "has no sampling error for",
	"the calibration totals fix it, or else its rows all have the same value; publish it only in the first case"}

// isFixed reports whether a calibrated estimate has no standard error but for the tolerance of calibration.
func isFixed(e Estimate) bool {
	const tolerance = 1e-9
	return e.SE() <= tolerance*math.Abs(e.Estimate)
}

// withoutFixed leaves out the estimates that the totals fix, whose missing information is only rounding.
func withoutFixed(estimates []Estimate, design survey.Spec) []Estimate {
	if !design.Calibrated() {
		return estimates
	}
	return slices.DeleteFunc(slices.Clone(estimates), isFixed)
}

// checkFixed notes a calibrated estimate that is fixed, and reports whether it is.
func (c *caveats) checkFixed(e *Estimate) bool {
	fixed := isFixed(*e)
	if fixed {
		c.add(fixedByTotals, describe(e.Term, e.By))
	}
	return fixed
}

// negativeWeights notes whether calibration turned any weight negative, in any table or replicate.
type negativeWeights struct{ found atomic.Bool }

// check refuses, if it did in this design, the estimands that take weights as masses. Functions of totals
// hold under any weights.
func (n *negativeWeights) check(design *survey.Design, queries []*query) error {
	if !turnedNegative(design) {
		return nil
	}
	n.found.Store(true)
	needsMasses := func(st *estimator.Statistic) bool { return !st.Streams && st.Means != estimator.QuadraticInMeans }
	for _, q := range queries {
		if q.designEffects {
			return errNegativeWeights("a design effect")
		}
		for _, e := range q.estimands {
			if e.Find(needsMasses) != nil {
				return errNegativeWeights(e.Text)
			}
		}
	}
	return nil
}

func turnedNegative(design *survey.Design) bool {
	sampled := design.Uncalibrated()
	if sampled == design {
		return false
	}
	before := slices.Concat(sampled.Replicates(), [][]float64{sampled.Weights()})
	after := slices.Concat(design.Replicates(), [][]float64{design.Weights()})
	for i, weights := range after {
		for row, weight := range weights {
			if weight < 0 && before[i][row] > 0 {
				return true
			}
		}
	}
	return false
}

func errNegativeWeights(subject string) error {
	return fault.New(fault.Unsupported, "calibrate_bounds", "linear calibration made some weights or replicate weights "+
		"negative, which %s cannot take; use %s, or %s", subject,
		fault.Set("calibrate_method", survey.CalibrateRaking), fault.Set("calibrate_bounds", "0.1,10"))
}

func (n *negativeWeights) warnings() (w warnings) {
	if n.found.Load() {
		w.add("negative-weights", "linear calibration made some weights or replicate weights negative; they are used as "+
			"they are, so an estimate can fall outside the range of the data; to avoid them, use --calibrate-method raking "+
			"or --calibrate-bounds")
	}
	return w
}
