package frame

import (
	"math"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

func matrixOf(t *testing.T, table *arrowio.Table, predictors string) (*models.Matrix, error) {
	t.Helper()
	e, err := formula.Parse(predictors)
	check.OK(t, err)
	terms, err := formula.Expand(e)
	check.OK(t, err)
	return NewBuilder(table, nil, nil).Matrix(t.Context(), terms, 1)
}

func TestFitsMatchR(t *testing.T) {
	table, err := arrowio.Open(t.Context(), check.Testdata("households.csv"))
	check.OK(t, err)
	defer table.Close()
	for _, row := range check.Reference(t, "models.csv") {
		name := row.Text("outcome") + " ~ " + row.Text("predictors")
		outcome, err := formula.Parse(row.Text("outcome"))
		check.OK(t, err)
		y, err := EvalNumbers(table, outcome)
		check.OK(t, err)
		var observed []int32
		for i, value := range y {
			if !math.IsNaN(value) {
				observed = append(observed, int32(i))
			}
		}
		x, err := matrixOf(t, table, row.Text("predictors"))
		check.OK(t, err)
		x, err = x.Select(observed)
		check.OK(t, err)
		model, err := models.Fit(t.Context(), models.Family(row.Text("family")), x, y, models.Options{})
		check.OK(t, err)

		if strings.Join(model.Terms, ";") != row.Text("terms") || strings.Join(model.Aliased, ";") != row.Text("aliased") || model.Penalized {
			t.Errorf("%s: got %q without %q (penalised: %v), want %s without %s", name, model.Terms, model.Aliased, model.Penalized, row.Text("terms"), row.Text("aliased"))
			continue
		}
		check.Near(t, name+": dispersion", model.Dispersion, row.Number("dispersion"), 1e-11)
		for j, term := range model.Terms {
			se := row.Numbers("se")[j]
			check.Within(t, name+": "+term, model.Coefficients[j], row.Numbers("coefficients")[j], 1e-10*se)
			check.Near(t, name+": SE of "+term, math.Sqrt(model.Covariance()[j][j]), se, 1e-8)
		}
	}
}

func TestMatrixNamesTheBadRow(t *testing.T) {
	for predictors, want := range map[string]string{"x": "row 4: x is missing", "log(x)": "row 1: log(x) is undefined", "I(1/x)": "row 2: I(1/x) is infinite"} {
		_, err := matrixOf(t, smallTable(t), predictors)
		check.Error(t, err, want)
	}
}

func TestClashingNamesAreKeptApart(t *testing.T) {
	table, err := arrowio.NewTable(arrowio.Categories("a", []float64{0, 1}, []string{"x", "y"}, false), arrowio.Floats("ay", []float64{1, 2}))
	check.OK(t, err)
	x, err := matrixOf(t, table, "a + ay")
	check.OK(t, err)
	if got := strings.Join(x.Names(), " "); got != "(Intercept) ay ay.1" {
		t.Errorf("got %s", got)
	}
}

// TestOtherFamiliesMatchR allows for R's multinom and polr, which stop at about six digits.
func TestOtherFamiliesMatchR(t *testing.T) {
	table, err := arrowio.Open(t.Context(), check.Testdata("households.csv"))
	check.OK(t, err)
	defer table.Close()
	for _, row := range check.Reference(t, "families.csv") {
		outcome, err := formula.Parse(row.Text("outcome"))
		check.OK(t, err)
		y, err := EvalNumbers(table, outcome)
		check.OK(t, err)
		x, err := matrixOf(t, table, row.Text("predictors"))
		check.OK(t, err)
		model, err := models.Fit(t.Context(), models.Family(row.Text("family")), x, y, models.Options{})
		check.OK(t, err)
		for j, se := range row.Numbers("se") {
			check.Within(t, row.Text("family"), model.Coefficients[j], row.Numbers("coefficients")[j], 1e-5*se)
			check.Near(t, row.Text("family")+": SE", math.Sqrt(model.Covariance()[j][j]), se, 1e-5)
		}
	}
}
