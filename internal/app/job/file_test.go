package job

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

const (
	paths    = "input = 'data/in.csv'\noutput = 'out'\n"
	everyKey = paths + `kind = "multiple"
m = 5
seed = 0
threads = 2
force = true
file_format = "arrow"
categorical = ["a"]
exclude = ["b"]
rule = "rubin"
design = { weights = "w", strata = "h", psu = "c", fpc = "N" }
variables."net pay" = { family = "normal", predictors = "age", transform = "log", universe = "job", bounds = ["low", 500_000], missing = [-8, "refused"], delta = -1 }
iterations = 3
impute_by = ["wave"]
analysis = [{ estimands = ["mean(y)"], by = ["g"], where = "x > 1", level = 0.9 }]
`
)

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "job.toml")
	check.OK(t, os.WriteFile(path, []byte("\ufeff"+everyKey), 0o600))
	got, err := Load(path)
	check.OK(t, err)
	want := Job{
		Input: filepath.Join(dir, "data", "in.csv"), Output: filepath.Join(dir, "out"), Report: filepath.Join(dir, "out-report.html"), path: path,
		Seeded: true, FileFormat: "arrow", Force: true, Threads: 2, Rule: "rubin",
		Plan: impute.Plan{
			Kind: "multiple", M: 5, Categorical: []string{"a"}, Exclude: []string{"b"},
			Design:    survey.Spec{Weights: "w", Strata: "h", PSU: "c", FPC: "N"},
			Variables: []impute.Variable{{Name: "net pay", Family: "normal", Predictors: "age", Transform: "log", Universe: "job", Lower: "low", Upper: "500000", Missing: []string{"-8", "refused"}, Delta: -1}}, Iterations: 3, By: []string{"wave"},
			Analyses: []impute.Analysis{{Estimands: []string{"mean(y)"}, By: []string{"g"}}},
		},
		Analyses: []analysis.Request{{Estimands: []string{"mean(y)"}, By: []string{"g"}, Where: "x > 1", Level: 0.9}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestBadJobFiles(t *testing.T) {
	for text, want := range map[string]string{
		paths + "sed = 1":                             `line 3: unknown key "sed"; did you mean "seed"?`,
		paths + "[design]\nweight = 'w'":              `line 4: unknown key "weight"; did you mean "weights"?`,
		paths + "[variables.y]\npredictor = 'x'":      `did you mean "predictors"?`,
		paths + "[[analysis]]\nestimand = ['a']":      `did you mean "estimands"?`,
		paths + "[[analyses]]\nestimands = ['a']":     `did you mean "analysis"?`,
		paths + "[design]\nseed = 1":                  "belongs at the top",
		paths + "m = 'five'":                          "line 3: m must be a whole number",
		paths + "variables.y.bounds = [0]":            "a lower and an upper",
		paths + "variables.y.missing = -9":            "a list in [brackets]",
		paths + "m = 0":                               "at least 1",
		paths + "[[analysis]]\nestimands = 'mean(y)'": "a list in [brackets]",
		paths + "kind = multiple":                     "line 3",
		paths + "kind = 'many'":                       `unknown kind "many"`,
		"output = 'out'":                              "input =",
	} {
		_, err := parse([]byte(text))
		check.Error(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(everyKey))
	f.Fuzz(func(t *testing.T, text []byte) {
		if j, err := parse(text); err == nil && (j.Input == "" || j.Output == "") {
			t.Fatalf("accepted %+v", j)
		}
	})
}
