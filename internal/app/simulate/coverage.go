package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/base/suggest"
)

// CoverageTrials gives coverage a Monte Carlo error of half a point.
const CoverageTrials = 2000

const (
	coverageRows = 500
	coverageM    = 10
	// The true values come from a sample so large that its error is 2% to 4% of a trial's.
	populationRows = 1_250_000
)

// scenario is a way to generate, mask, impute and analyze a sample.
type scenario struct {
	name string
	// rows is the size of a sample; zero means coverageRows.
	rows int
	// generate returns a complete sample, and mask makes some of its values missing.
	generate  func(r *rand.Rand, rows int) columns
	mask      func(r *rand.Rand, sample columns)
	plan      impute.Plan
	estimands []string
	// reported is the term that stands for a regression; empty means its first slope.
	reported string
	// tested names terms of the last estimand that are truly zero, and whose estimates are independent.
	tested []string
	// rule replaces the release's own, and beside is applied to the same releases for comparison.
	rule, beside combine.Rule
	// validated is the size of an external validation sample.
	validated int
}

// columns is a sample's columns in order.
type columns []*arrowio.Column

func (c columns) values(name string) []float64 {
	return c[slices.IndexFunc(c, func(column *arrowio.Column) bool { return column.Name() == name })].Values()
}

func (s scenario) analyze(ctx context.Context, sample columns) ([]analysis.Estimate, error) {
	table, err := arrowio.NewTable(sample...)
	if err != nil {
		return nil, err
	}
	result, err := analysis.OfTable(ctx, table, analysis.Options{Threads: 1, Design: s.plan.Design}, analysis.Request{Estimands: s.estimands})
	if err != nil {
		return nil, err
	}
	return result.Estimates, nil
}

// CoverageRow is how one estimand fares in one scenario. Coverage is in percent.
type CoverageRow struct {
	Scenario     string       `json:"scenario"`
	Rule         combine.Rule `json:"rule"`
	Estimand     string       `json:"estimand"`
	Term         string       `json:"term"`
	Truth        float64      `json:"truth"`
	Bias         float64      `json:"bias"`
	BiasMCSE     float64      `json:"bias_mcse"`
	SD           float64      `json:"sd"` // of the estimates
	SE           float64      `json:"se"` // the root of the mean estimated variance
	Coverage     float64      `json:"coverage"`
	CoverageMCSE float64      `json:"coverage_mcse"`
	// Width is the mean width of the intervals.
	Width float64 `json:"width"`
	// Fallback is the percent of trials in which the rule's variance was not positive.
	Fallback float64 `json:"fallback"`
	// For comparison: another rule on the same releases, the rows that remain, and the
	// sample before it was masked.
	OtherRule            combine.Rule `json:"other_rule,omitempty"`
	OtherCoverage        *float64     `json:"other_coverage,omitempty"`
	CompleteCaseBias     *float64     `json:"complete_case_bias,omitempty"`
	CompleteDataCoverage float64      `json:"complete_data_coverage"`
}

// RejectionRow is how often, in percent, a true hypothesis is rejected at the 5% level.
type RejectionRow struct {
	Scenario       string       `json:"scenario"`
	Rule           combine.Rule `json:"rule"`
	Rejection      float64      `json:"rejection"`
	RejectionMCSE  float64      `json:"rejection_mcse"`
	OtherRule      combine.Rule `json:"other_rule,omitempty"`
	OtherRejection *float64     `json:"other_rejection,omitempty"`
	// Power is how often a false hypothesis is rejected: that each term is two complete-data
	// standard errors from its true value. Noncentrality is the sum of those distances squared,
	// each over the variance that the term's estimates had.
	Power         float64 `json:"power"`
	PowerMCSE     float64 `json:"power_mcse"`
	Noncentrality float64 `json:"noncentrality"`
}

// CoverageStudy is the outcome of some scenarios.
type CoverageStudy struct {
	Rows  []CoverageRow  `json:"rows"`
	Tests []RejectionRow `json:"tests"`
}

// CoverageScenarios lists the scenarios.
func CoverageScenarios() []string {
	var names []string
	for _, s := range scenarios() {
		names = append(names, s.name)
	}
	return names
}

// Coverage runs the named scenarios, or all of them.
func Coverage(ctx context.Context, options Options) (*CoverageStudy, error) {
	chosen, names := scenarios(), options.Scenarios
	for _, name := range names {
		if !slices.Contains(CoverageScenarios(), name) {
			return nil, fmt.Errorf("unknown scenario %q; %s", name, suggest.Hint(name, CoverageScenarios()))
		}
	}
	if len(names) > 0 {
		chosen = slices.DeleteFunc(chosen, func(s scenario) bool { return !slices.Contains(names, s.name) })
	}
	study := &CoverageStudy{Tests: []RejectionRow{}}
	for i, s := range chosen {
		s.plan.Defaults = cmp.Or(options.Defaults, s.plan.Defaults)
		if err := s.run(ctx, options.part(i, len(chosen)), study); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return study, nil
}

// The quantities kept for each estimate. The tests' come last, with their rejections in the
// places for coverage: first the true hypothesis, and then the false one.
const (
	miss = iota
	variance
	covered
	otherCovered
	width
	fellBack
	completeCaseMiss
	completeDataCovered
	coverageQuantities
)

func (s scenario) run(ctx context.Context, options Options, study *CoverageStudy) error {
	r := rng.New(0, rng.Pilot, 0)
	truths, err := s.analyze(ctx, s.generate(r, populationRows))
	if err != nil {
		return err
	}
	quantities := coverageQuantities * (len(truths) + 2)
	rule, err := s.trial(ctx, r, truths, make([]average, quantities))
	if err != nil {
		return err
	}
	averages, err := runTrials(ctx, options, quantities, func(r *rand.Rand, averages []average) error {
		_, err := s.trial(ctx, r, truths, averages)
		return err
	})
	if err != nil {
		return err
	}
	for i, truth := range truths {
		if !s.reports(truths, i) {
			continue
		}
		a := averages[coverageQuantities*i:]
		study.Rows = append(study.Rows, CoverageRow{
			Scenario: s.name, Rule: rule, Estimand: truth.Estimand, Term: truth.Term, Truth: truth.Estimate,
			Bias: a[miss].value(), BiasMCSE: math.Hypot(a[miss].mcse(), truth.SE()), SD: a[miss].sd(), SE: math.Sqrt(a[variance].value()),
			Coverage: a[covered].value(), CoverageMCSE: a[covered].mcse(), Fallback: a[fellBack].value(), OtherRule: s.beside, OtherCoverage: a[otherCovered].optional(),
			Width:            a[width].value(),
			CompleteCaseBias: a[completeCaseMiss].optional(), CompleteDataCoverage: a[completeDataCovered].value(),
		})
	}
	if len(s.tested) > 0 {
		study.Tests = append(study.Tests, s.rejections(rule, truths, averages))
	}
	return nil
}

// reports says whether the i-th estimate gets a row. Of a regression, one term stands for the rest.
func (s scenario) reports(estimates []analysis.Estimate, i int) bool {
	const intercept = "(Intercept)"
	if i == 0 || estimates[i].Estimand != estimates[i-1].Estimand {
		return estimates[i].Term != intercept
	}
	if s.reported != "" {
		return estimates[i].Term == s.reported
	}
	return estimates[i-1].Term == intercept
}

func (s scenario) rejections(rule combine.Rule, truths []analysis.Estimate, averages []average) RejectionRow {
	ofTrue := averages[coverageQuantities*len(truths):]
	ofFalse := ofTrue[coverageQuantities:]
	row := RejectionRow{
		Scenario: s.name, Rule: rule, Rejection: ofTrue[covered].value(), RejectionMCSE: ofTrue[covered].mcse(),
		OtherRule: s.beside, OtherRejection: ofTrue[otherCovered].optional(),
		Power: ofFalse[covered].value(), PowerMCSE: ofFalse[covered].mcse(),
	}
	for i, truth := range truths {
		if slices.Contains(s.tested, truth.Term) {
			distance := falseValue(truth) / averages[coverageQuantities*i+miss].sd()
			row.Noncentrality += distance * distance
		}
	}
	return row
}

// falseValue is two of a trial's complete-data standard errors. A test of two terms then has
// a power near one half, where it responds most to a wrong variance.
func falseValue(truth analysis.Estimate) float64 {
	return 2 * truth.SE() * math.Sqrt(populationRows/coverageRows)
}

// hypotheses returns a true hypothesis and a false one, if the scenario tests any terms.
func (s scenario) hypotheses(truths []analysis.Estimate) []string {
	if len(s.tested) == 0 {
		return nil
	}
	var equations []string
	for _, truth := range truths {
		if slices.Contains(s.tested, truth.Term) {
			equations = append(equations, fmt.Sprintf("%s = %f", truth.Term, falseValue(truth)))
		}
	}
	return []string{strings.Join(s.tested, ", "), strings.Join(equations, ", ")}
}

// trial returns the rule that was applied.
func (s scenario) trial(ctx context.Context, r *rand.Rand, truths []analysis.Estimate, averages []average) (rule combine.Rule, err error) {
	sample, plan := s.generate(r, cmp.Or(s.rows, coverageRows)), s.plan
	each := func(estimates []analysis.Estimate, quantity int, of func(e analysis.Estimate, truth float64) float64) {
		for i, e := range estimates {
			averages[coverageQuantities*i+quantity].add(of(e, truths[i].Estimate))
		}
	}
	misses := func(e analysis.Estimate, truth float64) float64 { return e.Estimate - truth }
	complete, err := s.analyze(ctx, sample)
	if err != nil {
		return "", err
	}
	each(complete, completeDataCovered, coversPercent)
	var remaining []analysis.Estimate
	if s.mask(r, sample); s.validated > 0 {
		plan.Validation, err = arrowio.NewTable(s.generate(r, s.validated)...)
	} else {
		remaining, err = s.analyze(ctx, sample)
	}
	if err != nil {
		return "", err
	}
	each(remaining, completeCaseMiss, misses)
	if plan.Kind != release.Mean {
		plan.M = cmp.Or(plan.M, coverageM)
	}
	made, err := sample.release(ctx, r, plan)
	if err != nil {
		return "", err
	}
	request := analysis.Request{Estimands: s.estimands, Tests: s.hypotheses(truths)}
	for i, applied := range []combine.Rule{s.rule, s.beside} {
		if i > 0 && applied == "" {
			break
		}
		result, err := analysis.OfRelease(ctx, made, analysis.Options{Threads: 1, Rule: applied}, request)
		if err != nil {
			return "", err
		}
		if each(result.Estimates, covered+i, coversPercent); i == 0 {
			rule = result.Rule
			each(result.Estimates, miss, misses)
			each(result.Estimates, variance, func(e analysis.Estimate, _ float64) float64 { return e.Variance.Total })
			each(result.Estimates, width, intervalWidth)
			each(result.Estimates, fellBack, func(e analysis.Estimate, _ float64) float64 { return percent(e.Fallback) })
		}
		for h, test := range result.Tests {
			averages[coverageQuantities*(len(truths)+h)+covered+i].add(percent(test.P() < 0.05))
		}
	}
	return rule, nil
}

func intervalWidth(e analysis.Estimate, _ float64) float64 {
	lower, upper := e.Limits()
	return upper - lower
}

func coversPercent(e analysis.Estimate, truth float64) float64 {
	lower, upper := e.Limits()
	return percent(lower <= truth && truth <= upper)
}
