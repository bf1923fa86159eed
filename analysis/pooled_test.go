package analysis_test

import (
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/exchange"
	"github.com/mi/mi/internal/check"
)

func imported(t *testing.T, path string, source exchange.Source) *release.Release {
	t.Helper()
	made, err := exchange.Import(t.Context(), []*arrowio.Table{open(t, path)}, source)
	check.OK(t, err)
	return reopened(t, made)
}

func TestPoolingMatchesMice(t *testing.T) {
	source := imported(t, check.Testdata("stacked.csv"), exchange.Source{})
	for _, row := range check.Reference(t, "pooled.csv") {
		for i, e := range analyze(t, source, request(row.Text("estimand"))).Estimates {
			name := e.Estimand + " " + e.Term
			check.Near(t, name, e.Estimate, row.Numbers("estimate")[i], 1e-8)
			check.Near(t, name+": T", e.Variance.Total, row.Numbers("variance")[i], 1e-8)
			if check.Near(t, name+": γ", e.FMI, row.Numbers("lambda")[i], 1e-7); e.FMI > 1e-4 { // Where mice has a floor.
				check.Near(t, name+": df", e.DF, row.Numbers("df")[i], 1e-7)
			}
		}
	}
}

func TestJointTestsMatchMitml(t *testing.T) {
	source := imported(t, check.Testdata("stacked.csv"), exchange.Source{})
	for _, row := range check.Reference(t, "tests.csv") {
		r := analysis.Request{Estimands: []string{row.Text("estimand")}, Tests: []string{row.Text("hypothesis")}, TestMethod: analysis.TestMethod(row.Text("method"))}
		got := analyze(t, source, r).Tests[0]
		for i, value := range []float64{got.F, got.DF1, got.DF2, got.P(), got.RelativeIncrease} {
			check.Near(t, got.Estimand+" "+string(got.Method)+" "+[]string{"F", "df1", "df2", "p", "r"}[i], value, row.Numbers("test")[i], 1e-6)
		}
	}
}

func TestSCFMatchesSurvey(t *testing.T) {
	source := imported(t, check.Shared(t, "data/scf2022_sub_implicates.csv"), exchange.Source{Imputation: "imp", ID: []string{"hh"}, Design: survey.Spec{
		Weights: "wgt", Replicates: "wt1b*", ReplicateMethod: survey.Bootstrap, ReplicateFile: check.Shared(t, "data/scf2022_sub_repweights.csv"), ReplicateID: []string{"hh"},
	}})
	for _, row := range check.Reference(t, "scf.csv") {
		estimates := analyze(t, source, request(row.Text("estimand"))).Estimates
		got := estimates[len(estimates)-1]
		check.Near(t, got.Estimand, got.Estimate, row.Number("estimate"), 1e-8)
		check.Near(t, got.Estimand+": T", got.Variance.Total, row.Number("variance"), 1e-8)
	}
}

func TestAdviceOnM(t *testing.T) {
	source := imported(t, check.Testdata("stacked.csv"), exchange.Source{})
	wantWarning(t, analyze(t, source, request("mean(income, where = income_imputed)")), "few-imputations", "with m = 5")
	result := analyze(t, source, request("mean(income)"))
	if found := withCode(result.Warnings, "few-imputations"); len(found) > 0 { // Its fmi is 0.05.
		t.Errorf("got %v", found)
	}
	e := result.Estimates[0]
	check.Near(t, "MCSE²", e.MCSE*e.MCSE, e.Variance.Between/5, 1e-12)
}

func TestJointFMIMatchesTheFormula(t *testing.T) {
	source := imported(t, check.Testdata("stacked.csv"), exchange.Source{})
	for _, row := range check.Reference(t, "joint_fmi.csv") {
		r := analysis.Request{Estimands: []string{row.Text("estimand")}, Covariances: true}
		check.Near(t, row.Text("estimand"), *analyze(t, source, r).Covariances[0].FMI, row.Number("fmi"), 1e-8)
	}
	plain := analysis.Request{Estimands: []string{"lm(age ~ size)"}, Covariances: true}
	if fmi := ofTable(t, households(t), householdsDesign, plain).Covariances[0].FMI; fmi != nil {
		t.Errorf("a plain file has the fmi %v", *fmi)
	}
}
