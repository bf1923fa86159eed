package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/suggest"
)

// CoverageTrials gives coverage a Monte Carlo error of half a point.
const CoverageTrials = 2000

const (
	coverageRows = 500
	coverageM    = 10
	// The true values come from a sample so large that its error is 2% of a trial's.
	populationRows = 1_250_000
)

// scenario is a way to generate, mask, impute and analyze a sample.
type scenario struct {
	name string
	// generate returns a complete sample, and mask makes some of its values missing.
	generate  func(r *rand.Rand, rows int) columns
	mask      func(r *rand.Rand, sample columns)
	plan      impute.Plan
	estimands []string
}

// columns is a sample's columns in order.
type columns []*arrowio.Column

func (c columns) values(name string) []float64 {
	return c[slices.IndexFunc(c, func(column *arrowio.Column) bool { return column.Name() == name })].Values()
}

func (c columns) analyze(ctx context.Context, estimands []string) ([]analysis.Estimate, error) {
	table, err := arrowio.NewTable(c...)
	if err != nil {
		return nil, err
	}
	result, err := analysis.OfTable(ctx, table, oneThread, analysis.Request{Estimands: estimands})
	if err != nil {
		return nil, err
	}
	return result.Estimates, nil
}

// CoverageRow is how one estimand fares in one scenario. Coverage is in percent.
type CoverageRow struct {
	Scenario     string  `json:"scenario"`
	Rule         string  `json:"rule"`
	Estimand     string  `json:"estimand"`
	Truth        float64 `json:"truth"`
	Bias         float64 `json:"bias"`
	BiasMCSE     float64 `json:"bias_mcse"`
	SD           float64 `json:"sd"` // of the estimates
	SE           float64 `json:"se"` // the root of the mean estimated variance
	Coverage     float64 `json:"coverage"`
	CoverageMCSE float64 `json:"coverage_mcse"`
	// For comparison: the rows that remain, and the sample before it was masked.
	CompleteCaseBias     float64 `json:"complete_case_bias"`
	CompleteDataCoverage float64 `json:"complete_data_coverage"`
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
func Coverage(ctx context.Context, options Options) ([]CoverageRow, error) {
	chosen, names := scenarios(), options.Scenarios
	for _, name := range names {
		if !slices.Contains(CoverageScenarios(), name) {
			return nil, fmt.Errorf("unknown scenario %q; %s", name, suggest.Hint(name, CoverageScenarios()))
		}
	}
	if len(names) > 0 {
		chosen = slices.DeleteFunc(chosen, func(s scenario) bool { return !slices.Contains(names, s.name) })
	}
	var rows []CoverageRow
	for i, s := range chosen {
		scenarioRows, err := s.run(ctx, options.part(i, len(chosen)))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		rows = append(rows, scenarioRows...)
	}
	return rows, nil
}

// The quantities kept for each estimand.
const (
	miss = iota
	variance
	covered
	completeCaseMiss
	completeDataCovered
	coverageQuantities
)

func (s scenario) run(ctx context.Context, options Options) ([]CoverageRow, error) {
	truths, err := s.generate(rng.New(0, rng.Pilot, 0), populationRows).analyze(ctx, s.estimands)
	if err != nil {
		return nil, err
	}
	averages, err := runTrials(ctx, options, coverageQuantities*len(truths), func(r *rand.Rand, averages []average) error {
		return s.trial(ctx, r, truths, averages)
	})
	if err != nil {
		return nil, err
	}
	rows := make([]CoverageRow, len(truths))
	for i, truth := range truths {
		a := averages[coverageQuantities*i:]
		rows[i] = CoverageRow{
			Scenario: s.name, Rule: "barnard-rubin", Estimand: truth.Estimand, Truth: truth.Estimate,
			Bias: a[miss].value(), BiasMCSE: math.Hypot(a[miss].mcse(), truth.SE()), SD: a[miss].mcse() * math.Sqrt(a[miss].count), SE: math.Sqrt(a[variance].value()),
			Coverage: a[covered].value(), CoverageMCSE: a[covered].mcse(),
			CompleteCaseBias: a[completeCaseMiss].value(), CompleteDataCoverage: a[completeDataCovered].value(),
		}
	}
	return rows, nil
}

func (s scenario) trial(ctx context.Context, r *rand.Rand, truths []analysis.Estimate, averages []average) error {
	sample := s.generate(r, coverageRows)
	complete, err := sample.analyze(ctx, s.estimands)
	if err != nil {
		return err
	}
	s.mask(r, sample)
	remaining, err := sample.analyze(ctx, s.estimands)
	if err != nil {
		return err
	}
	table, err := arrowio.NewTable(sample...)
	if err != nil {
		return err
	}
	plan := s.plan
	plan.M, plan.Seed = coverageM, r.Uint64()
	made, err := impute.Run(ctx, table, plan, impute.Options{Threads: 1})
	if err != nil {
		return err
	}
	result, err := analysis.OfRelease(ctx, made, oneThread, analysis.Request{Estimands: s.estimands})
	if err != nil {
		return err
	}
	for i, e := range result.Estimates {
		truth, a := truths[i].Estimate, averages[coverageQuantities*i:]
		a[miss].add(e.Estimate - truth)
		a[variance].add(e.Variance.Total)
		a[covered].add(percent(covers(e.Inference, truth)))
		a[completeCaseMiss].add(remaining[i].Estimate - truth)
		a[completeDataCovered].add(percent(covers(complete[i].Inference, truth)))
	}
	return nil
}
