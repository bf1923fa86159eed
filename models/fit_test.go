package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/check"
)

func matrixOf(t testing.TB, columns ...[]float64) *Matrix {
	t.Helper()
	terms := []Term{Intercept()}
	for j, values := range columns {
		terms = append(terms, Term{Names: []string{fmt.Sprint("x", j+1)}, Values: values})
	}
	x, err := NewMatrix(len(columns[0]), terms...)
	check.OK(t, err)
	return x
}

func mustFit(t testing.TB, family Family, x *Matrix, y []float64) *Model {
	t.Helper()
	model, err := Fit(t.Context(), family, x, y, Options{})
	check.OK(t, err)
	return model
}

func generate(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func normals(n int, r *rand.Rand) []float64 {
	return generate(n, func(int) float64 { return r.NormFloat64() })
}

func coinFlips(logOdds []float64, r *rand.Rand) []float64 {
	return generate(len(logOdds), func(i int) float64 { return math.Floor(r.Float64() + 1/(1+math.Exp(-logOdds[i]))) })
}

// TestLongley uses the data and certified values of NIST's Statistical Reference Datasets.
func TestLongley(t *testing.T) {
	x := matrixOf(t,
		[]float64{83, 88.5, 88.2, 89.5, 96.2, 98.1, 99, 100, 101.2, 104.6, 108.4, 110.8, 112.6, 114.2, 115.7, 116.9},
		[]float64{234289, 259426, 258054, 284599, 328975, 346999, 365385, 363112, 397469, 419180, 442769, 444546, 482704, 502601, 518173, 554894},
		[]float64{2356, 2325, 3682, 3351, 2099, 1932, 1870, 3578, 2904, 2822, 2936, 4681, 3813, 3931, 4806, 4007},
		[]float64{1590, 1456, 1616, 1650, 3099, 3594, 3547, 3350, 3048, 2857, 2798, 2637, 2552, 2514, 2572, 2827},
		[]float64{107608, 108632, 109773, 110929, 112075, 113270, 115094, 116219, 117388, 118734, 120445, 121950, 123366, 125368, 127852, 130081},
		generate(16, func(i int) float64 { return float64(1947 + i) }))
	y := []float64{60323, 61122, 60171, 61187, 63221, 63639, 64989, 63761, 66019, 67857, 68169, 66513, 68655, 69564, 69331, 70551}
	model := mustFit(t, Normal, x, y)
	for j, certified := range [][2]float64{
		{-3482258.63459582, 890420.383607373}, {15.0618722713733, 84.9149257747669}, {-0.0358191792925910, 0.0334910077722432},
		{-2.02022980381683, 0.488399681651699}, {-1.03322686717359, 0.214274163161675}, {-0.0511041056535807, 0.226073200069370},
		{1829.15146461355, 455.478499142212},
	} {
		check.Near(t, "coefficient", model.Coefficients[j], certified[0], 1e-11)
		check.Near(t, "standard error", math.Sqrt(model.Covariance()[j][j]), certified[1], 1e-11)
	}
	check.Near(t, "σ", math.Sqrt(model.Dispersion), 304.854073561965, 1e-11)
}

// TestQuinticIsRecovered is NIST's Wampler1, in which every coefficient is 1.
func TestQuinticIsRecovered(t *testing.T) {
	y := generate(21, func(int) float64 { return 1 })
	var powers [][]float64
	for degree := 1.0; degree <= 5; degree++ {
		powers = append(powers, generate(21, func(i int) float64 { return math.Pow(float64(i), degree) }))
		floats.Add(y, powers[len(powers)-1])
	}
	for _, coefficient := range mustFit(t, Normal, matrixOf(t, powers...), y).Coefficients {
		check.Near(t, "coefficient", coefficient, 1, 1e-9)
	}
}

func TestOriginAndUnitsDoNotMatter(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	// On a grid, so that moving the origin is exact.
	a, b := generate(2000, func(int) float64 { return math.Round(64*r.NormFloat64()) / 64 }), normals(2000, r)
	y := coinFlips(floats.AddTo(make([]float64, len(a)), a, b), r)
	far, tiny := generate(len(a), func(i int) float64 { return a[i] + 1.7e9 }), generate(len(b), func(i int) float64 { return b[i] * 1e-30 })
	for _, family := range []Family{Normal, Logistic} {
		want, got := mustFit(t, family, matrixOf(t, a, b), y), mustFit(t, family, matrixOf(t, far, tiny), y)
		check.Near(t, "far slope", got.Coefficients[1], want.Coefficients[1], 1e-12)
		check.Near(t, "tiny slope", got.Coefficients[2]*1e-30, want.Coefficients[2], 1e-12)
		// The variance of the linear predictor at a = 1, b = 0.
		check.Near(t, "D'ΓD", floats.Norm((&Predictor{model: got}).Whiten([]float64{1, 1 + 1.7e9, 0}), 2),
			floats.Norm((&Predictor{model: want}).Whiten([]float64{1, 1, 0}), 2), 1e-6)
	}
}

func TestAliasedTermsAreNamed(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	a, noise := normals(500, r), normals(500, r)
	near := generate(len(a), func(i int) float64 { return a[i] + 1e-4*noise[i] })
	gap := floats.SubTo(make([]float64, len(a)), near, a) // Determined, with coefficients of 10,000.
	constant := generate(len(a), func(int) float64 { return 0.1 })
	for _, family := range []Family{Normal, Logistic} {
		y := coinFlips(a, r)
		got, want := mustFit(t, family, matrixOf(t, a, constant, a, near, gap), y), mustFit(t, family, matrixOf(t, a, near), y)
		if !slices.Equal(got.Aliased, []string{"x2", "x3", "x5"}) || !slices.Equal(got.Terms, []string{"(Intercept)", "x1", "x4"}) || got.Penalized {
			t.Fatalf("%s: %+v", family, got)
		}
		for j := range want.Coefficients {
			check.Near(t, "coefficient", got.Coefficients[j], want.Coefficients[j], 1e-6)
		}
	}
}

func TestSeparationStaysFinite(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	a := normals(400, r)
	rare := generate(len(a), func(i int) float64 { return float64(min(i/380, 1)) })
	noRareEvents := coinFlips(a, r)
	clear(noRareEvents[380:])
	for name, c := range map[string]struct{ other, y []float64 }{
		"complete":               {rare, generate(len(a), func(i int) float64 { return math.Ceil(math.Tanh(a[i]) / 2) })},
		"in a level":             {rare, noRareEvents},
		"in the reference level": {generate(len(a), func(i int) float64 { return 1 - rare[i] }), noRareEvents},
	} {
		x := matrixOf(t, a, c.other)
		model := mustFit(t, Logistic, x, c.y)
		if !model.Penalized || floats.Norm(model.Coefficients, math.Inf(1)) > 20 {
			t.Errorf("%s: %+v", name, model)
		}
		predictor, err := model.On(x)
		check.OK(t, err)
		// A wild draw reverses most of the last 20 rows. Around an unpenalised fit
		// half of all draws would; the normal approximation's tail still gives a few.
		const draws = 5000
		wild := 0
		for range draws {
			if math.Abs(floats.Sum(predictor.Means(predictor.Draw(r))[380:])-floats.Sum(c.y[380:])) > 10 {
				wild++
			}
		}
		if t.Logf("%s: %d wild draws in %d", name, wild, draws); wild > draws/100 {
			t.Errorf("%s: more than 1%% of the draws are wild", name)
		}
	}
}

func TestOutliersAndRareEventsAreNotSeparation(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	a := normals(20_000, r)
	y := coinFlips(generate(len(a), func(i int) float64 { return a[i] - 8 }), r)
	want := mustFit(t, Logistic, matrixOf(t, a), y)
	got := mustFit(t, Logistic, matrixOf(t, append(a, 99999)), append(y, 1))
	if want.Penalized || got.Penalized {
		t.Fatal("penalised")
	}
	check.Near(t, "slope", got.Coefficients[1], want.Coefficients[1], 1e-8)
}

func TestThreadsDoNotChangeAFit(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	a := normals(70_001, r)
	x, y := matrixOf(t, a, normals(len(a), r)), coinFlips(a, r)
	for _, family := range []Family{Normal, Logistic, Poisson, Multinomial, Ordinal} {
		want := mustFit(t, family, x, y)
		for _, threads := range []int{1, 3, 16} {
			if got, err := Fit(t.Context(), family, x, y, Options{Threads: threads}); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s on %d threads: %+v (%v), want %+v", family, threads, got, err, want)
			}
		}
	}
}

func TestAPassDoesNotAllocateByRow(t *testing.T) {
	allocations := func(n int) float64 {
		r := rand.New(rand.NewPCG(6, 6))
		a := normals(n, r)
		pass := newProblem(t.Context(), matrixOf(t, a), coinFlips(a, r), Options{Threads: 1}).weightedPasses()
		return testing.AllocsPerRun(3, func() { _, _ = pass([]float64{0, 1}, bernoulliStep) })
	}
	if few, many := allocations(100), allocations(100_000); many > few {
		t.Errorf("%v allocations for 100 rows, and %v for 100,000", few, many)
	}
}

func TestBadFits(t *testing.T) {
	fit := func(ctx context.Context, family Family, x, y []float64) error {
		_, err := Fit(ctx, family, matrixOf(t, x), y, Options{})
		return err
	}
	three := []float64{0, 1, 2}
	check.Error(t, fit(t.Context(), "gamma", three, three), "unknown family")
	check.Error(t, fit(t.Context(), Logistic, three, three), "two classes, not 3")
	check.Error(t, fit(t.Context(), Multinomial, three, []float64{0, 1.5, 1}), "row 2 is 1.5")
	check.Error(t, fit(t.Context(), Poisson, three, []float64{0, -1, 1}), "negative")
	check.Error(t, fit(t.Context(), Logistic, three, make([]float64, 3)), "two or more classes")
	check.Error(t, fit(t.Context(), Normal, []float64{0, 1e200, 2}, three), `"x1"`, "rescale")
	check.Error(t, fit(t.Context(), Normal, three, []float64{0, math.NaN(), 2}), "the outcome")
	if err := fit(t.Context(), Normal, three[:2], three[:2]); !errors.Is(err, ErrTooFewRows) {
		t.Errorf("got %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := fit(cancelled, Normal, three, three); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	_, err := matrixOf(t, three).Select([]int32{3})
	check.Error(t, err, "not among")
}

// TestWideFitsSolveTheScoreEquations covers the steps that go by scores alone.
func TestWideFitsSolveTheScoreEquations(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	columns := make([][]float64, wideModel)
	for j := range columns {
		columns[j] = normals(3000, r)
	}
	x := matrixOf(t, columns...)
	for family, y := range map[Family][]float64{Logistic: coinFlips(columns[0], r), Multinomial: classesOf(columns[0], r)} {
		p, err := mustFit(t, family, x, y).On(x)
		check.OK(t, err)
		probabilities := p.Probabilities(p.Fitted(), 0)
		residuals := generate(len(y), func(i int) float64 { return max(1-math.Abs(y[i]-1), 0) - probabilities(i)[1] })
		for _, column := range columns {
			check.Within(t, string(family), floats.Dot(column, residuals), 0, 1e-9)
		}
	}
}
