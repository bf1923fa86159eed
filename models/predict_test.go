package models

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
)

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	const n, step = 300, 1e-5
	r := rand.New(rand.NewPCG(1, 1))
	a, weights := normals(n, r), normals(n, r)
	codes, groups := make([]int32, n), make([]int32, n)
	for i := range codes {
		codes[i], groups[i] = r.Int32N(3)-1, r.Int32N(3)-1
	}
	x, err := NewMatrix(n, Intercept(), Term{Names: []string{"a"}, Values: a}, Term{Names: []string{"aliased"}, Values: a},
		Term{Names: []string{"g1", "g2"}, Codes: codes}, Term{Names: []string{"a:g1", "a:g2"}, Values: a, Codes: codes})
	check.OK(t, err)
	for _, family := range []Family{Normal, Logistic, Poisson} {
		model := mustFit(t, family, x, coinFlips(a, r))
		p, err := model.On(x)
		check.OK(t, err)
		means := p.Means(p.Fitted())
		slopes := generate(n, func(i int) float64 { return weights[i] * p.Derivative(means[i]) })
		gradients, err := p.Gradients(t.Context(), [][]float64{slopes}, groups, 2, Options{})
		check.OK(t, err)
		for group, gradient := range gradients {
			for j := range model.Terms {
				sumAt := func(offset float64) (sum float64) {
					beta := slices.Clone(model.Coefficients)
					beta[j] += offset
					for i, mean := range p.Means(Parameters{Coefficients: beta}) {
						if int(groups[i]) == group {
							sum += weights[i] * mean
						}
					}
					return sum
				}
				check.Within(t, model.Terms[j], gradient[j], (sumAt(step)-sumAt(-step))/(2*step), 1e-7)
			}
		}
	}
}

// TestNormalDrawsAreStudent checks a proper draw against the exact posterior
// predictive distribution, on so few rows that a wrong df would show.
func TestNormalDrawsAreStudent(t *testing.T) {
	const draws = 200_000
	x := matrixOf(t, []float64{1, 2, 3, 4, 5, 9})
	observed, _ := x.Select([]int32{0, 1, 2, 3, 4})
	missing, _ := x.Select([]int32{5})
	model := mustFit(t, Normal, observed, []float64{1, 3, 2, 5, 4, math.NaN()})
	p, err := model.On(missing)
	check.OK(t, err)
	// By hand: y = 0.6 + 0.8x, RSS = 3.6, and the leverage of x = 9 is 1/5 + 36/10.
	exact := distuv.StudentsT{Mu: 7.8, Sigma: math.Sqrt(1.2 * (1 + 3.8)), Nu: 3}
	r := rand.New(rand.NewPCG(2, 2))
	values := generate(draws, func(int) float64 {
		drawn := p.Draw(r)
		return p.Means(drawn)[0] + math.Sqrt(drawn.Dispersion)*r.NormFloat64()
	})
	slices.Sort(values)
	for _, level := range []float64{0.005, 0.1, 0.5, 0.975} {
		check.Within(t, "distribution", stat.CDF(exact.Quantile(level), stat.Empirical, values, nil), level, 4*math.Sqrt(level*(1-level)/draws))
	}
}

func TestLogisticDrawsHaveGamma(t *testing.T) {
	const draws = 100_000
	r := rand.New(rand.NewPCG(3, 3))
	a := generate(200, func(int) float64 { return 3 + r.NormFloat64() })
	x := matrixOf(t, a)
	model := mustFit(t, Logistic, x, coinFlips(generate(len(a), func(i int) float64 { return a[i] - 3 }), r))
	p, err := model.On(x)
	check.OK(t, err)
	var drawn [2][]float64
	for range draws {
		beta := p.Draw(r).Coefficients
		drawn[0], drawn[1] = append(drawn[0], beta[0]), append(drawn[1], beta[1])
	}
	for i, row := range model.Covariance() {
		check.Within(t, "mean", floats.Sum(drawn[i])/draws, model.Coefficients[i], 4*math.Sqrt(row[i]/draws))
		for j, want := range row {
			check.Near(t, "covariance", stat.Covariance(drawn[i], drawn[j], nil), want, 4*math.Sqrt(2.1/draws))
		}
	}
}

func TestModelMustFitTheMatrix(t *testing.T) {
	values := []float64{1, 2, 4, 8}
	model := mustFit(t, Normal, matrixOf(t, values, []float64{0, 1, 0, 0}), values)
	_, err := model.On(matrixOf(t, values))
	check.Error(t, err, `"x2"`)
	model.Root = model.Root[1:]
	_, err = model.On(matrixOf(t, values, values))
	check.Error(t, err, "do not fit together")
}

// classesOf cuts a noisy copy of a linear predictor into four ordered classes.
func classesOf(eta []float64, r *rand.Rand) []float64 {
	return generate(len(eta), func(i int) float64 {
		return min(max(math.Floor(eta[i]+distuv.Logistic{S: 1}.Quantile(r.Float64()))+2, 0), 3)
	})
}

// TestProbabilitiesSolveTheScoreEquations checks that, on average, the fitted
// probabilities are the observed shares.
func TestProbabilitiesSolveTheScoreEquations(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	a := normals(3000, r)
	x, y := matrixOf(t, a), classesOf(a, r)
	for family, margin := range map[Family]float64{Multinomial: 1e-12, Ordinal: 0.005} { // Exactly only under a canonical link.
		p, err := mustFit(t, family, x, y).On(x)
		check.OK(t, err)
		probabilities, gaps := p.Probabilities(p.Fitted(), 0), make([]float64, 4)
		for i, class := range y {
			check.Near(t, "sum", floats.Sum(probabilities(i)), 1, 1e-14)
			floats.Add(gaps, probabilities(i))
			gaps[int(class)]--
		}
		check.Within(t, string(family), floats.Norm(gaps, math.Inf(1))/float64(len(y)), 0, margin)
	}
}

func TestDrawnThresholdsNeverCross(t *testing.T) {
	x := matrixOf(t, []float64{1, 2, 3, 4, 5, 6, 7, 8})
	p, err := mustFit(t, Ordinal, x, []float64{0, 3, 0, 1, 2, 0, 3, 3}).On(x)
	check.OK(t, err)
	r := rand.New(rand.NewPCG(5, 5))
	for range 2000 {
		if got := p.Probabilities(p.Draw(r), 0)(0); !(slices.Min(got) >= 0) {
			t.Fatalf("got %v", got)
		}
	}
}

// TestApproximateFitsAreClose changes a tenth of a predictor, as a step of a chain does.
func TestApproximateFitsAreClose(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for _, n := range []int{200, 50_000} {
		a, b := normals(n, r), normals(n, r)
		for family, y := range map[Family][]float64{Logistic: coinFlips(a, r), Poisson: classesOf(a, r), Multinomial: classesOf(a, r), Ordinal: classesOf(a, r)} {
			start := mustFit(t, family, matrixOf(t, a, b), y)
			changed := matrixOf(t, append(normals(n/10, r), a[n/10:]...), b)
			want := mustFit(t, family, changed, y)
			for _, options := range []Options{{Approximate: true}, {Approximate: true, Start: start}} {
				got, err := Fit(t.Context(), family, changed, y, options)
				check.OK(t, err)
				for j, row := range want.Covariance() {
					check.Within(t, string(family), got.Coefficients[j], want.Coefficients[j], 0.1*math.Sqrt(row[j]))
					check.Near(t, string(family)+" variance", got.Covariance()[j][j], row[j], 0.05)
				}
			}
		}
	}
}
