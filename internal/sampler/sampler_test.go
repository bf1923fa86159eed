package sampler

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/models"
)

var inf = math.Inf(1)

func generate(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

// drawFor fits y to x in all rows but the last, and returns the last one's sampler.
func drawFor(t *testing.T, spec Spec, x, y []float64, r *rand.Rand) (func(lower, upper float64) (float64, bool), Summary) {
	t.Helper()
	term := models.Term{Names: []string{"x"}, Values: x}
	matrix, err := models.NewMatrix(len(x), models.Intercept(), term)
	check.OK(t, err)
	data := Data{Predictors: Predictors{Matrix: matrix, Features: []models.Term{term}}, Y: y}
	for row := range len(x) - 1 {
		data.Rows = append(data.Rows, int32(row))
	}
	fit, err := New(t.Context(), spec, data, Options{})
	check.OK(t, err)
	sample, err := fit.Draw(t.Context(), data.Predictors, []int32{int32(len(x) - 1)}, r)
	check.OK(t, err)
	return func(lower, upper float64) (float64, bool) { return sample(0, lower, upper) }, fit.Summary()
}

func checkMean(t *testing.T, what string, values []float64, want float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(values, nil)
	check.Within(t, what, mean, want, 4*sd/math.Sqrt(float64(len(values))))
}

func TestTruncatedNormalHasTheRightMean(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	density := func(z float64) float64 { return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) }
	for _, ends := range [][2]float64{{-inf, inf}, {-1, 0.5}, {-0.1, 3}, {0, inf}, {0.5, 1}, {1, 3}, {8, 8.1}, {25, inf}, {-inf, -6}} {
		a, b := ends[0], ends[1]
		values := generate(50_000, func(int) float64 { return truncatedNormal(a, b, r) })
		if checkMean(t, fmt.Sprint(ends), values, (density(a)-density(b))/normalMass(a, b)); slices.Min(values) <= a || slices.Max(values) >= b {
			t.Errorf("%v: a draw is on or past a bound", ends)
		}
	}
}

// TestBoundsTruncate holds each family's bounded draws against its unbounded ones
// that happen to fall within the bounds.
func TestBoundsTruncate(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	x := generate(4000, func(i int) float64 { return float64(i % 3) })
	counts := generate(len(x), func(i int) float64 { return math.Floor((1 + x[i]) * 2 * r.ExpFloat64()) })
	positive := generate(len(x), func(i int) float64 { return counts[i] + 0.5 + r.Float64() })
	few := generate(len(x), func(i int) float64 { return min(counts[i], 6) })
	for _, c := range []struct {
		spec Spec
		y    []float64
	}{
		{Spec{Family: Normal}, positive}, {Spec{Family: Normal, Transform: Log, Delta: 1}, positive}, {Spec{Family: Normal, Transform: BoxCox}, positive},
		{Spec{Family: Poisson}, counts}, {Spec{Family: TwoPart, Transform: Log}, counts}, {Spec{Family: PMM}, counts}, {Spec{Family: CART}, counts},
		{Spec{Family: Multinomial}, few}, {Spec{Family: Ordinal}, few},
	} {
		sample, _ := drawFor(t, c.spec, x, c.y, r)
		free := generate(200_000, func(int) float64 { value, _ := sample(-inf, inf); return value })
		for _, ends := range [][2]float64{{0, 3.5}, {5, 9}} {
			kept := slices.DeleteFunc(slices.Clone(free), func(value float64) bool { return value < ends[0] || value > ends[1] })
			bounded := generate(len(kept), func(int) float64 {
				value, ok := sample(ends[0], ends[1])
				if !ok || value < ends[0] || value > ends[1] {
					t.Fatalf("%+v drew %v (%v) within %v", c.spec, value, ok, ends)
				}
				return value
			})
			mean, variance := stat.MeanVariance(kept, nil)
			check.Within(t, fmt.Sprint(c.spec, ends), stat.Mean(bounded, nil), mean, 4*math.Sqrt(2*variance/float64(len(kept))))
		}
		if value, ok := sample(-9, -8); ok != (c.spec.Family == Normal && c.spec.Transform == NoTransform) {
			t.Errorf("%+v drew %v (%v) below zero", c.spec, value, ok)
		}
	}
}

func TestCountsHaveTheirMoments(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for _, c := range []count{{0.3, 0}, {40, 0}, {0.3, 2}, {40, 2}} {
		for name, draw := range map[string]func(float64, float64, *rand.Rand) (float64, bool){"mixture": c.within, "enumeration": c.enumerate} {
			values := generate(30_000, func(int) float64 { value, _ := draw(0, inf, r); return value })
			checkMean(t, fmt.Sprint(name, c), values, c.mean)
			checkMean(t, fmt.Sprint(name, c, "variance"), generate(len(values), func(i int) float64 { return (values[i] - c.mean) * (values[i] - c.mean) }), c.mean*(1+c.excess))
		}
	}
}

func TestBoxCoxFindsThePower(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	x := generate(20_000, func(int) float64 { return r.NormFloat64() })
	for _, lambda := range []float64{0.25, 1, 1.6} {
		y := generate(len(x), func(i int) float64 { return math.Pow(8+x[i]+r.NormFloat64(), 1/lambda) })
		_, summary := drawFor(t, Spec{Family: Normal, Transform: BoxCox}, x, y, r)
		check.Near(t, "λ", summary.Lambda, lambda, 0.1) // Its standard error is about 2.7% here.
	}
}

func TestMatchingUsesTheNearestDonors(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	x := append(generate(100, func(i int) float64 { return float64(i) }), 40.2)
	sample, _ := drawFor(t, Spec{Family: PMM}, x, x, r)
	for ends, want := range map[[2]float64][]float64{{-inf, inf}: {38, 39, 40, 41, 42}, {60, 90}: {60, 61, 62, 63, 64}} {
		got := slices.Compact(slices.Sorted(slices.Values(generate(500, func(int) float64 { value, _ := sample(ends[0], ends[1]); return value }))))
		if !slices.Equal(got, want) {
			t.Errorf("within %v: got %v, want %v", ends, got, want)
		}
	}
	for lower := range 90 { // More distinct bounds than are kept.
		if value, _ := sample(float64(lower), float64(lower)+0.5); value != float64(lower) {
			t.Errorf("got %v, want %d", value, lower)
		}
	}
}

// TestTiedDonorsAreABayesianBootstrap checks the variance between imputations, which a
// plain hot deck would lack: σ²/(n + 1) for the mean of all donors.
func TestTiedDonorsAreABayesianBootstrap(t *testing.T) {
	const n, imputations, draws = 20, 3000, 100
	r := rand.New(rand.NewPCG(6, 6))
	y := generate(n+1, func(i int) float64 { return float64(i) })
	for _, family := range []Family{PMM, CART} {
		products := generate(imputations, func(int) float64 {
			sample, _ := drawFor(t, Spec{Family: family}, make([]float64, n+1), y, r)
			deviation := func() float64 {
				return stat.Mean(generate(draws, func(int) float64 { value, _ := sample(-inf, inf); return value - 9.5 }), nil)
			}
			return deviation() * deviation()
		})
		checkMean(t, string(family), products, (n*n-1)/12.0/(n+1))
	}
}

func TestTreeFindsAnInteraction(t *testing.T) {
	const n = 4000
	r := rand.New(rand.NewPCG(7, 7))
	x, codes := generate(n, func(int) float64 { return r.Float64() }), make([]int32, n)
	var observed, missing []int32
	for i := range codes {
		if codes[i] = r.Int32N(30) - 1; i%4 == 0 {
			missing = append(missing, int32(i))
		} else {
			observed = append(observed, int32(i))
		}
	}
	y := generate(n, func(i int) float64 { return float64((codes[i]+1)%3) * indicator(x[i] > 0.3) })
	predictors := Predictors{Features: []models.Term{{Names: []string{"x"}, Values: x}, {Names: make([]string, 29), Codes: codes}}}
	for _, categorical := range []bool{false, true} {
		fit, err := New(t.Context(), Spec{Family: CART, Categorical: categorical}, Data{Predictors: predictors, Y: y, Rows: observed}, Options{})
		check.OK(t, err)
		sample, err := fit.Draw(t.Context(), predictors, missing, r)
		check.OK(t, err)
		for i, row := range missing {
			if value, _ := sample(i, -inf, inf); value != y[row] && math.Abs(x[row]-0.3) > 0.01 { // Bins blur the edge.
				t.Fatalf("row %d: got %v, want %v", row, value, y[row])
			}
		}
	}
}
