package impute_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// inPSUs has 10 strata of 4 PSUs. The strata and x differ between them, whether or not the errors do.
func inPSUs(t *testing.T, rows int, effect, missing float64) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	h, psu, x, y := make([]float64, rows), make([]float64, rows), make([]float64, rows), make([]float64, rows)
	var ofX, ofError float64
	for i := range rows {
		if i%(rows/40) == 0 {
			ofX, ofError = r.NormFloat64(), effect*r.NormFloat64()
		}
		h[i], psu[i], x[i] = float64(i/(rows/10)), float64(i/(rows/40)%4), ofX+r.NormFloat64()
		if y[i] = x[i] + ofError + r.NormFloat64(); r.Float64() < missing {
			y[i] = math.NaN()
		}
	}
	table, err := arrowio.NewTable(arrowio.Integers("h", h), arrowio.Integers("psu", psu), arrowio.Floats("x", x), arrowio.Floats("y", y))
	check.OK(t, err)
	return table
}

func TestErrorsThatAreAlikeWithinPSUsAreFound(t *testing.T) {
	for _, c := range []struct {
		kind            release.Kind
		rows            int
		effect, missing float64
		predictors      string
		warned          bool
	}{
		{release.Multiple, 2000, 0.8, 0.3, "x", true},
		{release.Multiple, 40_000, 0.2, 0.3, "x", true},
		{release.Mean, 2000, 0.8, 0.3, "x", true},
		{release.Partial, 2000, 0.8, 0, "x", true},
		{release.Multiple, 2000, 0, 0.3, "x", false},
		{release.Multiple, 2000, 0.8, 0.02, "x", false},
		{release.Plugin, 2000, 0.8, 0.3, "x", false},
		{release.Partial, 2000, 0.8, 0, "x + factor(h):factor(psu)", false},
	} {
		plan := impute.Plan{Kind: c.kind, M: 1, Design: survey.Spec{Strata: "h", PSU: "psu"}, Variables: []impute.Variable{{Name: "y", Predictors: c.predictors}}}
		if c.kind == release.Partial {
			plan.Replace = []string{"y"}
		}
		dir := t.TempDir()
		check.OK(t, made(t, inPSUs(t, c.rows, c.effect, c.missing), plan).Write(t.Context(), dir, release.WriteOptions{}))
		written, err := release.Open(dir)
		check.OK(t, err)
		if slices.ContainsFunc(written.Manifest.Warnings, func(w release.Warning) bool { return w.Code == "clustered-errors" }) != c.warned {
			t.Errorf("%+v: %v", c, written.Manifest.Warnings)
		}
	}
}
