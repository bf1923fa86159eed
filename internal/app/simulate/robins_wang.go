package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// daycare is Example 1 of Robins and Wang (2000). The score z has mean x and variance x to a
// power, which the imputer assumes, and which truly differs between infants and toddlers.
type daycare struct {
	scenario                   int
	assumed, infants, toddlers float64
	// biases is Table 1 by quadrature; the three rows that are legible in print agree.
	biases [4]float64
}

var daycares = []daycare{
	{1, 0, 0, 0, [4]float64{7.88, 16.41, 25.67, 35.76}},
	{2, 0, 1, 1, [4]float64{-13.80, -26.19, -36.51, -42.60}},
	{2, 0, -1, -1, [4]float64{44.43, 78.97, 99.43, 98.06}},
	{2, 0, 2, 1, [4]float64{-16.59, -31.81, -45.13, -54.69}},
	{3, 1, 1, 1, [4]float64{10.70, 21.86, 33.45, 45.44}},
	{3, -1, -1, -1, [4]float64{-2.18, -5.03, -8.61, -12.98}},
}

// robinsTable2 is as printed: the mean and variance of the estimates, the mean estimated
// variance, and the coverage.
var robinsTable2 = []struct {
	name    string
	kind    release.Kind
	m       int
	printed [4]float64
}{
	{"Robins-Wang, m = 20", release.Plugin, 20, [4]float64{0.9904, 0.01770, 0.01636, 94.1}},
	{"Rubin, m = 20", release.Multiple, 20, [4]float64{0.9900, 0.01773, 0.00830, 81.1}},
	{"Robins-Wang, m = 5", release.Plugin, 5, [4]float64{0.9895, 0.01773, 0.01661, 97.3}},
	{"Rubin, m = 5", release.Multiple, 5, [4]float64{0.9900, 0.01806, 0.00834, 82.6}},
}

func (d daycare) sample(r *rand.Rand, rows int, missing float64) columns {
	x, z := make([]float64, rows), make([]float64, rows)
	for row := range x {
		power, toddler := d.infants, r.IntN(3) == 0
		if x[row] = 0.1 + 0.7*r.Float64(); toddler {
			x[row], power = 0.8+1.2*r.Float64(), d.toddlers
		}
		if z[row] = x[row] + math.Pow(x[row], power/2)*r.NormFloat64(); toddler && r.Float64() < missing {
			z[row] = math.NaN()
		}
	}
	return columns{arrowio.Floats("x", x), arrowio.Floats("z", z)}
}

func (d daycare) slope(ctx context.Context, r *rand.Rand, sample columns, kind release.Kind, m int, rule combine.Rule) (analysis.Estimate, error) {
	v, request := impute.Variable{Name: "z", Predictors: "0 + x"}, analysis.Request{Estimands: []string{"lm(z ~ 0 + x)"}, Robust: true}
	if d.assumed != 0 {
		v.Variance = fmt.Sprintf("x^(%v)", d.assumed)
	}
	if d.scenario == 1 {
		request.Where = "x >= 0.8"
	}
	estimates, err := sample.estimate(ctx, r, impute.Plan{Kind: kind, M: m, Variables: []impute.Variable{v}}, analysis.Options{Threads: 1, Rule: rule}, request)
	if err != nil {
		return analysis.Estimate{}, err
	}
	return estimates[0], nil
}

// RobinsWang runs the study.
func RobinsWang(ctx context.Context, options Options) (*Study, error) {
	study := &Study{
		Title: "Example 1 of Robins and Wang (2000)",
		Note:  "In brackets are Table 1 by quadrature and Table 2 as printed, whose 97.3 is at odds with its\nown variances. Rubin's rule has a sandwich for the complete-data variance.",
	}
	return study, cmp.Or(study.addBiases(ctx, options.part(0, 2)), study.addSmallSamples(ctx, options.part(1, 2)))
}

// addBiases estimates both variances at infinite m, by taking out of each what a finite m adds.
func (s *Study) addBiases(ctx context.Context, options Options) error {
	const rows, m = 4000, 10
	options.Trials = max(options.Trials/10, 2)
	averages, err := runTrials(ctx, options, 3*4*len(daycares), func(r *rand.Rand, averages []average) error {
		for i := range 4 * len(daycares) {
			d := daycares[i/4]
			sample := d.sample(r, rows, 0.2*float64(i%4+1))
			rubin, errRubin := d.slope(ctx, r, sample, release.Multiple, m, combine.RuleRubin)
			noise, errNoise := d.slope(ctx, r, sample, release.Plugin, m, combine.RuleRubin)
			robins, errRobins := d.slope(ctx, r, sample, release.Plugin, m, combine.RuleRobinsWang)
			if err := cmp.Or(errRubin, errNoise, errRobins); err != nil {
				return err
			}
			quotient(averages[3*i:]).add(rubin.Variance.Within+rubin.Variance.Between, robins.Variance.Total-noise.Variance.Between/m)
		}
		return nil
	})
	for i := 0; i < 4*len(daycares) && err == nil; i++ {
		d := daycares[i/4]
		ratio, mcse := quotient(averages[3*i:]).value()
		s.Figures = append(s.Figures, Figure{
			"Table 1. Percent bias of Rubin's variance, by scenario and η, η0*, η1*", fmt.Sprintf("%d: %v, %v, %v", d.scenario, d.assumed, d.infants, d.toddlers),
			fmt.Sprintf("π = 0.%d", 2*(i%4+1)), 100 * (ratio - 1), 100 * mcse, d.biases[i%4], 1,
		})
	}
	return err
}

func (s *Study) addSmallSamples(ctx context.Context, options Options) error {
	d := daycares[3]
	averages, err := runTrials(ctx, options, 4*len(robinsTable2), func(r *rand.Rand, averages []average) error {
		sample := d.sample(r, 150, 0.6)
		for i, row := range robinsTable2 {
			rule := map[release.Kind]combine.Rule{release.Plugin: combine.RuleRobinsWang, release.Multiple: combine.RuleRubin}[row.kind]
			e, err := d.slope(ctx, r, sample, row.kind, row.m, rule)
			if err != nil {
				return err
			}
			if row.kind == release.Plugin {
				e.DF = math.Inf(1) // As in the paper.
			}
			for j, value := range []float64{e.Estimate, (e.Estimate - 1) * (e.Estimate - 1), e.Variance.Total, percent(covers(e.Inference, 1))} {
				averages[4*i+j].add(value)
			}
		}
		return nil
	})
	for i, a := range averages {
		row, scale := robinsTable2[i/4], []float64{1, 1000, 1000, 1}[i%4]
		s.Figures = append(s.Figures, Figure{
			"Table 2. Scenario 2 with n = 150 and π = 0.6; variances × 1,000", row.name, []string{"mean", "variance", "estimated", "coverage"}[i%4],
			scale * a.value(), scale * a.mcse(), scale * row.printed[i%4], []int{3, 1, 1, 1}[i%4],
		})
	}
	return err
}
