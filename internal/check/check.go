// Package check has the assertions and data that several packages' tests share.
package check

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// Near fails the test unless got is within a relative tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance*math.Abs(want) && !math.IsInf(want, 0)) {
		t.Errorf("%s: got %.15g, want %.15g (relative difference %.1e)", what, got, want, math.Abs(got/want-1))
	}
}

// Within fails the test unless got is within an absolute margin of want.
func Within(t testing.TB, what string, got, want, margin float64) {
	t.Helper()
	if !(math.Abs(got-want) <= margin) {
		t.Errorf("%s: got %.10g, want %.10g ± %.3g", what, got, want, margin)
	}
}

// Between fails the test unless got is in the closed range.
func Between(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	if !(low <= got && got <= high) {
		t.Errorf("%s: got %.5g, want %.5g to %.5g", what, got, low, high)
	}
}

// Mean fails the test unless the mean of independent values is within four of its Monte Carlo
// errors of want. A right mean fails once in 16,000 seeds.
func Mean(t testing.TB, what string, values []float64, want float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(values, nil)
	Within(t, what, mean, want, 4*sd/math.Sqrt(float64(len(values))))
}

// Variance is Mean for the variance of independent values. They need not be normal, but must
// be many and have a fourth moment.
func Variance(t testing.TB, what string, values []float64, want float64) {
	t.Helper()
	n := float64(len(values))
	mean := stat.Mean(values, nil)
	squares := make([]float64, len(values))
	for i, value := range values {
		squares[i] = (value - mean) * (value - mean) * n / (n - 1)
	}
	Mean(t, what, squares, want)
}

// Error fails the test unless err says all of the parts.
func Error(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one that says %q", err, part)
		}
	}
}

// OK stops the test if there is an error.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Long skips a simulation under -short, as the race detector would make it take minutes.
func Long(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long simulation")
	}
}

// Root returns the path of a file in the repository.
func Root(name string) string { return filepath.Join(root, name) }

// root is found before any test changes directory, and not from this file's path, which -trimpath removes.
var root = findRoot()

func findRoot() string {
	dir, _ := os.Getwd()
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// Testdata returns the path of a file in the repository's testdata.
func Testdata(name string) string { return Root(filepath.Join("testdata", name)) }

// Shared returns the path of public data that is too large for the repository,
// and skips the test if it is not there. See docs/development.md.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root("../shared"), name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is not in a folder named shared beside the repository", name)
	}
	return path
}

// Row is a row of reference values.
type Row struct {
	t      testing.TB
	header []string
	cells  []string
}

// Reference reads a table that a script in testdata/scripts wrote.
func Reference(t testing.TB, name string) []Row {
	t.Helper()
	file, err := os.Open(Testdata(filepath.Join("reference", name)))
	OK(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	OK(t, err)
	if len(records) < 2 {
		t.Fatalf("%s has no rows", name)
	}
	rows := make([]Row, len(records)-1)
	for i, cells := range records[1:] {
		rows[i] = Row{t, records[0], cells}
	}
	return rows
}

// Text returns a cell.
func (r Row) Text(column string) string {
	r.t.Helper()
	for i, name := range r.header {
		if name == column {
			return r.cells[i]
		}
	}
	r.t.Fatalf("the reference has no column %q", column)
	return ""
}

// Number returns a numeric cell.
func (r Row) Number(column string) float64 {
	r.t.Helper()
	value, err := strconv.ParseFloat(r.Text(column), 64)
	OK(r.t, err)
	return value
}

// Numbers returns a cell of numbers between spaces.
func (r Row) Numbers(column string) []float64 {
	r.t.Helper()
	var values []float64
	for field := range strings.FieldsSeq(r.Text(column)) {
		value, err := strconv.ParseFloat(field, 64)
		OK(r.t, err)
		values = append(values, value)
	}
	return values
}
