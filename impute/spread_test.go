package impute_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// Each combining rule assumes what a release's files share and how far they differ. These tests
// measure that spread, in cases simple enough to know it.

func byRow(rows int, value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

// normalsUntil has standard normal values in the first rows, and none in the rest.
func normalsUntil(observed, rows int, r *rand.Rand) []float64 {
	return byRow(rows, func(row int) float64 {
		if row >= observed {
			return math.NaN()
		}
		return r.NormFloat64()
	})
}

func withColumns(t *testing.T, columns ...*arrowio.Column) *arrowio.Table {
	t.Helper()
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

func meansByFile(t *testing.T, r *release.Release, name string) []float64 {
	t.Helper()
	return byRow(r.Manifest.Tables(), func(i int) float64 { return stat.Mean(cellsOf(t, tableOf(t, r, i+1), name), nil) })
}

func checkUncorrelated(t *testing.T, what string, a, b []float64) {
	t.Helper()
	check.Within(t, what, stat.Correlation(a, b, nil), 0, 4/math.Sqrt(float64(len(a))))
}

// pairedPSUs has 10 strata of two PSUs of 10 rows, which are much alike within a PSU.
func pairedPSUs(t *testing.T) (*arrowio.Table, survey.Spec) {
	t.Helper()
	const rows = 200
	r := rand.New(rand.NewPCG(1, 1))
	effects := normalsUntil(rows/10, rows/10, r)
	return withColumns(t,
		arrowio.Floats("y", byRow(rows, func(row int) float64 { return effects[row/10] + 0.5*r.NormFloat64() })),
		arrowio.Integers("psu", byRow(rows, func(row int) float64 { return float64(row / 10) })),
		arrowio.Integers("stratum", byRow(rows, func(row int) float64 { return float64(row / 20) })),
	), survey.Spec{Strata: "stratum", PSU: "psu"}
}

// A file's mean varies as the sample's does under its design, and then as that of a new simple sample.
func TestFullySyntheticFilesCarryTheDesignVariance(t *testing.T) {
	table, design := pairedPSUs(t)
	y := cellsOf(t, table, "y")
	designVariance := 0.0
	for stratum := range slices.Chunk(y, 20) {
		designVariance += math.Pow((stat.Mean(stratum[:10], nil)-stat.Mean(stratum[10:], nil))/20, 2)
	}
	means := meansByFile(t, made(t, table, impute.Plan{Kind: release.Full, M: 1500, Seed: 1, Design: design}), "y")
	check.Mean(t, "mean", means, stat.Mean(y, nil))
	check.Variance(t, "variance", means, designVariance+stat.Variance(y, nil)/float64(len(y)))
}

func TestAFullySyntheticReleaseRemembersTheOriginalsSizeAndDF(t *testing.T) {
	const m, sizeRatio = 4, 3.0
	table, design := pairedPSUs(t)
	source := made(t, table, impute.Plan{Kind: release.Full, M: m, Rows: sizeRatio * table.Rows(), Design: design})
	result, err := analysis.OfRelease(t.Context(), source, analysis.Options{Rule: combine.RuleSimpleSynthetic}, analysis.Request{Estimands: []string{"mean(y)"}})
	check.OK(t, err)
	got := result.Estimates[0]
	check.Near(t, "T", got.Variance.Total, got.Variance.Within*(sizeRatio+(1+sizeRatio)/m), 1e-12)
	check.Near(t, "df", got.DF, 10, 0)
}

func TestEachFileIsANewSampleOfTheFrame(t *testing.T) {
	const rows, units = 50, 100
	r := rand.New(rand.NewPCG(2, 2))
	x := slices.Sorted(slices.Values(normalsUntil(units, units, r)))
	sample := withColumns(t, arrowio.Floats("x", normalsUntil(rows, rows, r)), arrowio.Floats("y", normalsUntil(rows, rows, r)))
	plan := impute.Plan{Kind: release.Full, M: 600, Seed: 1, SamplingFrame: withColumns(t, arrowio.Floats("x", x))}
	means := meansByFile(t, made(t, sample, plan), "x")
	check.Mean(t, "mean", means, stat.Mean(x, nil))
	check.Variance(t, "variance", means, stat.Variance(x, nil)*(1.0/rows-1.0/units))
}

// Two files of a nest share (μ, σ²), so their means differ by the values' noise alone.
func TestAWithheldSampleGivesEachNestOneDrawOfTheParameters(t *testing.T) {
	const validated, rows, nests = 30, 200, 500
	r := rand.New(rand.NewPCG(3, 3))
	y := normalsUntil(validated, validated, r)
	plan := impute.Plan{
		Kind: release.Measurement, Withhold: true, M: nests, R: 2, Seed: 1, Variables: []impute.Variable{{Name: "y", Predictors: "1"}},
		Validation: withColumns(t, arrowio.Floats("w", normalsUntil(validated, validated, r)), arrowio.Floats("y", y)),
	}
	means := meansByFile(t, made(t, withColumns(t, arrowio.Floats("w", normalsUntil(rows, rows, r))), plan), "y")
	sigma2 := stat.Variance(y, nil) * (validated - 1) / (validated - 3) // Its posterior mean.
	check.Variance(t, "within nests", byRow(nests, func(i int) float64 { return means[2*i] - means[2*i+1] }), 2*sigma2/rows)
	check.Variance(t, "between nests", byRow(nests, func(i int) float64 { return means[2*i] }), sigma2*(1.0/validated+1.0/rows))
}

// Each file starts from its nest's values of a and b, which hold each other there for a few sweeps.
func TestASecondStageForgetsItsStart(t *testing.T) {
	const observed, rows = 2000, 3000
	r := rand.New(rand.NewPCG(4, 4))
	a := normalsUntil(observed, rows, r)
	b := byRow(rows, func(row int) float64 { return 0.8*a[row] + 0.6*r.NormFloat64() })
	// A few rows observe only a or only b, or the pattern would be monotone and need one sweep.
	a[0], b[1] = math.NaN(), math.NaN()
	table := withColumns(t, arrowio.Floats("first", normalsUntil(rows-100, rows, r)), arrowio.Floats("a", a), arrowio.Floats("b", b))
	nest := made(t, table, impute.Plan{Kind: release.Nested, M: 2, R: 2, Seed: 1, FirstStage: []string{"first"}})
	checkUncorrelated(t, "a in two files", cellsOf(t, tableOf(t, nest, 1), "a")[observed:], cellsOf(t, tableOf(t, nest, 2), "a")[observed:])
}

func TestNestsAreSynthesizedIndependently(t *testing.T) {
	const rows = 1000
	table := withColumns(t, arrowio.Floats("y", normalsUntil(rows-100, rows, rand.New(rand.NewPCG(5, 5)))))
	plan := impute.Plan{Kind: release.Partial, M: 2, R: 2, Seed: 1, Replace: []string{"y"}, Variables: []impute.Variable{{Name: "y", Predictors: "1"}}}
	source := made(t, table, plan)
	checkUncorrelated(t, "each nest's first file", cellsOf(t, tableOf(t, source, 1), "y"), cellsOf(t, tableOf(t, source, 3), "y"))
}

func TestStreamedModelsDrawTheirParametersIndependently(t *testing.T) {
	const observed, rows = 30, 150
	r := rand.New(rand.NewPCG(6, 6))
	table := withColumns(t, arrowio.Floats("a", normalsUntil(observed, rows, r)), arrowio.Floats("b", normalsUntil(observed, rows, r)))
	source := made(t, table, impute.Plan{Stream: true, M: 200, Seed: 1, Variables: []impute.Variable{{Name: "a", Predictors: "1"}, {Name: "b", Predictors: "1"}}})
	checkUncorrelated(t, "the files' means", meansByFile(t, source, "a"), meansByFile(t, source, "b"))
}

// A whole number on a bound has all the mass that rounds to it, not only the half within the bounds.
func TestBoundsOnWholeNumbersKeepTheirEnds(t *testing.T) {
	const observed, rows = 20_000, 25_000
	y := normalsUntil(observed, rows, rand.New(rand.NewPCG(7, 7)))
	lowest := slices.Repeat([]float64{-1}, rows)
	for row := range observed {
		y[row] = math.Round(10 * y[row])
		lowest[row] = math.NaN()
	}
	plan := impute.Plan{M: 1, Seed: 1, Exclude: []string{"lowest"}, Variables: []impute.Variable{
		{Name: "y", Family: impute.Normal, Predictors: "1", Lower: "lowest", Upper: "lowest + 2"},
	}}
	table := withColumns(t, arrowio.Integers("y", y), arrowio.Floats("lowest", lowest))
	drawn := cellsOf(t, tableOf(t, made(t, table, plan), 1), "y")[observed:]
	below := distuv.Normal{Sigma: 10}.CDF
	check.Mean(t, "mean", drawn, 0)
	check.Variance(t, "the share at the ends", drawn, 1-(below(0.5)-below(-0.5))/(below(1.5)-below(-1.5)))
}
