package analysis_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func valuesOf(t *testing.T, table *arrowio.Table, name string) []float64 {
	t.Helper()
	column, err := table.Column(name)
	check.OK(t, err)
	return column.Values()
}

// homes has homes within areas, and any more columns that are functions of a row's number, area, home and y.
func homes(t *testing.T, more map[string]func(row, area, home int, y float64) float64) *arrowio.Table {
	t.Helper()
	table := open(t, check.Testdata("homes.csv"))
	areas, homes, y := valuesOf(t, table, "area"), valuesOf(t, table, "home"), valuesOf(t, table, "y")
	for _, name := range slices.Sorted(maps.Keys(more)) {
		values := make([]float64, table.Rows())
		for row := range values {
			values[row] = more[name](row, int(areas[row]), int(homes[row]), y[row])
		}
		var err error
		table, err = table.With(arrowio.Floats(name, values))
		check.OK(t, err)
	}
	return table
}

func filledValues(t *testing.T, source *release.Release, name string) (filled []float64) {
	t.Helper()
	table, err := source.Table(t.Context(), 1)
	check.OK(t, err)
	defer table.Close()
	values := valuesOf(t, table, name)
	for row, flag := range valuesOf(t, table, release.FlagColumn(name)) {
		if flag == 1 {
			filled = append(filled, values[row])
		}
	}
	return filled
}

func TestRandomInterceptsMatchLme4(t *testing.T) {
	for _, row := range check.Reference(t, "reml.csv") {
		v := impute.Variable{Name: row.Text("variable"), Predictors: row.Text("predictors"), Variance: row.Text("variance")}
		source := imputed(t, homes(t, nil), meansOf(v))
		got := source.Manifest.Variables[0]
		var ratios []float64
		for _, effect := range got.Effects {
			ratios = append(ratios, effect.Covariance[0][0])
		}
		for name, values := range map[string][]float64{
			"coefficients": got.Fit.Coefficients,
			"covariance":   slices.Concat(got.Covariance...),
			"dispersion":   {got.Fit.Dispersion},
			"ratios":       ratios,
			"means":        filledValues(t, source, v.Name),
		} {
			want := row.Numbers(name)
			if len(values) != len(want) {
				t.Fatalf("%s: got the %s %v, want %v", v.Predictors, name, values, want)
			}
			for i := range want {
				check.Within(t, v.Predictors+": "+name, values[i], want[i], 2e-5*math.Abs(want[i])+1e-7)
			}
		}
	}
}

func warningCodes(warnings []release.Warning) (codes []string) {
	for _, w := range warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func TestWhichMeansGetRandomIntercepts(t *testing.T) {
	table := homes(t, map[string]func(int, int, int, float64) float64{
		"person": func(row, _, _ int, _ float64) float64 { return float64(row) },
		"twin":   func(row, _, _ int, y float64) float64 { return y + math.Sin(float64(row*row)) },
	})
	byArea := survey.Spec{PSU: "area"}
	y := []impute.Variable{{Name: "y"}}
	both := []impute.Variable{{Name: "y"}, {Name: "twin"}}
	for _, c := range []struct {
		plan impute.Plan
		want string
	}{
		{impute.Plan{Variables: y}, ""},
		{impute.Plan{Variables: y, Design: byArea}, "(1 | area)"},
		{impute.Plan{Variables: y, Design: byArea, Defaults: impute.DefaultsLinear}, ""},
		{impute.Plan{Variables: y, Cluster: []string{"home"}, Defaults: impute.DefaultsLinear}, "(1 | home)"},
		{impute.Plan{Variables: y, Design: byArea, Cluster: []string{"home"}}, "(1 | area) + (1 | home)"},
		{impute.Plan{Variables: y, Design: byArea, Cluster: []string{"person"}}, "(1 | area)"},
		{impute.Plan{Variables: y, Design: survey.Spec{PSU: "person"}}, ""},
		{impute.Plan{Variables: []impute.Variable{{Name: "y", Predictors: "x + (1 | area)"}}}, "(1 | area)"},
		{impute.Plan{Variables: []impute.Variable{{Name: "y", Predictors: "x"}}, Design: byArea}, ""},
		{impute.Plan{Variables: both, Design: byArea}, ""},
		{impute.Plan{Variables: both, Design: byArea, Cluster: []string{"area"}}, "(1 | area)"},
	} {
		c.plan.Kind = release.Mean
		dir := t.TempDir()
		check.OK(t, imputed(t, table, c.plan).Write(t.Context(), dir, release.WriteOptions{}))
		source, err := release.Open(dir)
		check.OK(t, err)
		if got := source.Manifest.Variables[0].Random; got != c.want {
			t.Errorf("%+v has the effects %q, want %q", c.plan, got, c.want)
		}
		if c.want == "" {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, release.ManifestName))
		check.OK(t, err)
		if !strings.Contains(string(text), `"format_version": 2`) {
			t.Errorf("%+v does not have format version 2", c.plan)
		}
		if slices.Contains(warningCodes(source.Manifest.Warnings), "clustered-errors") {
			t.Errorf("%+v warns of clustered errors", c.plan)
		}
		warned := slices.Contains(warningCodes(analyze(t, source, request("mean(y)")).Warnings), "unclustered-design")
		if warned != (source.Manifest.Design.PSU == "") {
			t.Errorf("%+v: the warning of an unclustered design is %v", c.plan, warned)
		}
	}
}

func TestRandomEffectsThatMeansRefuse(t *testing.T) {
	table := homes(t, map[string]func(int, int, int, float64) float64{
		"person": func(row, _, _ int, _ float64) float64 { return float64(row) },
		"day":    func(row, _, _ int, _ float64) float64 { return float64(row % 7) },
		"high":   func(_, _, _ int, y float64) float64 { return min(max(math.Round(y-105), 0), 1) },
	})
	for _, c := range []struct {
		variable, predictors string
		bootstrap            int
		code                 fault.Code
		option               fault.Option
		says                 string
	}{
		{"y", "x + (1 + x | area)", 0, fault.Unsupported, "kind", "random slopes (1 + x | area)"},
		{"y", "x + (1 | area) + (1 | day)", 0, fault.Unsupported, "kind", "crossed"},
		{"y", "x + cluster_size(area)", 0, fault.Unsupported, "kind", "cluster_size(area)"},
		{"high", "x + (1 | area)", 0, fault.Unsupported, "kind", "not the logistic"},
		{"y", "x + (1 | person)", 0, fault.CannotFit, "predictors", "(1 | person)"},
		{"y", "x + factor(day) + (1 | day)", 0, fault.CannotFit, "predictors", "(1 | day)"},
		{"y", "x + (1 | area)", 50, fault.ConflictingOptions, "bootstrap", "--psu area"},
	} {
		plan := meansOf(impute.Variable{Name: c.variable, Predictors: c.predictors})
		plan.Bootstrap = c.bootstrap
		_, err := impute.Run(t.Context(), table, plan, impute.Options{})
		wantRefusal(t, err, c.code, c.option, c.says)
	}
}

// A variable that a home shares is then its own mean in each home, and the homes' variance is that of those means.
func TestInterceptsWithNoVarianceWithinClusters(t *testing.T) {
	table := homes(t, map[string]func(int, int, int, float64) float64{
		"rent": func(_, _, home int, y float64) float64 { return math.Sin(float64(home*home)) + 0*y },
	})
	byHome := map[float64]float64{}
	for row, rent := range valuesOf(t, table, "rent") {
		if !math.IsNaN(rent) {
			byHome[valuesOf(t, table, "home")[row]] = rent
		}
	}
	source := imputed(t, table, meansOf(impute.Variable{Name: "rent", Predictors: "(1 | home)"}))
	got := source.Manifest.Variables[0]
	mean, variance := stat.MeanVariance(slices.Collect(maps.Values(byHome)), nil)
	check.Within(t, "β", got.Fit.Coefficients[0], mean, 1e-6)
	check.Near(t, "τ²", got.Fit.Dispersion*got.Effects[0].Covariance[0][0], variance, 1e-4)
}

func TestStreamingHoldsMeansThatRestOnClusters(t *testing.T) {
	for _, predictors := range []string{"x + (1 | area)", "x + cluster_mean(x, area)"} {
		dir := t.TempDir()
		source := imputed(t, homes(t, nil), meansOf(impute.Variable{Name: "y", Predictors: predictors}))
		check.OK(t, source.Write(t.Context(), dir, release.WriteOptions{}))
		source, err := release.Open(dir)
		check.OK(t, err)
		want := analyze(t, source, request("mean(y)")).Estimates[0]
		got, err := analysis.OfRelease(t.Context(), source, analysis.Options{Stream: true}, request("mean(y)"))
		check.OK(t, err)
		checkParts(t, got.Estimates[0], want.Estimate, want.Variance.Within, want.Variance.C1, want.Variance.C2, 1e-9)
	}
}

// Under the model the bootstrap's Γ, a sandwich, estimates the same as the model's own.
func TestBootstrapOfRandomIntercepts(t *testing.T) {
	const clusters, size, resamples = 2000, 4, 1000
	r := rand.New(rand.NewPCG(6, 1))
	var psu, x, y []float64
	for cluster := range clusters {
		shared := r.NormFloat64()
		for range size {
			own := 1 + 3*r.Float64()
			psu, x = append(psu, float64(cluster)), append(x, own)
			y = append(y, own+2*shared+own*r.NormFloat64())
		}
	}
	y[0] = math.NaN()
	table, err := arrowio.NewTable(arrowio.Floats("psu", psu), arrowio.Floats("x", x), arrowio.Floats("y", y))
	check.OK(t, err)
	plan := meansOf(impute.Variable{Name: "y", Predictors: "x + (1 | psu)", Variance: "x^2"})
	plan.Design.PSU = "psu"
	want := imputed(t, table, plan).Manifest.Variables[0].Covariance
	plan.Bootstrap = resamples
	got := imputed(t, table, plan).Manifest.Variables[0].Covariance
	for j := range want {
		check.Near(t, "Γ", got[j][j], want[j][j], 4*math.Sqrt(2.0/resamples+4.0/clusters))
		if got[j][j] == want[j][j] {
			t.Error("Γ is the model's own")
		}
	}
}
