package sampler_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// normalAbout is the likelihood of y ~ N(f(x), sd²).
func normalAbout(y, sd float64, f func(x float64) float64) sampler.Likelihood {
	return sampler.Likelihood{
		Linear: func(_ []int32, values []float64) ([]float64, error) {
			return tabulate(len(values), func(j int) float64 { return f(values[j]) }), nil
		},
		Log:  func(_ int32, eta float64) float64 { return -(y - eta) * (y - eta) / (2 * sd * sd) },
		Peak: func(int32) float64 { return y },
	}
}

// rejected makes some sweeps of draws from a standard normal proposal, and counts the proposals for each.
func rejected(t *testing.T, rows, sweeps int, likelihoods ...sampler.Likelihood) (values []float64, proposals int) {
	t.Helper()
	r := rand.New(rand.NewPCG(14, 14))
	s := sampler.Rejection{Likelihoods: likelihoods, Random: r}
	s.Limits = func(int) (float64, float64) { return math.Inf(-1), math.Inf(1) }
	s.Propose = func(int) (float64, bool) {
		proposals++
		return r.NormFloat64(), true
	}
	values = slices.Repeat([]float64{math.NaN()}, rows)
	for range sweeps {
		check.OK(t, s.Draw(frame.Sequence(0, rows), values))
	}
	return values, proposals / (rows * sweeps)
}

func itself(x float64) float64 { return x }

// A standard normal proposal and y ~ N(x, σ²) give the posterior N(y/(1 + σ²), σ²/(1 + σ²)).
func TestRejectionGivesThePosterior(t *testing.T) {
	for what, c := range map[string]struct {
		y, sd        float64
		rows, sweeps int
	}{
		"accepted":                 {2, 1, 20_000, 1},
		"resampled":                {100, 10, 10_000, 10}, // A Markov step, which needs as many sweeps as a chain has.
		"searched for":             {1, 1e-6, 2000, 1},
		"searched for in the tail": {4, 0.01, 2000, 1},
	} {
		values, proposals := rejected(t, c.rows, c.sweeps, normalAbout(c.y, c.sd, itself))
		precision := 1 + c.sd*c.sd
		checkDistribution(t, what, values, distuv.Normal{Mu: c.y / precision, Sigma: c.sd / math.Sqrt(precision)}.CDF)
		check.Between(t, what+": proposals for a draw", float64(proposals), 1, 400)
	}
}

func TestLikelihoodsMultiply(t *testing.T) {
	values, _ := rejected(t, 10_000, 1, normalAbout(2, 1, itself), normalAbout(1, 1, itself))
	checkDistribution(t, "two outcomes", values, distuv.Normal{Mu: 1, Sigma: math.Sqrt(1.0 / 3)}.CDF)
}

// (x − ½)² = 1 at −½ and 3/2, whose odds are those of the proposal's density: e to 1.
func TestSearchWeighsBothModes(t *testing.T) {
	const rows = 2000
	values, _ := rejected(t, rows, 1, normalAbout(1, 1e-5, func(x float64) float64 { return (x - 0.5) * (x - 0.5) }))
	near := func(mode float64) float64 {
		return float64(floats.Count(func(x float64) bool { return math.Abs(x-mode) < 1e-4 }, values)) / rows
	}
	check.Within(t, "share at either mode", near(-0.5)+near(1.5), 1, 1e-12)
	check.Within(t, "share at the lower", near(-0.5), math.E/(1+math.E), 4*math.Sqrt(0.2/rows))
}

func TestRejectionNeverGivesAnUndefinedValue(t *testing.T) {
	if values, _ := rejected(t, 2000, 1, normalAbout(-2, 0.3, math.Log)); !(floats.Min(values) > 0) || floats.HasNaN(values) {
		t.Errorf("log(x) is undefined at %v", floats.Min(values))
	}
	if values, _ := rejected(t, 1, 1, normalAbout(0, 1, func(float64) float64 { return math.NaN() })); !math.IsNaN(values[0]) {
		t.Errorf("%v was passed off as a draw", values[0])
	}
}
