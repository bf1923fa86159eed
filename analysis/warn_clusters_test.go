package analysis_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// imputedPanel has four waves. The first person's height, which never changes, is missing, as are some of y.
func imputedPanel(t *testing.T, people int) *release.Release {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	var id, wave, height, y []float64
	for person := range people {
		own := r.NormFloat64()
		for time := range 4 {
			id = append(id, float64(person))
			wave = append(wave, float64(time))
			height = append(height, 170+5*own)
			y = append(y, own+r.NormFloat64())
		}
	}
	for row := range 4 {
		height[row] = math.NaN()
		y[5*row+5] = math.NaN()
	}
	table, err := arrowio.NewTable(arrowio.Floats("id", id), arrowio.Floats("wave", wave),
		arrowio.Floats("height", height), arrowio.Floats("y", y))
	check.OK(t, err)
	return imputed(t, table, impute.Plan{M: 2, Iterations: 2, Seed: 1, Cluster: []string{"id"}, Time: "wave"})
}

func wantNoAnalysisWarning(t *testing.T, result *analysis.Result, code string) {
	t.Helper()
	for _, w := range result.Warnings {
		if w.Code == code {
			t.Errorf("%s: %s", code, w.Message)
		}
	}
}

func TestClustersThatTheDesignLacksAreWarnedOf(t *testing.T) {
	few := imputedPanel(t, 18)
	wantWarning(t, analyze(t, few, request("mean(y)")), "unclustered-design", "--psu id")

	advised, err := analysis.OfRelease(t.Context(), few, analysis.Options{Design: survey.Spec{PSU: "id"}}, request("mean(y)"))
	check.OK(t, err)
	wantNoAnalysisWarning(t, advised, "unclustered-design")
	wantNoAnalysisWarning(t, advised, "design-override")

	wantNoAnalysisWarning(t, analyze(t, imputedPanel(t, 30), request("mean(y)")), "unclustered-design")
}

func TestAConstantOfAPanelNeedsNoTimeInItsModel(t *testing.T) {
	byWave := analysis.Request{Estimands: []string{"mean(height)"}, By: []string{"wave"}}
	wantNoAnalysisWarning(t, analyze(t, imputedPanel(t, 30), byWave), "uncongenial")
}
