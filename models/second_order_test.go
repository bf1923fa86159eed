package models

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/internal/check"
)

// fitCountingPasses is the logistic fit, with or without the second-order correction.
func fitCountingPasses(t *testing.T, x *Matrix, y []float64, corrected bool) (m *Model, passes int) {
	t.Helper()
	p := newProblem(t.Context(), x, y, Options{})
	l := p.oneEquationLikelihood(Logistic, 0, bernoulliStep)
	evaluate := l.evaluate
	l.evaluate = func(theta []float64) (surface, error) {
		passes++
		return evaluate(theta)
	}
	var err error
	if corrected {
		l.onPilot, err = p.onPilotRows(Logistic, bernoulliStep)
		check.OK(t, err)
	}
	m, err = p.maximize(l)
	check.OK(t, err)
	return m, passes
}

func checkSameFit(t *testing.T, got, want *Model) {
	t.Helper()
	for j, coefficient := range want.Coefficients {
		check.Near(t, "coefficient", got.Coefficients[j], coefficient, 1e-10)
		check.Near(t, "variance", got.Covariance()[j][j], want.Covariance()[j][j], 1e-7)
	}
}

func TestTheSecondOrderStepSavesAPassAndChangesNoFit(t *testing.T) {
	const n = 200_000
	r := rand.New(rand.NewPCG(8, 8))
	columns := [][]float64{normals(n, r), normals(n, r), normals(n, r), normals(n, r)}
	y := coinFlips(generate(n, func(i int) float64 { return columns[0][i] - columns[1][i]/2 - 1 }), r)
	x := matrixOf(t, columns...)
	want, plainPasses := fitCountingPasses(t, x, y, false)
	got, passes := fitCountingPasses(t, x, y, true)
	checkSameFit(t, got, want)
	if passes >= plainPasses {
		t.Errorf("%d passes, and %d without the correction", passes, plainPasses)
	}
}

func TestAMisleadingPilotChangesNoFit(t *testing.T) {
	const n = 40_000
	r := rand.New(rand.NewPCG(9, 9))
	inPilot := func(i int) float64 { return float64(1 - min(i/64%pilotThinning, 1)) }
	a := generate(n, func(i int) float64 { return math.Exp(r.NormFloat64()) * (1 + 9*inPilot(i)) })
	y := coinFlips(generate(n, func(i int) float64 { return a[i]*(0.5-0.6*inPilot(i)) - 1 }), r)
	want, _ := fitCountingPasses(t, matrixOf(t, a), y, false)
	checkSameFit(t, mustFit(t, Logistic, matrixOf(t, a), y), want)
}
