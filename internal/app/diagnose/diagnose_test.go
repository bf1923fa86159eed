package diagnose

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

const testRows = 12_000

// examine hides every sixth value of y = f(x), imputes it and examines the release.
func examine(t *testing.T, v impute.Variable, f func(x float64, r *rand.Rand) float64) (*Diagnosis, []float64) {
	t.Helper()
	r, x, y := rand.New(rand.NewPCG(1, 2)), make([]float64, testRows), make([]float64, testRows)
	for i := range x {
		x[i] = r.NormFloat64()
		if y[i] = f(x[i], r); i%6 == 0 {
			y[i] = math.NaN()
		}
	}
	table, err := arrowio.NewTable(arrowio.Floats("x", x), arrowio.Floats("y", y))
	check.OK(t, err)
	v.Name, v.Predictors = "y", "x"
	made, err := impute.Run(t.Context(), table, impute.Plan{M: 2, Variables: []impute.Variable{v}}, impute.Options{})
	check.OK(t, err)
	d, err := Run(t.Context(), made, Options{})
	check.OK(t, err)
	return d, slices.DeleteFunc(slices.Clone(y), math.IsNaN)
}

func linear(x float64, r *rand.Rand) float64 { return x + r.NormFloat64() }
func skewed(x float64, r *rand.Rand) float64 { return math.Exp(linear(x, r)) }
func whole(x float64, r *rand.Rand) float64  { return math.Round(linear(x, r)) }

func TestTheRightModelCoversAsStated(t *testing.T) {
	for _, c := range []struct {
		v impute.Variable
		f func(float64, *rand.Rand) float64
	}{{impute.Variable{}, linear}, {impute.Variable{Transform: impute.TransformLog}, skewed}, {impute.Variable{Family: impute.PMM}, whole}} {
		d, _ := examine(t, c.v, c.f)
		got := d.Variables[0].Check
		for i, level := range levels {
			check.Within(t, "coverage", got.Coverage[i], level, 3.5*math.Sqrt(level*(1-level)/float64(got.Hidden)))
		}
		if got.Fault != "" {
			t.Errorf("%+v is called %s", c.v, got.Fault)
		}
	}
}

func TestAWrongShapeIsFound(t *testing.T) {
	if d, _ := examine(t, impute.Variable{}, skewed); d.Variables[0].Check.Fault != "too wide" {
		t.Errorf("got %+v", d.Variables[0].Check)
	}
}

func TestClassesAgreeAsOftenAsTheyClaim(t *testing.T) {
	d, _ := examine(t, impute.Variable{}, func(_ float64, r *rand.Rand) float64 { return float64(min(r.IntN(4), 1)) })
	got, want := d.Variables[0].Check, 0.25*0.25+0.75*0.75
	check.Within(t, "right", got.Right, want, 3.5*0.23/math.Sqrt(float64(got.Hidden))) // A row's share right has an SD of 0.23.
	check.Within(t, "claimed", got.Claimed, want, 3.5*0.43/math.Sqrt(4*float64(got.Hidden)))
	if sure := checkClasses(slices.Repeat([]float64{0, 1}, 50), slices.Repeat([][]float64{make([]float64, Draws)}, 100)); sure.Fault != "too sure" || got.Fault != "" {
		t.Errorf("got %+v and %+v", got, sure)
	}
}

func TestCountsAndMoments(t *testing.T) {
	d, observed := examine(t, impute.Variable{}, linear)
	v := d.Variables[0]
	check.Near(t, "mean", v.Comparison.Observed.Mean, stat.Mean(observed, nil), 1e-12)
	check.Near(t, "shares", floats.Sum(v.Comparison.Observed.Shares)+floats.Sum(v.Made.Shares), 2, 1e-9)
	if want := []Pattern{{0, 10_000}, {1, 2000}}; !slices.Equal(d.Patterns.Commonest, want) || v.Made.Count != 2*2000 {
		t.Errorf("got %+v, with %d filled", d.Patterns, v.Made.Count)
	}
}
