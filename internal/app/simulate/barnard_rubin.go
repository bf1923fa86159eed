package simulate

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// The study of Barnard and Rubin (1999), section 5.

// barnardLevels is Table 1: each level of each factor, and the printed deviations from 95%
// coverage for β(Y|X) and β(X|Y), with the standard and then the modified df.
var barnardLevels = []struct {
	name    string
	has     func(c barnardCell) bool
	printed [4]float64
}{
	{"ρ = 0.5", func(c barnardCell) bool { return c.rho == 0.5 }, [4]float64{-4.1, -0.9, -3.8, -0.9}},
	{"ρ = 0.8", func(c barnardCell) bool { return c.rho == 0.8 }, [4]float64{-3.8, -0.7, -3.4, -0.4}},
	{"n = 10", func(c barnardCell) bool { return c.n == 10 }, [4]float64{-6.3, -0.5, -6.2, -0.7}},
	{"n = 20", func(c barnardCell) bool { return c.n == 20 }, [4]float64{-3.4, -1.1, -2.8, -0.7}},
	{"n = 30", func(c barnardCell) bool { return c.n == 30 }, [4]float64{-2.2, -0.8, -1.9, -0.6}},
	{"m = 3", func(c barnardCell) bool { return c.m == 3 }, [4]float64{-3.8, -0.9, -3.5, -0.6}},
	{"m = 5", func(c barnardCell) bool { return c.m == 5 }, [4]float64{-4.1, -0.9, -3.8, -0.8}},
	{"m = 10", func(c barnardCell) bool { return c.m == 10 }, [4]float64{-4.0, -0.6, -3.5, -0.6}},
	{"10% missing", func(c barnardCell) bool { return c.percent == 10 }, [4]float64{-2.5, 0.3, -2.3, 0.3}},
	{"20% missing", func(c barnardCell) bool { return c.percent == 20 }, [4]float64{-3.9, -0.7, -3.5, -0.5}},
	{"30% missing", func(c barnardCell) bool { return c.percent == 30 }, [4]float64{-5.6, -2.0, -5.1, -1.8}},
	{"η = -4", func(c barnardCell) bool { return c.eta == -4 }, [4]float64{-3.0, -0.3, -3.3, -0.5}},
	{"η = 0", func(c barnardCell) bool { return c.eta == 0 }, [4]float64{-4.1, -0.8, -3.7, -0.7}},
	{"η = 4", func(c barnardCell) bool { return c.eta == 4 }, [4]float64{-4.8, -1.3, -3.8, -0.8}},
	{"all", func(barnardCell) bool { return true }, [4]float64{-3.95, -0.8, -3.6, -0.65}},
}

type barnardCell struct {
	rho, eta      float64
	n, percent, m int
}

var (
	barnardKinds   = []release.Kind{release.Multiple, release.Plugin}
	barnardTables  = []string{"Proper draws", "Draws at the fitted parameters"}
	barnardColumns = []string{"Y|X standard", "Y|X modified", "X|Y standard", "X|Y modified"}
)

// BarnardRubin runs the study. A trial is one sample in each of its cells.
func BarnardRubin(ctx context.Context, options Options) (*Study, error) {
	averages, err := runTrials(ctx, options, len(barnardKinds)*len(barnardLevels)*len(barnardColumns), func(r *rand.Rand, averages []average) error {
		within := make([]average, len(averages))
		for i := range 54 {
			c := barnardCell{rho: []float64{0.5, 0.8}[i%2], eta: float64(4*(i/2%3) - 4), n: 10 + 10*(i/6%3), percent: 10 + 10*(i/18)}
			if err := c.trial(ctx, r, within); err != nil {
				return err
			}
		}
		for i := range averages {
			averages[i].add(within[i].value() - 95)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	study := &Study{
		Title: "Table 1 of Barnard and Rubin (1999): coverage less 95%, averaged over the 162 cells",
		Note:  "The printed figures are in brackets. They are nearer to draws that ignore the parameters' uncertainty.",
	}
	for i, a := range averages {
		level, column := barnardLevels[i/4%len(barnardLevels)], i%4
		study.Figures = append(study.Figures, Figure{barnardTables[i/4/len(barnardLevels)], level.name, barnardColumns[column], a.value(), a.mcse(), level.printed[column], 1})
	}
	return study, nil
}

func (c barnardCell) sample(r *rand.Rand) columns {
	x := normals(r, c.n)
	y := generate(c.n, func(row int) float64 { return c.rho*x[row] + math.Sqrt(1-c.rho*c.rho)*r.NormFloat64() })
	// The earliest of exponential clocks are a sample without replacement.
	clocks := generate(c.n, func(row int) float64 { return r.ExpFloat64() / expit(c.eta*x[row]*x[row]) })
	for range c.n * c.percent / 100 {
		row := floats.MinIdx(clocks)
		y[row], clocks[row] = math.NaN(), math.Inf(1)
	}
	return columns{arrowio.Floats("x", x), arrowio.Floats("y", y)}
}

// trial serves the three values of m, since the first m of ten imputations are a release of m.
func (c barnardCell) trial(ctx context.Context, r *rand.Rand, averages []average) error {
	sample := c.sample(r)
	for k, kind := range barnardKinds {
		estimates, err := sample.estimate(ctx, r, impute.Plan{Kind: kind, M: 10, Variables: yOnX},
			analysis.Options{Threads: 1, Rule: combine.RuleBarnardRubin}, analysis.Request{Estimands: []string{"lm(y ~ x)", "lm(x ~ y)"}})
		if err != nil {
			return err
		}
		for i := range 3 * len(barnardColumns) {
			column, rule := i%4, []combine.Rule{combine.RuleRubin, combine.RuleBarnardRubin}[i%2]
			c.m = []int{3, 5, 10}[i/4]
			pooled, err := combine.Scheme{Rule: rule, DF: float64(c.n - 2)}.Pool(estimates[1+column/2*2].Imputations[:c.m])
			if err != nil {
				return err
			}
			covered := percent(covers(pooled, c.rho))
			for l, level := range barnardLevels {
				if level.has(c) {
					averages[4*(k*len(barnardLevels)+l)+column].add(covered)
				}
			}
		}
	}
	return nil
}
