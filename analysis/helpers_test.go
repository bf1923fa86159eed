package analysis_test

import (
	"context"
	"errors"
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

var (
	nhanesDesign     = survey.Spec{Weights: "WTMEC2YR", Strata: "SDMVSTRA", PSU: "SDMVPSU"}
	nhanesModel      = []impute.Variable{{Name: "HI_CHOL", Predictors: "agecat + factor(race) + factor(RIAGENDR)"}}
	householdsDesign = survey.Spec{Weights: "wt", Strata: "stratum", PSU: "psu"}
	householdsModels = []impute.Variable{
		{Name: "income", Predictors: "age + size + urban + region"}, {Name: "tenure", Predictors: "age * urban"}, {Name: "insured", Predictors: "age + size"},
	}
)

func open(t *testing.T, path string) *arrowio.Table {
	t.Helper()
	table, err := arrowio.Open(t.Context(), path)
	check.OK(t, err)
	t.Cleanup(func() { _ = table.Close() })
	return table
}

func households(t *testing.T) *arrowio.Table {
	t.Helper()
	return open(t, check.Testdata("households.csv"))
}

// designOf reads "weights/strata/psu/fpc".
func designOf(spec string) survey.Spec {
	parts := strings.Split(spec, "/")
	return survey.Spec{Weights: parts[0], Strata: parts[1], PSU: parts[2], FPC: parts[3]}
}

func imputed(t *testing.T, table *arrowio.Table, plan impute.Plan) *release.Release {
	t.Helper()
	made, err := impute.Run(t.Context(), table, plan, impute.Options{})
	check.OK(t, err)
	return made
}

// reopened sends a release through the disk.
func reopened(t *testing.T, made *release.Release) *release.Release {
	t.Helper()
	dir := t.TempDir()
	check.OK(t, made.Write(t.Context(), dir, release.WriteOptions{}))
	opened, err := release.Open(dir)
	check.OK(t, err)
	return opened
}

func request(estimands ...string) analysis.Request { return analysis.Request{Estimands: estimands} }

func analyze(t *testing.T, source *release.Release, requests ...analysis.Request) *analysis.Result {
	t.Helper()
	result, err := analysis.OfRelease(t.Context(), source, analysis.Options{}, requests...)
	check.OK(t, err)
	return result
}

func groupOf(e analysis.Estimate) string {
	var values []string
	for _, group := range e.By {
		values = append(values, group.Value)
	}
	return strings.Join(values, ";")
}

func wantWarning(t *testing.T, result *analysis.Result, code, part string) {
	t.Helper()
	if !slices.ContainsFunc(result.Warnings, func(w release.Warning) bool { return w.Code == code && strings.Contains(w.Message, part) }) {
		t.Errorf("no %s warning says %q among %v", code, part, result.Warnings)
	}
}

// wantRefusal checks an error's code and option, and its message as the command would word it.
func wantRefusal(t *testing.T, err error, code fault.Code, option fault.Option, parts ...string) {
	t.Helper()
	if f, ok := errors.AsType[*fault.Error](err); !ok || f.Code != code || f.Option != option {
		t.Errorf("got %v (%+v), want the code %s for %s", err, f, code, option)
	}
	check.Error(t, withFlags(err), parts...)
}

func withFlags(err error) error {
	return errors.New(fault.Word(err, func(s fault.Setting) string {
		return strings.TrimSpace("--" + strings.ReplaceAll(string(s.Option), "_", "-") + " " + s.Value)
	}))
}

func tablesOf(columns func(number int) []*arrowio.Column) release.Maker {
	return func(_ context.Context, number int) (*arrowio.Table, release.Log, error) {
		table, err := arrowio.NewTable(columns(number)...)
		return table, release.Log{}, err
	}
}
