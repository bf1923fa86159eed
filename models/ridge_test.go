package models

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/check"
)

// ridgeData has two predictors, off centre and in different units, and an outcome of so many classes.
func ridgeData(classes int) (a, b, y []float64) {
	const n = 80
	r := rand.New(rand.NewPCG(1, 1))
	a = generate(n, func(int) float64 { return 2 + r.NormFloat64() })
	b = generate(n, func(i int) float64 { return a[i] + 3*r.NormFloat64() })
	y = generate(n, func(i int) float64 {
		return min(max(math.Floor(a[i]-b[i]/4+r.NormFloat64()), 0), float64(classes-1))
	})
	return a, b, y
}

var testRidge = []float64{0, 6, 40}

func TestNormalRidgeIsTheDirectSolve(t *testing.T) {
	a, b, y := ridgeData(10)
	n := len(y)
	x := mat.NewDense(3, n, slices.Concat(slices.Repeat([]float64{1}, n), a, b)).T()
	var gram, penalized, inverse, hat mat.Dense
	gram.Mul(x.T(), x)
	penalized.Add(&gram, mat.NewDiagDense(3, testRidge))
	check.OK(t, inverse.Inverse(&penalized))
	hat.Mul(&inverse, &gram)
	var beta, fitted mat.Dense
	beta.Product(&inverse, x.T(), mat.NewVecDense(n, y))
	fitted.Mul(x, &beta)
	sigma2 := math.Pow(floats.Distance(y, fitted.RawMatrix().Data, 2), 2) / (float64(n) - hat.Trace())

	model, err := Fit(t.Context(), Normal, matrixOf(t, a, b), y, Options{Ridge: testRidge})
	check.OK(t, err)
	check.Near(t, "σ²", model.Dispersion, sigma2, 1e-10)
	for i, row := range model.Covariance() {
		check.Near(t, "coefficient", model.Coefficients[i], beta.At(i, 0), 1e-10)
		for j, got := range row {
			check.Near(t, "Γ", got, sigma2*inverse.At(i, j), 1e-10)
		}
	}
}

func chanceOf(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// logPosterior is written from each family's definition, for the terms 1, a and b under testRidge.
func logPosterior(family Family, a, b, y []float64) func(theta []float64) float64 {
	return func(theta []float64) (sum float64) {
		for i, class := range y {
			k := int(class)
			eta := func(equation int) float64 { return floats.Dot(theta[3*equation:][:3], []float64{1, a[i], b[i]}) }
			if family == Ordinal {
				atLeast := []float64{1, chanceOf(eta(0)), chanceOf(eta(0) - theta[3]), 0}
				sum += math.Log(atLeast[k] - atLeast[k+1])
				continue
			}
			logOdds := append([]float64{0}, generate(len(theta)/3, eta)...)
			sum += logOdds[k] - floats.LogSumExp(logOdds)
		}
		for j, precision := range testRidge {
			squares := theta[j] * theta[j]
			if family == Multinomial {
				squares = 3 * stat.PopVariance([]float64{0, theta[j], theta[3+j]}, nil)
			}
			sum -= precision * squares / 2
		}
		return sum
	}
}

func TestRidgeFitsOfClassesAreThePosteriorMode(t *testing.T) {
	for family, classes := range map[Family]int{Logistic: 2, Multinomial: 3, Ordinal: 3} {
		a, b, y := ridgeData(classes)
		x := matrixOf(t, a, b)
		other, err := Fit(t.Context(), family, x, y, Options{Ridge: []float64{0, 500, 1}})
		check.OK(t, err)
		for name, start := range map[string]*Model{"afresh": nil, "from another fit": other} {
			model, err := Fit(t.Context(), family, x, y, Options{Ridge: testRidge, Start: start})
			check.OK(t, err)
			what, posterior := fmt.Sprint(family, " ", name), logPosterior(family, a, b, y)
			for _, slope := range fd.Gradient(nil, posterior, model.Coefficients, &fd.Settings{Formula: fd.Central}) {
				check.Within(t, what+": gradient", slope, 0, 1e-5)
			}
			var hessian mat.SymDense
			var inverse mat.Dense
			fd.Hessian(&hessian, posterior, model.Coefficients, &fd.Settings{Formula: fd.Central, Step: 1e-4})
			check.OK(t, inverse.Inverse(&hessian))
			for i, row := range model.Covariance() {
				for j, got := range row {
					check.Within(t, what+": Γ", got, -inverse.At(i, j), 1e-4*math.Sqrt(inverse.At(i, i)*inverse.At(j, j)))
				}
			}
		}
	}
}

func TestMultinomialRidgeHasNoFavouredClass(t *testing.T) {
	const classes = 4
	a, b, y := ridgeData(classes)
	x := matrixOf(t, a, b)
	probabilities := func(rotation int) func(int) []float64 {
		rotated := generate(len(y), func(i int) float64 { return float64((int(y[i]) + rotation) % classes) })
		model, err := Fit(t.Context(), Multinomial, x, rotated, Options{Ridge: testRidge})
		check.OK(t, err)
		predictor, err := model.On(x)
		check.OK(t, err)
		return predictor.Probabilities(predictor.Fitted(), 0)
	}
	plain, rotated := probabilities(0), probabilities(1)
	for i := range y {
		for k, want := range plain(i) {
			check.Within(t, "probability", rotated(i)[(k+1)%classes], want, 1e-8)
		}
	}
}

func TestBadRidges(t *testing.T) {
	a, b, y := ridgeData(2)
	for _, ridge := range [][]float64{{0, 1}, {0, 1, -1}, {0, 1, math.NaN()}, {0, 1, math.Inf(1)}} {
		_, err := Fit(t.Context(), Logistic, matrixOf(t, a, b), y, Options{Ridge: ridge})
		check.Error(t, err, "each of the 3 columns")
	}
}
