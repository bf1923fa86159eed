package sampler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// An imputation is proper if its parameters vary as their posterior does. Leaving that out barely
// moves coverage in a large sample, so these tests look at the posterior itself.

func tabulate(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

// oneMissing has the observed x and y, and after them a row to impute at x0.
func oneMissing(t *testing.T, x, y []float64, x0 float64) sampler.Data {
	t.Helper()
	term := models.Term{Names: []string{"x"}, Values: append(slices.Clone(x), x0)}
	matrix, err := models.NewMatrix(len(x)+1, models.Intercept(), term)
	check.OK(t, err)
	var data sampler.Data
	data.Matrix = matrix
	data.Features = []models.Term{term}
	data.Y = append(slices.Clone(y), math.NaN())
	for row := range x {
		data.Rows = append(data.Rows, int32(row))
	}
	return data
}

// unpredicted is oneMissing with a constant predictor.
func unpredicted(t *testing.T, y []float64) sampler.Data {
	t.Helper()
	return oneMissing(t, make([]float64, len(y)), y, 0)
}

// imputer draws for the last row of its data, within bounds.
type imputer struct {
	t            *testing.T
	fit          sampler.Fit
	data         sampler.Data
	r            *rand.Rand
	lower, upper float64
}

func newImputer(t *testing.T, spec sampler.Spec, data sampler.Data, r *rand.Rand) *imputer {
	t.Helper()
	fit, err := sampler.New(t.Context(), spec, data, sampler.Options{Threads: 1})
	check.OK(t, err)
	return &imputer{t: t, fit: fit, data: data, r: r, lower: math.Inf(-1), upper: math.Inf(1)}
}

// imputation draws the parameters once, and then so many values.
func (m *imputer) imputation(values int) []float64 {
	sample, err := m.fit.Draw(m.t.Context(), m.data.Predictors, []int32{int32(len(m.data.Y) - 1)}, m.r)
	check.OK(m.t, err)
	return tabulate(values, func(int) float64 {
		value, ok := sample(0, m.lower, m.upper)
		if !ok {
			m.t.Fatalf("nothing was drawn from %v to %v", m.lower, m.upper)
		}
		return value
	})
}

// predictive draws one value from each of so many imputations.
func (m *imputer) predictive(imputations int) []float64 {
	return tabulate(imputations, func(int) float64 { return m.imputation(1)[0] })
}

// leastSquares is the regression of y on x, seen from x0. Under a flat prior on (β, log σ), the
// mean at x0 is mean + t·√(σ²·leverage), and a new value is mean + t·√(σ²·(1 + leverage)).
type leastSquares struct{ intercept, slope, mean, sigma2, leverage, df float64 }

func leastSquaresAt(x, y, weights []float64, x0 float64) leastSquares {
	if weights == nil {
		weights = slices.Repeat([]float64{1}, len(x))
	}
	fit := leastSquares{df: float64(len(x) - 2)}
	fit.intercept, fit.slope = stat.LinearRegression(x, y, weights, false)
	fit.mean = fit.intercept + fit.slope*x0
	centre, squares := stat.Mean(x, weights), 0.0
	for i, weight := range weights {
		residual := y[i] - fit.intercept - fit.slope*x[i]
		fit.sigma2 += weight * residual * residual / fit.df
		squares += weight * (x[i] - centre) * (x[i] - centre)
	}
	fit.leverage = 1/floats.Sum(weights) + (x0-centre)*(x0-centre)/squares
	return fit
}

// predictiveCDF is for a new value whose variance is that multiple of σ².
func (f leastSquares) predictiveCDF(y, multiple float64) float64 {
	return distuv.StudentsT{Mu: f.mean, Sigma: math.Sqrt(f.sigma2 * (multiple + f.leverage)), Nu: f.df}.CDF(y)
}

// checkDistribution compares draws with a distribution function, in both tails and between them.
func checkDistribution(t *testing.T, what string, draws []float64, cdf func(float64) float64) {
	t.Helper()
	slices.Sort(draws)
	n := float64(len(draws))
	for _, p := range []float64{0.02, 0.15, 0.5, 0.85, 0.98} {
		check.Within(t, fmt.Sprintf("%s: the chance below its %v quantile", what, p), cdf(draws[int(p*n)]), p, 4*math.Sqrt(p*(1-p)/n))
	}
}

func TestNormalImputationsFollowThePredictiveT(t *testing.T) {
	const x0, multiple = 3, 5
	r := rand.New(rand.NewPCG(1, 1))
	x, y := []float64{1, 2, 3, 4, 5, 6}, []float64{2.1, 2.4, 4.9, 3.8, 7.5, 5.9}
	spec, data := sampler.Spec{Family: sampler.Normal}, oneMissing(t, x, y, x0)
	fit := leastSquaresAt(x, y, nil, x0)
	checkDistribution(t, "equal variances", newImputer(t, spec, data, r).predictive(20_000), func(y float64) float64 {
		return fit.predictiveCDF(y, 1)
	})

	data.Variances = append(slices.Clone(x), multiple)
	fit = leastSquaresAt(x, y, tabulate(len(x), func(i int) float64 { return 1 / x[i] }), x0)
	checkDistribution(t, "known variances", newImputer(t, spec, data, r).predictive(20_000), func(y float64) float64 {
		return fit.predictiveCDF(y, multiple)
	})
}

// The donors are so dense that the nearest one's fitted mean is the recipient's drawn mean.
func TestMatchingDrawsItsCoefficients(t *testing.T) {
	const n, x0 = 400, 0.3
	r := rand.New(rand.NewPCG(2, 2))
	x := floats.Span(make([]float64, n), -1, 1)
	y := tabulate(n, func(i int) float64 { return x[i] + r.NormFloat64() })
	fit := leastSquaresAt(x, y, nil, x0)
	means := newImputer(t, sampler.Spec{Family: sampler.PMM, Donors: 1}, oneMissing(t, x, y, x0), r).predictive(4000)
	for i, value := range means {
		means[i] = fit.intercept + fit.slope*x[slices.Index(y, value)]
	}
	check.Mean(t, "mean", means, fit.mean)
	check.Variance(t, "variance", means, fit.sigma2*fit.leverage*fit.df/(fit.df-2))
}

// lambdaPoint is a point of a grid over the Box–Cox power λ, with the regression on its scale.
type lambdaPoint struct {
	leastSquares
	lambda, unit, posterior float64
}

func (p lambdaPoint) transform(y float64) float64 {
	return (math.Pow(y/p.unit, p.lambda) - 1) / p.lambda
}

// boxCoxProblem returns data whose root is linear in x from 0 to 1, and their exact posterior. That
// is in proportion to RSS(λ)^(−df/2), in units of the geometric mean (Box and Cox 1964).
func boxCoxProblem(t *testing.T, x0 float64, r *rand.Rand) (*imputer, []lambdaPoint) {
	t.Helper()
	const n = 200
	x := floats.Span(make([]float64, n), 0, 1)
	y := tabulate(n, func(i int) float64 { return math.Pow(2+4*x[i]+0.2*r.NormFloat64(), 2) })
	var grid []lambdaPoint
	var logPosterior []float64
	for _, lambda := range floats.Span(make([]float64, 400), 0.005, 2) {
		p := lambdaPoint{lambda: lambda, unit: stat.GeometricMean(y, nil)}
		p.leastSquares = leastSquaresAt(x, tabulate(n, func(i int) float64 { return p.transform(y[i]) }), nil, x0)
		grid = append(grid, p)
		logPosterior = append(logPosterior, -p.df/2*math.Log(p.sigma2))
	}
	logTotal := floats.LogSumExp(logPosterior)
	for k := range grid {
		grid[k].posterior = math.Exp(logPosterior[k] - logTotal)
	}
	return newImputer(t, sampler.Spec{Family: sampler.Normal, Transform: sampler.BoxCox}, oneMissing(t, x, y, x0), r), grid
}

// Far beyond the data, most of the doubt about y is doubt about λ.
func TestBoxCoxDrawsItsPower(t *testing.T) {
	m, grid := boxCoxProblem(t, 3, rand.New(rand.NewPCG(3, 3)))
	checkDistribution(t, "y", m.predictive(4000), func(y float64) (chance float64) {
		for _, p := range grid {
			chance += p.posterior * p.predictiveCDF(p.transform(y), 1)
		}
		return chance
	})
}

// Amid the data the transform is nearly the same for every λ, so λ acts only through the coefficients
// that go with it. The mean of √y is by the delta method, which is exact at λ = ½.
func TestBoxCoxDrawsItsCoefficientsGivenItsPower(t *testing.T) {
	const k = 1000
	m, grid := boxCoxProblem(t, 0.5, rand.New(rand.NewPCG(6, 6)))
	var centres, posterior []float64
	givenLambda := 0.0
	for _, p := range grid {
		centre := math.Sqrt(p.unit * math.Pow(1+p.lambda*p.mean, 1/p.lambda))
		slope := centre / 2 / (1 + p.lambda*p.mean)
		givenLambda += p.posterior * slope * slope * p.sigma2 * p.df / (p.df - 2) * (p.leverage + 1.0/k)
		centres = append(centres, centre)
		posterior = append(posterior, p.posterior)
	}
	means := tabulate(1000, func(int) float64 {
		values := m.imputation(k)
		return stat.Mean(tabulate(k, func(i int) float64 { return math.Sqrt(values[i]) }), nil)
	})
	check.Variance(t, "mean of √y", means, givenLambda+stat.PopVariance(centres, posterior))
}

// With no predictors, the mean of k proper draws varies by s²(1/n + 1/k) around that of the n observed
// values, but for terms in 1/n². Without a draw of the parameters it would vary by s²/k.
func TestEveryFamilyIsProper(t *testing.T) {
	const observed, k, imputations = 400, 400, 1500
	r := rand.New(rand.NewPCG(4, 4))
	binary := tabulate(observed, func(i int) float64 { return float64(i % 3 / 2) })
	classes := tabulate(observed, func(i int) float64 { return float64(i % 5 / 2) })
	counts := tabulate(observed, func(int) float64 { return math.Floor(4 * r.ExpFloat64()) })
	zeroOrTen := tabulate(observed, func(i int) float64 { return float64(i%2) * (10 + r.NormFloat64()) })
	inf := math.Inf(1)
	for _, c := range []struct {
		name   string
		family sampler.Family
		y      []float64
		lower  float64
	}{
		{"logistic", sampler.Logistic, binary, -inf},
		{"multinomial", sampler.Multinomial, classes, -inf},
		{"ordinal", sampler.Ordinal, classes, -inf},
		{"overdispersed counts", sampler.Poisson, counts, -inf},
		{"two-part, mostly whether it is zero", sampler.TwoPart, zeroOrTen, -inf},
		{"two-part, the amount alone", sampler.TwoPart, zeroOrTen, 1},
		{"pmm within bounds", sampler.PMM, zeroOrTen, 1},
		{"cart within bounds", sampler.CART, zeroOrTen, 1},
	} {
		m := newImputer(t, sampler.Spec{Family: c.family}, unpredicted(t, c.y), r)
		m.lower = c.lower
		means := tabulate(imputations, func(int) float64 { return stat.Mean(m.imputation(k), nil) })
		eligible := slices.DeleteFunc(slices.Clone(c.y), func(y float64) bool { return y < c.lower })
		mean, variance := stat.MeanVariance(eligible, nil)
		check.Mean(t, c.name+": mean", means, mean)
		check.Variance(t, c.name+": variance", means, variance*(1/float64(len(eligible))+1.0/k))
	}
}

// φ is drawn as φ̂·df/χ²(df), so its log has the variance ψ′(df/2). The log of an imputation's variance
// over its mean shows it, with an error of variance 2/k where the counts are large enough to be normal.
func TestCountsDrawTheirDispersion(t *testing.T) {
	const n, k = 20, 200
	r := rand.New(rand.NewPCG(5, 5))
	y := tabulate(n, func(int) float64 { return math.Round(1000 + 100*r.NormFloat64()) })
	m := newImputer(t, sampler.Spec{Family: sampler.Poisson}, unpredicted(t, y), r)
	logs := tabulate(1000, func(int) float64 {
		mean, variance := stat.MeanVariance(m.imputation(k), nil)
		return math.Log(variance / mean)
	})
	check.Variance(t, "log φ", logs, mathext.Zeta(2, (n-1)/2.0)+2.0/k)
}
