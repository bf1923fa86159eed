package analysis_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

// denseModel is y ~ x + z + (1 | area) + (1 | home), with the variance function x, written out in whole matrices.
// Its parameters θ are the three coefficients, σ², and the two ratios.
type denseModel struct {
	x, z, y, weights  []float64
	clusters          [][]float64
	observed, missing []int
}

func denseOf(rows, columns int, entry func(i, j int) float64) *mat.Dense {
	m := mat.NewDense(rows, columns, nil)
	m.Apply(func(i, j int, _ float64) float64 { return entry(i, j) }, m)
	return m
}

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func inverse(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var m mat.Dense
	check.OK(t, m.Inverse(a))
	return &m
}

func (d denseModel) predictors(rows []int) *mat.Dense {
	return denseOf(len(rows), 3, func(i, j int) float64 { return []float64{1, d.x[rows[i]], d.z[rows[i]]}[j] })
}

func (d denseModel) covariance(theta []float64, rows, columns []int) *mat.Dense {
	return denseOf(len(rows), len(columns), func(i, j int) (sum float64) {
		if rows[i] == columns[j] {
			sum = d.x[rows[i]]
		}
		for l, cluster := range d.clusters {
			if cluster[rows[i]] == cluster[columns[j]] {
				sum += theta[4+l]
			}
		}
		return theta[3] * sum
	})
}

// conditional returns y with its means filled in, and the covariance of the missing values.
func (d denseModel) conditional(t *testing.T, theta []float64) (y []float64, covariance *mat.Dense) {
	t.Helper()
	line := func(row int) float64 { return theta[0] + theta[1]*d.x[row] + theta[2]*d.z[row] }
	between := d.covariance(theta, d.missing, d.observed)
	gain := product(between, inverse(t, d.covariance(theta, d.observed, d.observed)))
	y = slices.Clone(d.y)
	for i, row := range d.missing {
		y[row] = line(row)
		for j, other := range d.observed {
			y[row] += gain.At(i, j) * (d.y[other] - line(other))
		}
	}
	covariance = d.covariance(theta, d.missing, d.missing)
	covariance.Sub(covariance, product(gain, between.T()))
	return y, covariance
}

// gamma has (X'V⁻¹X)⁻¹, and the inverse of tr(P ∂V P ∂V)/2 for the variances.
func (d denseModel) gamma(t *testing.T, theta []float64) *mat.Dense {
	t.Helper()
	x, v := d.predictors(d.observed), d.covariance(theta, d.observed, d.observed)
	p := inverse(t, v)
	ofCoefficients := inverse(t, product(x.T(), p, x))
	p.Sub(p, product(p, x, ofCoefficients, x.T(), p))
	var slopes []*mat.Dense
	for j := 3; j < len(theta); j++ { // V is linear in each.
		slope := d.covariance(movedBy(theta, j, 1), d.observed, d.observed)
		slope.Sub(slope, v)
		slopes = append(slopes, product(p, slope))
	}
	information := denseOf(3, 3, func(j, k int) float64 { return product(slopes[j], slopes[k]).Trace() / 2 })
	gamma := mat.NewDense(6, 6, nil)
	gamma.Slice(0, 3, 0, 3).(*mat.Dense).Copy(ofCoefficients)
	gamma.Slice(3, 6, 3, 6).(*mat.Dense).Copy(inverse(t, information))
	return gamma
}

func movedBy(values []float64, at int, step float64) []float64 {
	values = slices.Clone(values)
	values[at] += step
	return values
}

// statistic is an estimand's value, given y and any variance that adds to each square.
type statistic func(y, variances []float64) float64

// hiddenPart is E(U) for influence values with a given covariance: the sum of U over the columns of a root.
func (d denseModel) hiddenPart(t *testing.T, design *survey.Design, covariance *mat.Dense) (sum float64) {
	t.Helper()
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(d.missing), covariance.RawMatrix().Data), true) {
		t.Fatal("no eigenvalues")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		z := make([]float64, len(d.y))
		for i, row := range d.missing {
			z[row] = vectors.At(i, k)
		}
		sum += value * design.Covariance([][]float64{z}, survey.Domains{})[0].Matrix[0]
	}
	return sum
}

// parts returns the estimate, the covariance of the missing rows' contributions to it, and C2.
func (d denseModel) parts(t *testing.T, q statistic, theta []float64) (estimate float64, shares *mat.Dense, c2 float64) {
	t.Helper()
	const step = 1e-4
	moments := func(theta []float64) (y, variances []float64, covariance *mat.Dense) {
		y, covariance = d.conditional(t, theta)
		variances = make([]float64, len(y))
		for i, row := range d.missing {
			variances[row] = covariance.At(i, i)
		}
		return y, variances, covariance
	}
	y, variances, covariance := moments(theta)
	var a, b []float64 // the slopes in e and in e²
	for _, row := range d.missing {
		a = append(a, (q(movedBy(y, row, step), variances)-q(movedBy(y, row, -step), variances))/(2*step))
		b = append(b, q(y, movedBy(variances, row, 1))-q(y, variances))
	}
	shares = denseOf(len(a), len(a), func(i, j int) float64 {
		c := covariance.At(i, j)
		return a[i]*a[j]*c + 2*b[i]*b[j]*c*c
	})
	gradient := mat.NewVecDense(len(theta), nil)
	for j := range theta {
		up, upVariances, _ := moments(movedBy(theta, j, step))
		down, downVariances, _ := moments(movedBy(theta, j, -step))
		gradient.SetVec(j, (q(up, upVariances)-q(down, downVariances))/(2*step))
	}
	return q(y, variances), shares, mat.Inner(gradient, d.gamma(t, theta), gradient)
}

// statistics are for the estimands mean(y) in two domains, a ratio, a slope and var(y).
func (d denseModel) statistics() []statistic {
	meanWhere := func(high bool) statistic {
		weights := slices.Clone(d.weights)
		for row, x := range d.x {
			if (x > 2) != high {
				weights[row] = 0
			}
		}
		return func(y, _ []float64) float64 { return stat.Mean(y, weights) }
	}
	n := float64(floats.Count(func(w float64) bool { return w > 0 }, d.weights))
	return []statistic{
		meanWhere(false),
		meanWhere(true),
		func(y, _ []float64) float64 { return floats.Dot(d.x, d.weights) / floats.Dot(y, d.weights) },
		func(y, _ []float64) float64 {
			_, slope := stat.LinearRegression(d.z, y, d.weights, false)
			return slope
		},
		func(y, variances []float64) float64 {
			return (stat.PopVariance(y, d.weights) + stat.Mean(variances, d.weights)) * n / (n - 1)
		},
	}
}

// homesWithDesigns has weights, a few of them zero, and the columns of several designs.
func homesWithDesigns(t *testing.T) *arrowio.Table {
	t.Helper()
	const areas = 16
	weight := func(row int) float64 { return float64(min((row+1)%23, 1) * (2 + row%3)) }
	columns := map[string]func(int, int, int, float64) float64{
		"w":        func(row, _, _ int, _ float64) float64 { return weight(row) },
		"stratum":  func(_, area, _ int, _ float64) float64 { return float64(area % 3) },
		"fraction": func(_, area, _ int, _ float64) float64 { return float64(1+area%3) / 5 },
		"day":      func(row, _, _ int, _ float64) float64 { return float64(row % 4) },
	}
	for r := 1; r <= areas; r++ {
		for name, unit := range map[string]func(row, area int) int{
			"whole": func(_, area int) int { return area },
			"split": func(row, _ int) int { return 1 + row/2%areas },
		} {
			columns[fmt.Sprint(name, r)] = func(row, area, _ int, _ float64) float64 {
				if unit(row, area) == r {
					return 0
				}
				return weight(row) * areas / (areas - 1)
			}
		}
	}
	table := homes(t, columns)
	high := slices.Clone(valuesOf(t, table, "x"))
	for row, x := range high {
		high[row] = min(math.Ceil(x/2)-1, 1)
	}
	table, err := table.With(arrowio.Floats("high", high))
	check.OK(t, err)
	return table
}

func TestInterceptCorrectionsAgainstDenseMatrices(t *testing.T) {
	table := homesWithDesigns(t)
	d := denseModel{
		x: valuesOf(t, table, "x"), z: valuesOf(t, table, "z"), y: valuesOf(t, table, "y"), weights: valuesOf(t, table, "w"),
		clusters: [][]float64{valuesOf(t, table, "area"), valuesOf(t, table, "home")},
	}
	for row, y := range d.y {
		if math.IsNaN(y) {
			d.missing = append(d.missing, row)
		} else if d.weights[row] > 0 {
			d.observed = append(d.observed, row)
		}
	}
	plan := meansOf(impute.Variable{Name: "y", Predictors: "x + z + (1 | area) + (1 | home)", Variance: "x"})
	plan.Design.Weights = "w"
	source := reopened(t, imputed(t, table, plan))
	v := source.Manifest.Variables[0]
	theta := append(slices.Clone(v.Fit.Coefficients), v.Fit.Dispersion, v.Effects[0].Covariance[0][0], v.Effects[1].Covariance[0][0])
	if slices.Min(theta[4:]) < 0.1 {
		t.Fatalf("the ratios %v leave a level untested", theta[4:])
	}

	var estimates, c2s []float64
	var shares []*mat.Dense
	for _, q := range d.statistics() {
		estimate, share, c2 := d.parts(t, q, theta)
		estimates, shares, c2s = append(estimates, estimate), append(shares, share), append(c2s, c2)
	}
	for name, spec := range map[string]survey.Spec{
		"no PSUs":                        {},
		"clusters within PSUs":           {PSU: "area"},
		"strata and an fpc":              {Strata: "stratum", PSU: "area", FPC: "fraction"},
		"two stages":                     {Strata: "stratum", PSU: "area", FPC: "fraction", SSU: "day", SSUFPC: "fraction"},
		"PSUs within clusters":           {Strata: "stratum", PSU: "home"},
		"PSUs and strata across them":    {Strata: "day", PSU: "area"},
		"replicates that keep clusters":  {Replicates: "whole*", ReplicateMethod: survey.JK1},
		"replicates that split clusters": {Replicates: "split*", ReplicateMethod: survey.JK1},
	} {
		spec.Weights = "w"
		design, err := survey.New(t.Context(), table, spec)
		check.OK(t, err)
		result, err := analysis.OfRelease(t.Context(), source, analysis.Options{Design: spec},
			analysis.Request{Estimands: []string{"mean(y)"}, By: []string{"high"}}, request("ratio(x, y)", "lm(y ~ z)", "var(y)"))
		check.OK(t, err)
		got := slices.DeleteFunc(result.Estimates, func(e analysis.Estimate) bool { return e.Term == "(Intercept)" })
		for i, want := range estimates {
			what := name + ": " + got[i].Estimand
			check.Near(t, what, got[i].Estimate, want, 1e-9)
			check.Near(t, what+": C1", got[i].Variance.C1, mat.Sum(shares[i])+d.hiddenPart(t, design, shares[i]), 1e-6)
			check.Near(t, what+": C2", got[i].Variance.C2, c2s[i], 1e-5)
		}
	}
}
