package impute_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/exchange"
	"github.com/mi/mi/internal/check"
)

const workerRows = 400

// workers has a gate (works), a follow-up (pay), its double, an identifier and a design.
func workers(t *testing.T) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	var ids []string
	v := map[string][]float64{}
	for row := range workerRows {
		age, works := 20+40*r.Float64(), float64(min(r.IntN(4), 1))
		pay := 1000 + 10*age + 100*r.NormFloat64()
		if works == 0 {
			pay = math.NaN()
		}
		ids = append(ids, fmt.Sprintf("person-%04d", row))
		for name, value := range map[string]float64{"id": float64(row), "age": age, "works": works, "pay": pay, "twice": 2 * pay, "wt": 1 + 4*works, "psu": float64(row / 4)} {
			v[name] = append(v[name], value)
		}
	}
	table, err := arrowio.NewTable(arrowio.Categories("id", v["id"], ids, false), arrowio.Floats("age", v["age"]), arrowio.Booleans("works", v["works"]),
		arrowio.Floats("pay", v["pay"]), arrowio.Floats("twice", v["twice"]), arrowio.Floats("wt", v["wt"]), arrowio.Integers("psu", v["psu"]))
	check.OK(t, err)
	return table
}

var workerRules = []impute.Variable{{Name: "pay", Universe: "works", Lower: "1100", Upper: "1800"}, {Name: "twice", Derive: "2 * pay"}}

func made(t *testing.T, table *arrowio.Table, plan impute.Plan) *release.Release {
	t.Helper()
	r, err := impute.Run(t.Context(), table, plan, impute.Options{})
	check.OK(t, err)
	return r
}

func cellsOf(t *testing.T, table *arrowio.Table, name string) []float64 {
	t.Helper()
	column, err := table.Column(name)
	check.OK(t, err)
	return column.Values()
}

func tableOf(t *testing.T, r *release.Release, number int) *arrowio.Table {
	t.Helper()
	table, err := r.Table(t.Context(), number)
	check.OK(t, err)
	return table
}

func warns(r *release.Release, code string) bool {
	return slices.ContainsFunc(r.Manifest.Warnings, func(w release.Warning) bool { return w.Code == code })
}

func TestSynthesisKeepsUniversesBoundsAndDerivations(t *testing.T) {
	for _, plan := range []impute.Plan{{Kind: release.Partial, Replace: []string{"works"}}, {Kind: release.Full, Rows: 700}, {Kind: release.Full, DefaultFamily: impute.CART}} {
		plan.Variables, plan.M, plan.Design = workerRules, 2, survey.Spec{Weights: "wt", PSU: "psu"}
		table := tableOf(t, made(t, workers(t), plan), 2)
		for row, pay := range cellsOf(t, table, "pay") {
			if works, twice := cellsOf(t, table, "works")[row], cellsOf(t, table, "twice")[row]; works == 1 && !(pay >= 1100 && pay <= 1800 && twice == 2*pay) || works == 0 && !(math.IsNaN(pay) && math.IsNaN(twice)) {
				t.Fatalf("%s, row %d: works %v, pay %v, twice %v", plan.Kind, row+1, works, pay, twice)
			}
		}
		if plan.Kind == release.Full {
			if !slices.Equal(table.Names(), []string{"age", "works", "pay", "twice"}) {
				t.Errorf("the columns are %v", table.Names())
			}
			// Three-quarters of the sample work, and fifteen-sixteenths of the population.
			check.Within(t, "share who work", stat.Mean(cellsOf(t, table, "works"), nil), 15.0/16, 4*math.Sqrt(2.0*15/256/workerRows))
		}
	}
}

func TestWhereReplacesOnlyThoseRowsFromTheirOwnModel(t *testing.T) {
	input := workers(t)
	table := tableOf(t, made(t, input, impute.Plan{Kind: release.Partial, M: 2, Replace: []string{"age"}, Where: "age > 50", Variables: []impute.Variable{{Name: "age", Predictors: "works"}}}), 1)
	var drawn []float64
	for row, age := range cellsOf(t, input, "age") {
		got := cellsOf(t, table, "age")[row]
		if (got != age) != (age > 50) || (cellsOf(t, table, "age_imputed")[row] == 1) != (age > 50) {
			t.Fatalf("row %d: %v became %v", row+1, age, got)
		} else if age > 50 {
			drawn = append(drawn, got)
		}
	}
	check.Within(t, "mean of the draws", stat.Mean(drawn, nil), 55, 4*math.Sqrt(3*100.0/12/float64(len(drawn))))
}

// Every real pay is a marker, since no draw will hit one by chance.
func TestNoReplacedValueIsInAnyByte(t *testing.T) {
	dir, seed := t.TempDir(), uint64(987654321987)
	source := filepath.Join(dir, "real.parquet")
	check.OK(t, workers(t).Save(t.Context(), source, arrowio.SaveOptions{}))
	input, err := arrowio.Open(t.Context(), source)
	check.OK(t, err)
	defer input.Close()
	markers := [][]byte{[]byte(strconv.FormatUint(seed, 10)), []byte("coefficients")}
	for _, value := range slices.DeleteFunc(slices.Concat(cellsOf(t, input, "pay"), cellsOf(t, input, "twice")), math.IsNaN) {
		markers = append(markers, binary.LittleEndian.AppendUint64(nil, math.Float64bits(value))[:6], []byte(strconv.FormatFloat(value, 'f', -1, 64)[:12]))
	}
	leaks := func(path string) bool {
		content, err := os.ReadFile(path)
		check.OK(t, err)
		if table, err := arrowio.Open(t.Context(), path); err == nil { // Compression could hide one.
			plain := bytes.NewBuffer(content)
			check.OK(t, table.Write(t.Context(), plain, arrowio.CSV))
			content, _ = plain.Bytes(), table.Close()
		}
		return slices.ContainsFunc(markers, func(marker []byte) bool { return bytes.Contains(content, marker) })
	}
	if !leaks(source) {
		t.Fatal("the markers are not found in the real data")
	}
	for i, plan := range []impute.Plan{{Kind: release.Partial, Replace: []string{"pay"}}, {Kind: release.Full}} {
		plan.Variables, plan.M, plan.Seed = []impute.Variable{{Name: "pay", Universe: "works"}, workerRules[1]}, 2, seed
		for _, format := range []arrowio.Format{arrowio.Parquet, arrowio.Arrow} {
			out := filepath.Join(dir, "out", fmt.Sprint(i, format))
			check.OK(t, made(t, input, plan).Write(t.Context(), out, release.WriteOptions{Format: format}))
			opened, err := release.Open(out)
			check.OK(t, err)
			for _, layout := range exchange.Layouts() {
				check.OK(t, exchange.Export(t.Context(), opened, layout, nil, func(table *arrowio.Table) error {
					return table.Save(t.Context(), filepath.Join(out, string(layout)+"."+string(format)), arrowio.SaveOptions{})
				}))
			}
		}
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "out", "*", "*"))
	if len(paths) != 4*7 {
		t.Errorf("there are %d files", len(paths))
	}
	for _, path := range paths {
		if leaks(path) {
			t.Errorf("%s has a real value", path)
		}
	}
}

func TestTreesReuseValuesUnlessSmoothed(t *testing.T) {
	input := workers(t)
	for _, smooth := range []bool{false, true} {
		r := made(t, input, impute.Plan{Kind: release.Partial, M: 2, Replace: []string{"age"}, DefaultFamily: impute.CART, Variables: []impute.Variable{{Name: "age", Predictors: "works", Smooth: smooth}}})
		reused := slices.ContainsFunc(cellsOf(t, tableOf(t, r, 1), "age"), func(age float64) bool { return slices.Contains(cellsOf(t, input, "age"), age) })
		if reused == smooth || warns(r, "reused-values") == smooth {
			t.Errorf("smooth %v: reused %v, with warnings %v", smooth, reused, r.Manifest.Warnings)
		}
	}
}

func TestUnitsComeFromTheFrame(t *testing.T) {
	ages := make([]float64, 1000)
	for i := range ages {
		ages[i] = 20 + float64(i)/100
	}
	units, _ := arrowio.NewTable(arrowio.Floats("age", ages))
	table := tableOf(t, made(t, workers(t), impute.Plan{Kind: release.Full, M: 2, SamplingFrame: units, Variables: workerRules, Exclude: []string{"wt", "psu"}}), 1)
	got := slices.Compact(slices.Sorted(slices.Values(cellsOf(t, table, "age"))))
	if len(got) != workerRows || slices.ContainsFunc(got, func(age float64) bool { return !slices.Contains(ages, age) }) {
		t.Errorf("got the ages %v", got)
	}
	check.Within(t, "mean pay at those ages", stat.Mean(slices.DeleteFunc(slices.Clone(cellsOf(t, table, "pay")), math.IsNaN), nil), 1250, 60)
}

func TestTwoStagesShareTheFirstWithinANest(t *testing.T) {
	input, err := arrowio.Open(t.Context(), check.Testdata("households.csv"))
	check.OK(t, err)
	defer input.Close()
	for _, plan := range []impute.Plan{{Kind: release.Nested, FirstStage: []string{"tenure"}}, {Kind: release.Partial, Replace: []string{"income"}}} {
		plan.M, plan.R = 2, 3
		r := made(t, input, plan)
		same := func(name string, a, b int) bool {
			return slices.Equal(cellsOf(t, tableOf(t, r, a), name), cellsOf(t, tableOf(t, r, b), name))
		}
		if r.Manifest.Tables() != 6 || !same("tenure", 1, 3) || !same("tenure", 6, 4) || same("tenure", 3, 4) || same("income", 1, 2) {
			t.Errorf("%s is not nested", plan.Kind)
		}
	}
}

func TestValidationRowsAreReleasedOrWithheld(t *testing.T) {
	sample, err := workers(t).Select("age", "wt")
	check.OK(t, err)
	for _, withhold := range []bool{false, true} {
		r := made(t, sample.Without("age"), impute.Plan{Kind: release.Measurement, M: 2, Validation: sample, Withhold: withhold})
		ages := cellsOf(t, tableOf(t, r, 1), "age")
		if hasReal := slices.Contains(ages, cellsOf(t, sample, "age")[0]); hasReal == withhold || (len(ages) == workerRows) != withhold || (r.Manifest.R > 1) != withhold || slices.ContainsFunc(ages, math.IsNaN) {
			t.Errorf("withhold %v: %d rows, r = %d", withhold, len(ages), r.Manifest.R)
		}
	}
}
