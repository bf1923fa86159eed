package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

func TestIntervalsMatchSvyciprop(t *testing.T) {
	table := open(t, check.Testdata("nhanes.parquet"))
	for _, row := range check.Reference(t, "intervals.csv") {
		result := ofTable(t, table, nhanesDesign, analysis.Request{
			Estimands: []string{"mean(HI_CHOL)", "prop(HI_CHOL == 1)"}, Where: row.Text("where"),
			Interval: analysis.IntervalMethod(row.Text("interval")), Level: 0.9,
		})
		for _, e := range result.Estimates {
			name := fmt.Sprint(e.Estimand, " ", e.Where, " ", e.IntervalMethod)
			lower, upper := e.Limits()
			check.Near(t, name+": df", e.DF, row.Number("df"), 0)
			check.Near(t, name+": lower", lower, row.Numbers("limits")[0], 1e-8)
			check.Near(t, name+": upper", upper, row.Numbers("limits")[1], 1e-8)
		}
	}
}

func TestDefaultIntervals(t *testing.T) {
	table := open(t, fileWith(t, "y,x\n1,2\n0,1\n0,0\n0,3\n0,1\n"))
	result := ofTable(t, table, survey.Spec{}, request("mean(y)", "mean(y == 1)"))
	wald, _ := result.Estimates[0].Limits()
	logit, _ := result.Estimates[1].Limits()
	if wald >= 0 || logit <= 0 {
		t.Errorf("the lower limits are %v and %v", wald, logit)
	}
	wantWarning(t, result, "interval-range", "mean(y) has a Wald limit")

	asked := analysis.Request{Estimands: []string{"mean(x)"}, Interval: analysis.IntervalKornGraubard}
	wantWarning(t, ofTable(t, table, survey.Spec{}, asked), "interval-unused", "no estimand is one")
	asked.Estimands = []string{"survival(Surv(x, y), 1)"}
	_, err := analysis.OfTable(t.Context(), table, analysis.Options{}, asked)
	wantRefusal(t, err, fault.Unsupported, "interval", "--interval logit")
}

func kornGraubardOf(p, effective float64, rows int, df float64) analysis.Estimate {
	return analysis.Estimate{
		Inference: combine.Complete(combine.Estimate{Value: p, Variance: p * (1 - p) / effective}, df),
		Rows:      rows, Level: 0.95, IntervalMethod: analysis.IntervalKornGraubard,
	}
}

func TestKornGraubardIsHeldToClopperPearson(t *testing.T) {
	lower, upper := kornGraubardOf(0, 50, 50, 49).Limits()
	check.Within(t, "lower of none", lower, 0, 0)
	check.Near(t, "upper of none", upper, 1-math.Pow(0.025, 1.0/50), 1e-12)
	lower, _ = kornGraubardOf(1.0/50, 500, 50, 1000).Limits()
	check.Near(t, "lower of one", lower, 1-math.Pow(0.975, 1.0/50), 1e-10)
}

func TestNCHSStandards(t *testing.T) {
	for want, e := range map[string]analysis.Estimate{
		"present ":                                    kornGraubardOf(0.01, 500, 500, 50),
		"suppress n under 30":                         kornGraubardOf(0.5, 29, 29, 28),
		"suppress effective n under 30":               kornGraubardOf(0.5, 29, 500, 50),
		"suppress interval 0.30 wide or more":         kornGraubardOf(0.5, 40, 500, 50),
		"suppress interval over 130% of the estimate": kornGraubardOf(0.05, 100, 500, 50),
		"review estimate of 0 or 1":                   kornGraubardOf(0, 500, 500, 50),
		"review df under 8":                           kornGraubardOf(0.5, 500, 500, 7),
		"review interval over 130% of the complement": kornGraubardOf(0.95, 100, 500, 50),
	} {
		if outcome, reason := e.NCHS(); string(outcome)+" "+reason != want {
			t.Errorf("got %s %s, want %s", outcome, reason, want)
		}
	}
}

// clusteredShare draws 15 strata of 2 PSUs of 20 rows. The chance of y varies by PSU and with x, and has the
// mean p. Three in ten are missing, more often where x is 1.
func clusteredShare(t *testing.T, r *rand.Rand, p float64) *arrowio.Table {
	t.Helper()
	var stratum, psu, w, x, y []float64
	for cluster := range 30 {
		chance := p * (0.5 + r.Float64())
		for range 20 {
			high, value := float64(r.IntN(2)), 0.0
			if r.Float64() < 0.2+0.2*high {
				value = math.NaN()
			} else if r.Float64() < chance*(0.5+high) {
				value = 1
			}
			stratum, psu = append(stratum, float64(cluster/2)), append(psu, float64(cluster))
			w, x, y = append(w, 1+2*r.Float64()), append(x, high), append(y, value)
		}
	}
	table, err := arrowio.NewTable(arrowio.Floats("stratum", stratum), arrowio.Floats("psu", psu),
		arrowio.Floats("w", w), arrowio.Floats("x", x), arrowio.Floats("y", y))
	check.OK(t, err)
	return table
}

// The interval inherits Clopper and Pearson's caution, so it is to cover at least 95%, and not always.
func TestKornGraubardCoversOnReleases(t *testing.T) {
	check.Long(t)
	const samples = 1000
	for _, p := range []float64{0.03, 0.3} {
		r := rand.New(rand.NewPCG(1, 2))
		covered := map[analysis.IntervalMethod]float64{}
		for sample := range uint64(samples) {
			made := imputed(t, clusteredShare(t, r, p), impute.Plan{
				M: 10, Seed: sample + 1, Design: regionsDesign,
				Variables: []impute.Variable{{Name: "y", Family: impute.Logistic, Predictors: "x"}},
			})
			e := analyze(t, made, analysis.Request{Estimands: []string{"mean(y)"}, Interval: analysis.IntervalLogit}).Estimates[0]
			for _, e.IntervalMethod = range analysis.IntervalMethods() {
				if lower, upper := e.Limits(); lower <= p && p <= upper {
					covered[e.IntervalMethod] += 1.0 / samples
				}
			}
		}
		t.Logf("p = %v: %.3v", p, covered)
		check.Between(t, "coverage", covered[analysis.IntervalKornGraubard], 0.95-3*math.Sqrt(0.95*0.05/samples), 0.995)
	}
}
