package analysis_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func meansOf(variables ...impute.Variable) impute.Plan {
	return impute.Plan{Kind: release.Mean, Variables: variables}
}

func TestAVarianceFunctionMatchesR(t *testing.T) {
	plan := meansOf(impute.Variable{Name: "income", Predictors: "age + size + region", Variance: "age^2"})
	source := reopened(t, imputed(t, households(t), plan))
	for _, row := range check.Reference(t, "mean_variance.csv") {
		got := analyze(t, source, request(row.Text("estimand"))).Estimates[0]
		check.Near(t, got.Estimand, got.Estimate, row.Number("estimate"), 1e-9)
		check.Near(t, got.Estimand+": C1", got.Variance.C1, row.Number("c1"), 1e-9)
		check.Near(t, got.Estimand+": C2", got.Variance.C2, row.Number("c2"), 1e-9)
	}

	held := analyze(t, source, request("mean(income)")).Estimates[0]
	streamed, err := analysis.OfRelease(t.Context(), source, analysis.Options{Stream: true}, request("mean(income)"))
	check.OK(t, err)
	checkParts(t, streamed.Estimates[0], held.Estimate, held.Variance.Within, held.Variance.C1, held.Variance.C2, 1e-9)
}

// fanned has x uniform on 1 to 5, and a = 2x and b = −x plus errors of SD x that are correlated 0.6.
// Both are missing in about 30% of rows, more often where x is large.
func fanned(t *testing.T, r *rand.Rand, rows int) *arrowio.Table {
	t.Helper()
	x, a, b := make([]float64, rows), make([]float64, rows), make([]float64, rows)
	for i := range x {
		x[i] = 1 + 4*r.Float64()
		shared := r.NormFloat64()
		a[i] = x[i] * (2 + shared)
		b[i] = x[i] * (-1 + 0.6*shared + 0.8*r.NormFloat64())
		if r.Float64() < x[i]/10 {
			a[i], b[i] = math.NaN(), math.NaN()
		}
	}
	difference := floats.SubTo(make([]float64, rows), a, b)
	table, err := arrowio.NewTable(
		arrowio.Floats("x", x), arrowio.Floats("a", a), arrowio.Floats("b", b), arrowio.Floats("difference", difference))
	check.OK(t, err)
	return table
}

func fanning(name string) impute.Variable {
	return impute.Variable{Name: name, Predictors: "x", Variance: "x^2"}
}

func TestVariablesFilledTogetherShareAVarianceFunction(t *testing.T) {
	table := fanned(t, rand.New(rand.NewPCG(1, 2)), 300)
	want := analyze(t, imputed(t, table, meansOf(fanning("difference"))), request("mean(difference)", "var(difference)"))
	got := analyze(t, imputed(t, table, meansOf(fanning("a"), fanning("b"))), request("mean(a) - mean(b)", "var(a - b)"))
	for i, e := range want.Estimates {
		checkParts(t, got.Estimates[i], e.Estimate, e.Variance.Within, e.Variance.C1, e.Variance.C2, 1e-9)
	}

	apart := imputed(t, table, meansOf(fanning("a"), onX("b", impute.Normal)))
	_, err := analysis.OfRelease(t.Context(), apart, analysis.Options{}, request("cor(a, b)"))
	wantRefusal(t, err, fault.Unsupported, "kind", "separate models")
}

func TestAVarianceFunctionCannotReadAFilledColumn(t *testing.T) {
	plan := meansOf(impute.Variable{Name: "a", Predictors: "x", Variance: "1 + is.na(b)"}, onX("b", impute.Normal))
	_, err := impute.Run(t.Context(), fanned(t, rand.New(rand.NewPCG(1, 2)), 100), plan, impute.Options{})
	wantRefusal(t, err, fault.Unsupported, "variance", `reads "b"`)
}

func TestAVarianceFunctionBySimulation(t *testing.T) {
	check.Long(t)
	const samples, rows = 1000, 600
	const meanSquare, spread = 31.0 / 3, 4.0 / 3 // of x
	varianceA, varianceB := 4*spread+meanSquare, spread+meanSquare
	truths := []float64{6, varianceA, (0.6*meanSquare - 2*spread) / math.Sqrt(varianceA*varianceB)}
	estimands := []string{"mean(a)", "var(a)", "cor(a, b)"}

	r := rand.New(rand.NewPCG(3, 4))
	estimates, variances := make([][]float64, len(truths)), make([][]float64, len(truths))
	for range samples {
		made := imputed(t, fanned(t, r, rows), meansOf(fanning("a"), fanning("b")))
		for i, e := range analyze(t, made, request(estimands...)).Estimates {
			estimates[i] = append(estimates[i], e.Estimate)
			variances[i] = append(variances[i], e.Variance.Total)
		}
	}
	for i, name := range estimands {
		check.Mean(t, name, estimates[i], truths[i])
		// The rule errs on the large side here, since these estimators do not weight by 1/vᵢ as the fit does.
		ratio := math.Sqrt(stat.Mean(variances[i], nil)) / stat.StdDev(estimates[i], nil)
		check.Between(t, name+": SE/SD", ratio, 1-4/math.Sqrt(2*samples), 1.25)
		t.Logf("%s: SE/SD %.3f", name, ratio)
	}
}

func TestOnlyMeansWithAVarianceFunctionHaveFormatVersion2(t *testing.T) {
	table := fanned(t, rand.New(rand.NewPCG(1, 2)), 100)
	for _, c := range []struct {
		plan    impute.Plan
		version string
	}{
		{meansOf(fanning("a")), "2"},
		{meansOf(onX("a", impute.Normal)), "1"},
		{impute.Plan{Kind: release.Plugin, M: 1, Variables: []impute.Variable{fanning("a")}}, "1"},
	} {
		dir := t.TempDir()
		check.OK(t, imputed(t, table, c.plan).Write(t.Context(), dir, release.WriteOptions{}))
		manifest, err := os.ReadFile(filepath.Join(dir, release.ManifestName))
		check.OK(t, err)
		if !strings.Contains(string(manifest), `"format_version": `+c.version) {
			t.Errorf("%+v does not have version %s", c.plan, c.version)
		}
	}
}
