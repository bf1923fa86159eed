package sampler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/internal/support"
	"github.com/mi/mi/models"
)

func normals(n int, r *rand.Rand) []float64 {
	return tabulate(n, func(int) float64 { return r.NormFloat64() })
}

func matrixOf(t *testing.T, columns ...[]float64) *models.Matrix {
	t.Helper()
	terms := []models.Term{models.Intercept()}
	for j, values := range columns {
		terms = append(terms, models.Term{Names: []string{fmt.Sprint("x", j)}, Values: values})
	}
	matrix, err := models.NewMatrix(len(columns[0]), terms...)
	check.OK(t, err)
	return matrix
}

// redraws fits y in every row, and returns a function that draws the parameters and then all those rows anew.
func redraws(t *testing.T, spec sampler.Spec, x sampler.Predictors, y []float64, r *rand.Rand) func() []float64 {
	t.Helper()
	rows := frame.Sequence(0, len(y))
	fit, err := sampler.New(t.Context(), spec, sampler.Data{Predictors: x, Y: y, Rows: rows}, sampler.Options{Threads: 1})
	check.OK(t, err)
	return func() []float64 {
		sample, err := fit.Draw(t.Context(), x, rows, r)
		check.OK(t, err)
		return tabulate(len(y), func(i int) float64 {
			value, _ := sample(i, math.Inf(-1), math.Inf(1))
			return value
		})
	}
}

// A least-squares coefficient of rows that are drawn anew varies by twice its sandwich variance: once
// for the parameters, and once for the values. An improper draw has half that, and one that counts the
// parameters in the donors' weights too has half as much again.
func TestFlexibleDrawsAreProper(t *testing.T) {
	const n, imputations = 600, 1000
	for _, c := range []struct {
		name   string
		growth float64 // of the log of the spread with z
		smooth bool
	}{
		{name: "constant spread"},
		{name: "smoothed", smooth: true},
		// A much steeper spread adds to the variance of a mean, as standardized residuals need not sum to zero.
		{name: "changing spread", growth: 0.3},
	} {
		r := rand.New(rand.NewPCG(7, 7))
		x, z := normals(n, r), normals(n, r)
		sds, errors := tabulate(n, func(i int) float64 { return math.Exp(c.growth * z[i]) }), normals(n, r)
		y := tabulate(n, func(i int) float64 { return x[i] + sds[i]*errors[i] })
		predictors := sampler.Predictors{Matrix: matrixOf(t, x, z)}
		if c.growth != 0 {
			predictors.Spread = matrixOf(t, z)
		}
		draw := redraws(t, sampler.Spec{Family: sampler.Flexible, Smooth: c.smooth}, predictors, y, r)
		drawn := make([][]float64, imputations)
		for k := range drawn {
			drawn[k] = draw()
		}
		// Each statistic is Σ aᵢyᵢ. The donors' weights carry the uncertainty of the first two, and β that of the last.
		for what, a := range map[string][]float64{"mean": slices.Repeat([]float64{1}, n), "slope on x": x, "slope on z": z} {
			scaled := floats.MulTo(make([]float64, n), a, sds)
			sandwich := stat.Variance(errors, nil) * floats.Dot(scaled, scaled)
			sums := tabulate(imputations, func(k int) float64 { return floats.Dot(a, drawn[k]) })
			check.Variance(t, c.name+": "+what, sums, 2*sandwich)
		}
	}
}

// Given the rows' variances V, β has the covariance A⁻¹(X'VX + σ²Λ)A⁻¹. z is centred, so A is diagonal.
func TestCoefficientsUnderAChangingSpreadAreDrawnFromTheSandwich(t *testing.T) {
	const n = 400
	for _, precision := range []float64{0, 300} {
		r := rand.New(rand.NewPCG(15, 15))
		z := floats.Span(make([]float64, n), -2, 2)
		data := sampler.Data{Y: tabulate(n, func(i int) float64 { return math.Exp(z[i]) * r.NormFloat64() }), Rows: frame.Sequence(0, n)}
		data.Matrix, data.Spread = matrixOf(t, z), matrixOf(t, z)
		prior := shrink.Prior{"(Intercept)": 0, "x0": precision}
		fit, err := sampler.NewLocationScale(t.Context(), data, prior, sampler.Options{Threads: 1})
		check.OK(t, err)
		check.Within(t, "growth of the spread", fit.Spread.Coefficients[1], 1, 4*math.Sqrt((math.Pi/2-1)/floats.Dot(z, z)))
		fitted, err := fit.Draw(t.Context(), nil)
		check.OK(t, err)
		sds, err := fitted.SDs(data.Predictors, data.Rows)
		check.OK(t, err)
		floats.Mul(sds, z)
		slopes := tabulate(3000, func(int) float64 {
			drawn, err := fit.Draw(t.Context(), r)
			check.OK(t, err)
			ends, err := drawn.Means(data.Predictors, []int32{0, n - 1})
			check.OK(t, err)
			return (ends[1] - ends[0]) / 4
		})
		check.Mean(t, "slope", slopes, fit.Mean.Coefficients[1])
		meat := floats.Dot(sds, sds) + fit.Mean.Dispersion*precision
		check.Variance(t, "its variance", slopes, meat/math.Pow(floats.Dot(z, z)+precision, 2))
	}
}

func TestFlexibleDrawsFollowTheResidualsOfSimilarRows(t *testing.T) {
	const n = 4000
	r := rand.New(rand.NewPCG(8, 8))
	x := floats.Span(make([]float64, n), -5, 5)
	y := tabulate(n, func(i int) float64 { return x[i] + math.Copysign(1, x[i])*(r.ExpFloat64()-1) })
	for _, x0 := range []float64{-3, 3} {
		drawn := newImputer(t, sampler.Spec{Family: sampler.Flexible}, oneMissing(t, x, y, x0), r).imputation(2000)
		// The errors' median is log 2 − 1 on the right, and its opposite on the left. Some 400 donors, weighted, give it to 0.07.
		slices.Sort(drawn)
		check.Within(t, "median", drawn[len(drawn)/2], x0+math.Copysign(1, x0)*(math.Ln2-1), 3*0.07)
	}
}

func TestFlexibleDrawsFollowTheRegressionBeyondTheDonors(t *testing.T) {
	const n, recipients = 500, 200
	r := rand.New(rand.NewPCG(9, 9))
	x := floats.Span(make([]float64, n), 0, 5)
	y := tabulate(n, func(i int) float64 { return 2*x[i] + r.NormFloat64() })
	meanAt := func(x0 float64, confined bool) float64 {
		data := oneMissing(t, x, y, x0)
		fit, err := sampler.New(t.Context(), sampler.Spec{Family: sampler.Flexible, Confined: confined}, data, sampler.Options{Threads: 1})
		check.OK(t, err)
		sample, err := fit.Draw(t.Context(), data.Predictors, slices.Repeat([]int32{n}, recipients), r)
		check.OK(t, err)
		return stat.Mean(tabulate(recipients, func(i int) float64 {
			value, _ := sample(i, math.Inf(-1), math.Inf(1))
			return value
		}), nil)
	}
	// The slope, the draws and some 120 weighted donors each add their noise.
	line := leastSquaresAt(x, y, nil, 7.5)
	check.Within(t, "beyond the donors", meanAt(7.5, false), line.mean, 4*math.Sqrt(line.leverage+1.0/recipients+2.0/120))
	low, high := slices.Min(y), slices.Max(y)
	check.Near(t, "never by more than half the range", meanAt(50, false), high+(high-low)/2, 1e-12)
	check.Near(t, "confined", meanAt(50, true), high, 1e-12)
}

func skewed(n int, r *rand.Rand) (x, y []float64) {
	x = normals(n, r)
	return x, tabulate(n, func(i int) float64 { return math.Exp(1 + x[i]/2 + r.NormFloat64()/2) })
}

func TestFlexibleBoundsTruncate(t *testing.T) {
	for _, spec := range []sampler.Spec{{}, {Delta: 1.5}, {Smooth: true}} {
		r := rand.New(rand.NewPCG(10, 10))
		x, y := skewed(2000, r)
		spec.Family = sampler.Flexible
		spec.Scale = support.Log
		data := oneMissing(t, x, y, 0)
		fit, err := sampler.New(t.Context(), spec, data, sampler.Options{Threads: 1})
		check.OK(t, err)
		sample, err := fit.Draw(t.Context(), data.Predictors, []int32{int32(len(x))}, r)
		check.OK(t, err)
		within := func(n int, lower, upper float64) []float64 {
			return tabulate(n, func(int) float64 {
				value, ok := sample(0, lower, upper)
				if !ok || !(lower <= value && value <= upper) {
					t.Fatalf("%+v drew %v (%v) from %v to %v", spec, value, ok, lower, upper)
				}
				return value
			})
		}
		kept := slices.DeleteFunc(within(20_000, math.Inf(-1), math.Inf(1)), func(value float64) bool { return value < 4 || value > 9 })
		mean, variance := stat.MeanVariance(kept, nil)
		check.Within(t, "mean", stat.Mean(within(len(kept), 4, 9), nil), mean, 4*math.Sqrt(2*variance/float64(len(kept))))
		for _, ends := range [][2]float64{{15, 16}, {500, math.Inf(1)}, {-9, -8}, {math.Inf(-1), 0}, {3.3, 3.3}} { // No donor reaches these.
			within(50, ends[0], ends[1])
		}
		if _, ok := sample(0, 2, 1); ok {
			t.Error("a value was drawn between crossed bounds")
		}
	}
}

func TestFlexibleDeltaShiftsAllButTheZeros(t *testing.T) {
	draw := func(delta float64) []float64 {
		r := rand.New(rand.NewPCG(11, 11))
		x, y := skewed(300, r)
		clear(y[:100])
		spec := sampler.Spec{Family: sampler.Flexible, Scale: support.Log, Delta: delta, ZeroPrior: shrink.Prior{"(Intercept)": 0}}
		return redraws(t, spec, sampler.Predictors{Matrix: matrixOf(t, x)}, y, r)()
	}
	plain, shifted := draw(0), draw(2.5)
	for i, want := range plain {
		if want != 0 {
			want += 2.5
		}
		check.Near(t, "value", shifted[i], want, 0)
	}
	zeros := floats.Count(func(value float64) bool { return value == 0 }, plain)
	check.Within(t, "zeros", float64(zeros), 100, 4*math.Sqrt(2*300*2.0/9))
}

func TestSmoothingCopiesNoRespondentsOwnValue(t *testing.T) {
	const topCode = 8
	r := rand.New(rand.NewPCG(12, 12))
	x, y := skewed(1000, r)
	for i := range y {
		y[i] = min(y[i], topCode)
	}
	isOwn := func(value float64) bool { return value != topCode && slices.Contains(y, value) }
	for _, scale := range []support.Scale{support.Plain, support.Log, support.Root, support.Ranks} {
		for _, smooth := range []bool{false, true} {
			spec := sampler.Spec{Family: sampler.Flexible, Scale: scale, Smooth: smooth}
			drawn := redraws(t, spec, sampler.Predictors{Matrix: matrixOf(t, x)}, y, r)()
			if slices.ContainsFunc(drawn, isOwn) == smooth || slices.Max(drawn) != topCode || slices.Min(drawn) <= 0 {
				t.Errorf("%q, smooth %v: %d copies, from %v to %v", scale, smooth, floats.Count(isOwn, drawn), slices.Min(drawn), slices.Max(drawn))
			}
		}
	}
}

// With a flat prior on the intercepts, the posterior mean of a class's expected count is its observed count.
func TestDrawsUnderAPriorInflateNoRareClass(t *testing.T) {
	const n, predictors, rare, imputations = 1000, 20, 25, 400
	for family, classes := range map[sampler.Family]int{sampler.Logistic: 2, sampler.Multinomial: 3} {
		r := rand.New(rand.NewPCG(13, 13))
		var columns [][]float64
		for range predictors {
			columns = append(columns, normals(n, r))
		}
		y := tabulate(n, func(i int) float64 { return float64(i % (classes - 1)) })
		for i := range rare {
			y[i] = float64(classes - 1)
		}
		x := sampler.Predictors{Matrix: matrixOf(t, columns...)}
		counts := func(prior shrink.Prior) []float64 {
			draw := redraws(t, sampler.Spec{Family: family, Prior: prior}, x, y, r)
			return tabulate(imputations, func(int) float64 {
				return float64(floats.Count(func(class float64) bool { return class == y[0] }, draw()))
			})
		}
		weak, err := shrink.Weak(t.Context(), x.Matrix)
		check.OK(t, err)
		balanced := counts(weak)
		// The log of the count is normal with a variance of 1/rare, which raises its mean by a half.
		check.Mean(t, string(family)+": count", balanced, rare+0.5)
		check.Variance(t, string(family)+": its variance", balanced, 2*rare)
		if inflated := stat.Mean(counts(nil), nil); inflated < 1.2*rare {
			t.Errorf("%s: a plain normal draw gives %v, so these data show nothing", family, inflated)
		}
	}
}

// Under separation the posterior gives a row another class about once in twice its level's rows.
// A plain normal draw does so many times as often.
func TestDrawsUnderAPriorRespectSeparation(t *testing.T) {
	const n, levels, imputations = 480, 8, 100
	r := rand.New(rand.NewPCG(17, 17))
	var dummies [][]float64
	for level := 1; level < levels; level++ {
		dummies = append(dummies, tabulate(n, func(i int) float64 { return float64(1 - min((i+levels-level)%levels, 1)) }))
	}
	y := tabulate(n, func(i int) float64 { return float64(i % levels / 2) })
	x := sampler.Predictors{Matrix: matrixOf(t, dummies...)}
	prior := shrink.Prior{x.Matrix.Names()[0]: 0}
	for _, name := range x.Matrix.Names()[1:] {
		prior[name] = 1.0 / 100
	}
	draw := redraws(t, sampler.Spec{Family: sampler.Multinomial, Prior: prior}, x, y, r)
	wrong := 0.0
	for range imputations {
		for i, class := range draw() {
			if class != y[i] {
				wrong++
			}
		}
	}
	check.Between(t, "share in another class", wrong/(n*imputations), 1e-4, 2.0*levels/n)
}
