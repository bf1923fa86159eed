package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

var apiJackknife = survey.Spec{Weights: "pw", Replicates: "jk*", ReplicateMethod: survey.JK1}

func calibratedDesignOf(row check.Row) survey.Spec {
	var design survey.Spec
	switch name := row.Text("design"); name {
	case "jk1":
		design = apiJackknife
	case "two stages":
		design = survey.Spec{PSU: "dnum", FPC: "fpc1", SSU: "snum", SSUFPC: "fpc2"}
	case "brr":
		design = survey.Spec{Weights: "wt", Replicates: "rw*", ReplicateMethod: survey.BRR}
	default:
		design = designOf(name)
	}
	design.Calibrate = check.Testdata("totals/" + row.Text("totals") + ".csv")
	design.CalibrateMethod = survey.CalibrationMethod(row.Text("method"))
	design.CalibrateBounds = row.Numbers("bounds")
	return design
}

func TestCalibrationMatchesR(t *testing.T) {
	for _, row := range check.Reference(t, "calibration.csv") {
		what := fmt.Sprint(row.Text("estimand"), " ", row.Text("by"), " ", row.Text("design"), " ",
			row.Text("totals"), " ", row.Text("method"), " ", row.Text("bounds"))
		asked := request(row.Text("estimand"))
		asked.By = strings.Fields(row.Text("by"))
		asked.DesignEffects = row.Text("deff") != ""
		options := analysis.Options{Design: calibratedDesignOf(row)}
		result, err := analysis.OfTable(t.Context(), open(t, check.Testdata(row.Text("data"))), options, asked)
		if err != nil || len(result.Estimates) != len(row.Numbers("se")) {
			t.Errorf("%s: %v, or the wrong number of estimates", what, err)
			continue
		}
		for i, e := range result.Estimates {
			check.Near(t, what, e.Estimate, row.Numbers("estimate")[i], 1e-6)
			check.Near(t, what+": SE", e.SE(), row.Numbers("se")[i], 1e-6)
			if asked.DesignEffects {
				check.Near(t, what+": deff", e.DesignEffect, row.Number("deff"), 1e-6)
			}
		}
	}
}

func totalsFile(t *testing.T, rows string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "totals.csv")
	check.OK(t, os.WriteFile(path, []byte("variable,level,total\n"+strings.ReplaceAll(rows, " ", "\n")+"\n"), 0o600))
	return path
}

func TestCalibrationErrorsNameTheMargin(t *testing.T) {
	const types = "stype,E,4421 stype,H,755 stype,M,1018 "
	table := open(t, check.Testdata("apiclus.csv"))
	try := func(design survey.Spec, totals string) error {
		design.Calibrate = totalsFile(t, totals)
		_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design}, request("mean(api00)"))
		return err
	}
	cells := " stype:awards,E:No,1000 stype:awards,E:Yes,3000 stype:awards,H:No,600 stype:awards,H:Yes,576" +
		" stype:awards,M:No,518 stype:awards,M:Yes,500"
	for totals, want := range map[string]string{
		types + "awards,No,2000 awards,Yes,4000": `the margin "awards" adds up to 6000, and "stype" to 6194`,
		strings.TrimSpace(types) + cells:         `other margins make level "H" of the margin "stype" 1176, not 755`,
		types + "stype,K,10":                     `level "K" of the margin "stype" is empty`,
		types + "stype,E,1":                      `level "E" of the margin "stype" has two totals`,
		"stype,E,4421 stype,H,755":               `level "M" of the margin "stype", which has no total`,
		"stype,,4421":                            `the margin "stype" has no level`,
		"stype:awards,E,1":                       `the margin "stype:awards" crosses 2 variables`,
		types + "meals,,":                        "row 4 of the totals",
		types + "meals,,700000":                  `did not converge: the margin "meals"`, // a mean above 100%
	} {
		err := try(survey.Spec{Weights: "pw", CalibrateMethod: survey.CalibrateRaking}, totals)
		wantRefusal(t, err, fault.InvalidDesign, "calibrate", want)
	}
	wantRefusal(t, try(survey.Spec{Weights: "pw", CalibrateBounds: []float64{0.8, 1.2}}, types),
		fault.InvalidDesign, "calibrate_bounds", `the margin "stype"`, "widen --calibrate-bounds")
	wantRefusal(t, try(survey.Spec{CalibrateBounds: []float64{2, 1}}, types), fault.InvalidOption, "calibrate_bounds")
	wantRefusal(t, try(survey.Spec{}, "type,E,1"), fault.UnknownColumn, "calibrate", `the margin "type"`)

	var districts []string // Each is missing from one replicate.
	for _, district := range []int{61, 135, 178, 197, 255, 406, 413, 437, 448, 510, 568, 637, 716, 778, 815} {
		districts = append(districts, fmt.Sprintf("dnum,%d.0,400", district))
	}
	wantRefusal(t, try(apiJackknife, strings.Join(districts, " ")), fault.InvalidDesign, "calibrate",
		`in replicate 1: level "637`, "is empty")
}

func TestNegativeCalibratedWeights(t *testing.T) {
	table := open(t, check.Testdata("apiclus.csv"))
	design := survey.Spec{Weights: "pw", PSU: "dnum", Calibrate: totalsFile(t, "(Intercept),,6194 meals,,520000")}
	options := analysis.Options{Design: design}
	result, err := analysis.OfTable(t.Context(), table, options, request("mean(meals, where = meals >= 0)", "mean(api00)"))
	check.OK(t, err)
	wantWarning(t, result, "negative-weights", "raking")
	wantWarning(t, result, "no-variance", "the calibration totals fix it")
	fixed := result.Estimates[0]
	check.Near(t, "a calibration variable's mean", fixed.Estimate, 520000.0/6194, 1e-10)
	if fixed.Variance.Total != 0 || fixed.Rows != table.Rows() {
		t.Errorf("it has the variance %v, from %d rows", fixed.Variance.Total, fixed.Rows)
	}
	for _, estimand := range []string{"median(api00)", "lm(api00 ~ ell)"} {
		_, err = analysis.OfTable(t.Context(), table, options, request(estimand))
		wantRefusal(t, err, fault.Unsupported, "calibrate_bounds", estimand, "negative")
	}
}

// unevenSample has y = 2x + g + e, in a population of 10,000 with E[x] = 1 and half its units in each group.
// A third of y is missing, more often where x is large; so is a fifth of x, at random, if that is asked for.
func unevenSample(t *testing.T, seed uint64, missingX bool) (*arrowio.Table, survey.Spec) {
	t.Helper()
	const rows = 300
	r := rand.New(rand.NewPCG(seed, 15))
	var x, g, y, w []float64
	for row := range rows {
		x = append(x, 1+r.NormFloat64())
		g = append(g, float64(r.IntN(2)))
		y = append(y, 2*x[row]+g[row]+r.NormFloat64())
		w = append(w, 20+20*r.Float64())
		if r.Float64() < 1/(1+math.Exp(1.3-0.5*x[row])) {
			y[row] = math.NaN()
		} else if missingX && r.Float64() < 0.3 {
			x[row] = math.NaN()
		}
	}
	table, err := arrowio.NewTable(arrowio.Floats("x", x), arrowio.Integers("g", g), arrowio.Floats("y", y), arrowio.Floats("w", w))
	check.OK(t, err)
	return table, survey.Spec{Weights: "w", CalibrateMethod: survey.CalibrateRaking, Totals: []survey.Total{
		{Variable: "g", Level: "0", Total: 5000}, {Variable: "g", Level: "1", Total: 5000}, {Variable: "x", Total: 10000},
	}}
}

// Without calibration the variance of the mean is over three times as large, so a rule that missed it would fail.
func TestEveryRuleAllowsForCalibration(t *testing.T) {
	check.Long(t)
	const samples, truth = 300, 2.5
	y := impute.Variable{Name: "y", Predictors: "x + g", Family: "normal"}
	x := impute.Variable{Name: "x", Predictors: "y + g", Family: "normal"}
	for name, plan := range map[string]impute.Plan{
		"mean":        {Kind: release.Mean, Variables: []impute.Variable{y}},
		"plugin":      {Kind: release.Plugin, M: 3, Variables: []impute.Variable{y}},
		"imputed x":   {M: 5, Iterations: 5, Variables: []impute.Variable{x, y}},
		"synthetic x": {Kind: release.Partial, M: 3, R: 2, Replace: []string{"x"}, Variables: []impute.Variable{x, y}},
	} {
		var excess []float64 // of each squared error over its estimated variance
		for seed := range uint64(samples) {
			var table *arrowio.Table
			table, plan.Design = unevenSample(t, seed, name == "imputed x")
			plan.Seed, plan.Defaults = seed, impute.DefaultsLinear
			e := analyze(t, imputed(t, table, plan), request("mean(y)")).Estimates[0]
			excess = append(excess, (e.Estimate-truth)*(e.Estimate-truth)-e.Variance.Total)
		}
		check.Mean(t, name, excess, 0)
	}
}

func TestReleaseRecordsItsTotals(t *testing.T) {
	table, design := unevenSample(t, 1, true)
	totals := design.Totals
	design.Totals = nil
	design.Calibrate = totalsFile(t, "g,0,5000 g,1,5000 x,,10000")
	source := reopened(t, imputed(t, table, impute.Plan{M: 3, Seed: 1, Design: design}))
	check.OK(t, os.Remove(design.Calibrate))
	if !slices.Equal(source.Manifest.Design.Totals, totals) {
		t.Errorf("the manifest has %v", source.Manifest.Design.Totals)
	}
	result := analyze(t, source, request("total(x)"))
	if slices.ContainsFunc(result.Warnings, func(w release.Warning) bool { return w.Code == "few-imputations" }) {
		t.Error("more imputations are advised for an estimate that the totals fix")
	}
	for _, e := range result.Estimates[0].Imputations {
		check.Near(t, "the total of an imputed calibration variable", e.Value, 10000, 1e-9)
	}
	_, err := analysis.OfRelease(t.Context(), source, analysis.Options{Stream: true}, request("mean(y)"))
	check.Error(t, err, "it is calibrated")
}

func TestCalibrationRefusals(t *testing.T) {
	table, design := unevenSample(t, 1, true)
	onlyX := []impute.Variable{{Name: "x", Predictors: "g"}}
	for _, kind := range []release.Kind{release.Mean, release.Plugin} {
		plan := impute.Plan{Kind: kind, Design: design, Variables: onlyX}
		_, err := impute.Run(t.Context(), table, plan, impute.Options{})
		wantRefusal(t, err, fault.Unsupported, "calibrate", `"x" would be imputed`)
		plan.Design = design.Uncalibrated()
		_, err = analysis.OfRelease(t.Context(), imputed(t, table, plan), analysis.Options{Design: design}, request("mean(g)"))
		wantRefusal(t, err, fault.Unsupported, "calibrate", `"x" was imputed`)
	}
	_, err := impute.Run(t.Context(), table, impute.Plan{Kind: release.Full, Design: design}, impute.Options{})
	wantRefusal(t, err, fault.Unsupported, "calibrate", "a full release")
	onlyY := []impute.Variable{{Name: "y", Predictors: "g"}}
	_, err = impute.Run(t.Context(), table, impute.Plan{Design: design, Variables: onlyY}, impute.Options{})
	wantRefusal(t, err, fault.InvalidDesign, "calibrate", `"x" is missing`)
}
