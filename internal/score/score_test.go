package score_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/score"
)

var logDensities = map[impute.Family]func(psi []float64, x, y float64) float64{
	impute.Normal: func(psi []float64, x, y float64) float64 {
		variance, residual := psi[2]*(1+x*x), y-psi[0]-psi[1]*x
		return -(math.Log(variance) + residual*residual/variance) / 2
	},
	impute.Poisson: func(psi []float64, x, y float64) float64 { return y*(psi[0]+psi[1]*x) - math.Exp(psi[0]+psi[1]*x) },
	impute.Logistic: func(psi []float64, x, y float64) float64 {
		return y*(psi[0]+psi[1]*x) - math.Log1p(math.Exp(psi[0]+psi[1]*x))
	},
	impute.Multinomial: func(psi []float64, x, y float64) float64 {
		etas := []float64{0, psi[0] + psi[1]*x, psi[2] + psi[3]*x}
		return etas[int(y)] - floats.LogSumExp(etas)
	},
}

func slope(f func(psi []float64) float64, psi []float64, j int, step float64) float64 {
	up, down := slices.Clone(psi), slices.Clone(psi)
	up[j], down[j] = psi[j]+step, psi[j]-step
	return (f(up) - f(down)) / (2 * step)
}

func TestScoresAndInfluenceAgainstFiniteDifferences(t *testing.T) {
	for family, logDensity := range logDensities {
		r, x, y := rand.New(rand.NewPCG(1, 1)), make([]float64, 120), make([]float64, 120)
		v := impute.Variable{Name: "y", Family: family, Predictors: "x"}
		for i := range x {
			if x[i], y[i] = r.NormFloat64(), float64(r.IntN(map[bool]int{true: 2, false: 3}[family == impute.Logistic])); i%4 == 0 {
				y[i] = math.NaN()
			}
		}
		if family == impute.Normal {
			v.Variance = "1 + x^2"
		}
		table, _ := arrowio.NewTable(arrowio.Floats("x", x), arrowio.Floats("y", y))
		made, err := impute.Run(t.Context(), table, impute.Plan{Kind: release.Plugin, M: 1, Variables: []impute.Variable{v}}, impute.Options{})
		check.OK(t, err)
		table, err = made.Table(t.Context(), 1)
		check.OK(t, err)
		filled, _ := table.Column("y")
		fit := made.Manifest.Variables[0].Fit
		model, err := score.New(t.Context(), table, made.Manifest, made.Manifest.Variables[0], 1)
		check.OK(t, err)
		imputed, err := model.Imputed()
		check.OK(t, err)
		fitted, err := model.Fitted(func(int) bool { return true })
		check.OK(t, err)

		psi, parameters := append(slices.Clone(fit.Coefficients), fit.Dispersion), model.Parameters()
		total := func(psi []float64) (sum float64) {
			for _, row := range fitted.Rows {
				sum += logDensity(psi, x[row], y[row])
			}
			return sum
		}
		for j, p := range parameters {
			for i, got := range imputed.Along(p.Unit) {
				row := imputed.Rows[i]
				check.Within(t, p.Name, got, slope(func(psi []float64) float64 { return logDensity(psi, x[row], filled.Values()[row]) }, psi, j, 1e-5), 1e-7)
			}
			check.Within(t, p.Name+": the score equation", floats.Sum(fitted.Along(p.Unit)), 0, 1e-6)
			// The information times a row's influence is its score.
			got := 0.0
			for k, other := range parameters {
				got -= slope(func(psi []float64) float64 { return slope(total, psi, j, 1e-4) }, psi, k, 1e-4) * fitted.Influence(other.Unit)[0]
			}
			check.Within(t, string(family)+" "+p.Name+": influence", got, fitted.Along(p.Unit)[0], 1e-5)
		}
	}
}
