package simulate

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
)

const (
	shortTrials = 300
	// falseAlarm is the chance that right code fails one comparison. There are under 400, so
	// by Bonferroni's inequality it fails the whole test for under 1% of seeds.
	falseAlarm = 0.01 / 400
)

var alarmZ = distuv.UnitNormal.Quantile(1 - falseAlarm/2)

// span is the range in which a figure would lie after endless trials.
type span struct{ low, high float64 }

// promise is what a method gives in samples of 500: its coverage in percent, and its standard
// error over the standard deviation of its estimates.
type promise struct{ coverage, ratio span }

// nominal leaves room for the terms in 1/n that large-sample theory drops.
var nominal = promise{span{94.5, 95.5}, span{0.98, 1.02}}

// promiseOf gives the methods that are known not to be nominal their own ranges.
func promiseOf(row CoverageRow) promise {
	switch {
	case row.Scenario == "cart":
		// Liberal: the donors' weights are drawn, but the tree is not.
		return promise{span{92, 95}, span{0.88, 1}}
	case row.Scenario == "full-m5", row.Scenario == "full-m20":
		// Conservative: T_f is a difference, so a small one has next to no degrees of freedom.
		// A negative one is replaced, which also raises its mean.
		return promise{span{98.5, 99.7}, span{1, 1.25}}
	case strings.Contains(row.Estimand, "where = x > 0"):
		// Conservative: the imputer knows that the effect of x is linear, and the analyst who
		// contrasts two domains does not, so Rubin's variance is too large.
		return promise{span{95, 97}, span{1, 1.1}}
	case row.Scenario == "pmm":
		// Slightly liberal: where donors are sparse, every imputation reuses the same few.
		return promise{span{93.5, 95}, span{0.94, 1}}
	}
	return nominal
}

// sizeOf is the percent of true hypotheses that a scenario's test rejects.
func sizeOf(scenario string) span {
	if scenario == "full-m5" {
		// Liberal: five files say little of a variance that is a difference.
		return span{5, 10}
	}
	return span{4.5, 5.5}
}

// powerOf is the percent of false hypotheses that a test of two terms rejects. At best it is that
// of the χ² test, which knows their variances. Estimating those costs a few points, or
// more from the few files of a fully synthetic release.
func powerOf(row RejectionRow) span {
	critical := distuv.ChiSquared{K: 2}.Quantile(0.95)
	best := 0.0
	for j := range 60 { // A noncentral χ² is a Poisson mixture of central ones.
		weight := distuv.Poisson{Lambda: row.Noncentrality / 2}.Prob(float64(j))
		best += 100 * weight * distuv.ChiSquared{K: float64(2 + 2*j)}.Survival(critical)
	}
	if strings.HasPrefix(row.Scenario, "full") {
		return span{best / 3, best}
	}
	return span{best - 5, best}
}

// checkPercent takes its limits from the binomial distribution, since a normal approximation
// would put them past 0 or 100.
func checkPercent(t *testing.T, what string, got float64, want span) {
	t.Helper()
	checkPercentOf(t, what, got, want, shortTrials)
}

func checkPercentOf(t *testing.T, what string, got float64, want span, trials float64) {
	t.Helper()
	quantile := func(percent, p float64) float64 {
		count := 0.0
		for (distuv.Binomial{N: trials, P: percent / 100}).CDF(count) < p {
			count++
		}
		return 100 * count / trials
	}
	check.Between(t, what, got, quantile(want.low, falseAlarm/2), quantile(want.high, 1-falseAlarm/2))
}

// overall averages a figure over independent scenarios. That shows a fault which they share,
// but which is too small to show in any one.
type overall struct{ count, sum, low, high, variance float64 }

func (o *overall) add(got float64, want span, mcse float64) {
	o.count++
	o.sum += got
	o.low += want.low
	o.high += want.high
	o.variance += mcse * mcse
}

func (o *overall) check(t *testing.T, what string) {
	t.Helper()
	margin := alarmZ * math.Sqrt(o.variance)
	got, low, high := o.sum/o.count, (o.low-margin)/o.count, (o.high+margin)/o.count
	t.Logf("%s: %.4g, of an allowed %.4g to %.4g", what, got, low, high)
	check.Between(t, what, got, low, high)
}

func percentMCSE(percent float64) float64 { return math.Sqrt(percent * (100 - percent) / shortTrials) }

// ratioMCSE is the relative error of the standard deviation of normal estimates. That of the mean
// standard error is small beside it.
var ratioMCSE = 1 / math.Sqrt(2*(shortTrials-1))

func checkEstimand(t *testing.T, row CoverageRow) {
	t.Helper()
	name, want := row.Scenario+": "+row.Estimand, promiseOf(row)
	checkPercent(t, name+": coverage", row.Coverage, want.coverage)
	factor := math.Exp(alarmZ * ratioMCSE)
	check.Between(t, name+": SE/SD", row.SE/row.SD, want.ratio.low/factor, want.ratio.high*factor)
	// Other estimands have a bias in 1/n with complete data too, and donors pull toward the centre.
	if strings.HasPrefix(row.Estimand, "mean") && row.Scenario != "pmm" && row.Scenario != "cart" {
		check.Within(t, name+": bias", row.Bias, 0, alarmZ*row.BiasMCSE)
	}
}

// TestDefaultModelsCover has few trials, since each searches for its model. They are enough to show
// what a straight line with normal errors does in these settings.
func TestDefaultModelsCover(t *testing.T) {
	check.Long(t)
	const trials = 100
	want := promise{span{93, 97}, span{0.9, 1.2}}
	var coverage overall
	for i, scenario := range defaultScenarios() {
		study, err := Coverage(t.Context(), Options{Trials: trials, Seed: uint64(i + 1), Scenarios: []string{scenario.name}})
		check.OK(t, err)
		for _, row := range study.Rows {
			name := row.Scenario + ": " + row.Estimand
			checkPercentOf(t, name+": coverage", row.Coverage, want.coverage, trials)
			factor := math.Exp(alarmZ / math.Sqrt(2*(trials-1)))
			check.Between(t, name+": SE/SD", row.SE/row.SD, want.ratio.low/factor, want.ratio.high*factor)
			// A bias of a quarter of a standard deviation costs under a point of coverage.
			check.Within(t, name+": bias", row.Bias, 0, row.SD/4+alarmZ*row.BiasMCSE)
		}
		coverage.add(study.Rows[0].Coverage, span{94, 96}, math.Sqrt(95.0*5/trials))
	}
	coverage.check(t, "coverage")
}

func isDefaultScenario(name string) bool {
	return slices.ContainsFunc(defaultScenarios(), func(s scenario) bool { return s.name == name })
}

// TestCoverage is the short form of the study. It bounds every figure on both sides, since a
// standard error that is too large is as wrong as one that is too small.
func TestCoverage(t *testing.T) {
	check.Long(t)
	var coverage, ratio, size, power overall
	for i, scenario := range CoverageScenarios() {
		if scenario == "full" || scenario == "full-clustered" { // Their 100 files take too long.
			continue
		}
		if isDefaultScenario(scenario) || isClusterScenario(scenario) || isConstraintScenario(scenario) || isMeanClusterScenario(scenario) ||
			isCompatibleScenario(scenario) {
			continue
		}
		if isPanelScenario(scenario) {
			continue
		}
		// A seed for each makes the scenarios independent.
		study, err := Coverage(t.Context(), Options{Trials: shortTrials, Seed: uint64(i + 1), Scenarios: []string{scenario}})
		check.OK(t, err)
		for _, row := range study.Rows {
			checkEstimand(t, row)
		}
		// A scenario's estimands share its samples, so only one of them enters the averages.
		if at := slices.IndexFunc(study.Rows, func(row CoverageRow) bool { return promiseOf(row) == nominal }); at >= 0 {
			row := study.Rows[at]
			coverage.add(row.Coverage, nominal.coverage, percentMCSE(95))
			ratio.add(row.SE/row.SD, nominal.ratio, ratioMCSE)
		}
		for _, row := range study.Tests {
			checkPercent(t, scenario+": size", row.Rejection, sizeOf(scenario))
			size.add(row.Rejection, sizeOf(scenario), percentMCSE(5))
			// The noncentrality is estimated too, which adds at most as much error again.
			want, mcse := powerOf(row), math.Sqrt2*percentMCSE(50)
			check.Between(t, scenario+": power", row.Power, want.low-alarmZ*mcse, want.high+alarmZ*mcse)
			power.add(row.Power, want, mcse)
		}
	}
	coverage.check(t, "mean coverage")
	ratio.check(t, "mean SE/SD")
	size.check(t, "mean size")
	power.check(t, "mean power")
}
