package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// Sections 5.1 and 5.2 of Schafer and Schenker (2000): a proportion, filled with the
// observed one. Each half of the sample has the same response rate.
const (
	proportionRows = 1000
	proportion     = 0.3
)

var proportionRates = []float64{0.1, 0.2, 0.4, 0.6}

// proportionStudy sets each quantity of a trial beside its formula in the rates r₁ and r₀.
type proportionStudy struct {
	table, estimand string
	columns         []string
	decimals        int
	observe         func(e analysis.Estimate, observed float64) []float64
	expect          func(r1, r0 float64) []float64
}

func (p proportionStudy) run(ctx context.Context, options Options) (figures []Figure, err error) {
	k, plan := len(p.columns), impute.Plan{Kind: release.Mean, Variables: []impute.Variable{{Name: "y", Family: impute.Logistic, Predictors: "1"}}}
	half := generate(proportionRows, func(row int) float64 { return float64(row % 2) })
	averages, err := runTrials(ctx, options, k*len(proportionRates), func(r *rand.Rand, averages []average) error {
		for i, rate := range proportionRates {
			observed := math.Round(proportionRows * (1 - rate))
			y := generate(proportionRows, func(row int) float64 {
				if row >= int(observed) {
					return math.NaN()
				}
				return percent(r.Float64() < proportion) / 100
			})
			estimates, err := columns{arrowio.Floats("y", y), arrowio.Booleans("a", half)}.estimate(ctx, r, plan, oneThread, analysis.Request{Estimands: []string{p.estimand}})
			if err != nil {
				return err
			}
			for j, value := range p.observe(estimates[0], observed) {
				averages[k*i+j].add(value)
			}
		}
		return nil
	})
	for i, a := range averages {
		r0 := proportionRates[i/k]
		figures = append(figures, Figure{p.table, fmt.Sprintf("%.0f%% missing", 100*r0), p.columns[i%k], a.value(), a.mcse(), p.expect(1-r0, r0)[i%k], p.decimals})
	}
	return figures, err
}

// Binomial runs section 5.1.
func Binomial(ctx context.Context, options Options) (*Study, error) {
	figures, err := proportionStudy{
		table: "Percent of the variance from the observed rows alone", estimand: "mean(y)", columns: []string{"U (16)", "C1 (17)", "C2 (18)", "sum (19)"}, decimals: 1,
		observe: func(e analysis.Estimate, observed float64) []float64 {
			v, unit := e.Variance, e.Estimate*(1-e.Estimate)/(observed-1)/100
			return []float64{v.Within / unit, v.C1 / unit, v.C2 / unit, v.Total / unit}
		},
		expect: func(r1, r0 float64) []float64 { return []float64{100 * r1 * r1, 200 * r1 * r0, 100 * r0 * r0, 100} },
	}.run(ctx, options)
	return &Study{"A binomial proportion: section 5.1 of Schafer and Schenker (2000)", figures, "In brackets are the equations, which leave out terms in 1/n; here n = 1,000."}, err
}

// Uncongenial runs section 5.2.
func Uncongenial(ctx context.Context, options Options) (*Study, error) {
	figures, err := proportionStudy{
		table: "Variances over that of the half's observed mean", estimand: "mean(y, where = a)", columns: []string{"true (20)", "U + C1 + C2 (21)", "U + C1"}, decimals: 3,
		observe: func(e analysis.Estimate, observed float64) []float64 {
			v, unit := e.Variance, proportion*(1-proportion)/(observed/2)
			return []float64{(e.Estimate - proportion) * (e.Estimate - proportion) / unit, v.Total / unit, (v.Within + v.C1) / unit}
		},
		expect: func(r1, r0 float64) []float64 {
			estimated := (1 + r1 + r1*r0) / 2
			return []float64{(1 + r1*r1) / 2, estimated, estimated - r0*r0/2}
		},
	}.run(ctx, options)
	return &Study{"A subgroup that the imputer ignored: section 5.2 of Schafer and Schenker (2000)", figures, "In brackets are the equations. The estimated variance is too large, so intervals are conservative."}, err
}
