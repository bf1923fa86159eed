package search

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

const rows = 600

func generate(value func(i int) float64) []float64 {
	values := make([]float64, rows)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func normals(r *rand.Rand) []float64 { return generate(func(int) float64 { return r.NormFloat64() }) }

func ones() []float64 { return slices.Repeat([]float64{1}, rows) }

func predictorOf(column *arrowio.Column, imputed bool) *Predictor {
	isFactor := column.Type() == arrowio.Category || column.Type() == arrowio.Boolean
	return NewPredictor(formula.Name(column.Name()), column, isFactor, slices.Min(column.Values()), imputed)
}

// leastSquares solves by QR, with weights that may be nil.
func leastSquares(t *testing.T, columns [][]float64, y, weights []float64) (coefficients, residuals []float64) {
	t.Helper()
	roots := ones()
	for i, weight := range weights {
		roots[i] = math.Sqrt(weight)
	}
	x := mat.NewDense(len(columns), rows, slices.Concat(columns...)).T()
	var weighted mat.Dense
	weighted.Apply(func(i, _ int, value float64) float64 { return roots[i] * value }, x)
	var beta, fitted mat.VecDense
	check.OK(t, beta.SolveVec(&weighted, mat.NewVecDense(rows, floats.MulTo(ones(), roots, y))))
	fitted.MulVec(x, &beta)
	return beta.RawVector().Data, floats.SubTo(ones(), y, fitted.RawVector().Data)
}

func TestSweepsAreLeastSquares(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	a, b := normals(r), normals(r)
	floats.Add(b, a)
	sum := floats.AddTo(ones(), a, b)
	y := generate(func(i int) float64 { return 1 + a[i] - b[i]/4 + r.NormFloat64() })
	columns := [][]float64{ones(), a, b, sum, y}
	const response = 4
	tableau := newTableau(crossProducts(columns, nil))
	compare := func(in int) (rss float64) {
		coefficients, residuals := leastSquares(t, columns[:in], y, nil)
		for j, want := range coefficients {
			check.Near(t, "coefficient", tableau.cells[j][response], want, 1e-10)
		}
		rss = floats.Dot(residuals, residuals)
		check.Near(t, "RSS", tableau.cells[response][response], rss, 1e-10)
		return rss
	}
	if rank := tableau.toggle([]int{0, 1, 2, 3}); rank != 3 {
		t.Fatalf("the rank is %d", rank)
	}
	with := compare(3)
	leaving, _ := tableau.test([]int{2}, []int{response})
	tableau.toggle([]int{2})
	without := compare(2)
	entering, _ := tableau.test([]int{2}, []int{response})
	check.Near(t, "test of a column that is in", leaving, math.Log(without/with), 1e-9)
	check.Near(t, "test of one that is out", entering, math.Log(without/with), 1e-9)
}

// sample has two normal predictors, a log-normal one and a factor.
type sample struct {
	a, b, c, g []float64
	predictors []*Predictor
}

func newSample(r *rand.Rand) sample {
	s := sample{
		a: normals(r),
		b: normals(r),
		c: generate(func(int) float64 { return math.Exp(r.NormFloat64()) }),
		g: generate(func(int) float64 { return float64(r.IntN(3)) }),
	}
	for _, column := range []*arrowio.Column{
		arrowio.Floats("a", s.a), arrowio.Floats("b", s.b), arrowio.Floats("c", s.c),
		arrowio.Categories("g", s.g, []string{"p", "q", "r"}, false),
	} {
		s.predictors = append(s.predictors, predictorOf(column, false))
	}
	return s
}

func searched(space *Space, y []float64, room int) *Fit {
	fit := space.Curves([]Response{{y}}, room)[0]
	fit.AddInteractions()
	return fit
}

// nameOf leaves out the constants, which depend on the sample.
func nameOf(term Term) (name string) {
	for _, form := range term {
		name += fmt.Sprintf("%s(%s)", []string{"main", "log", "square", "hinge", "equal"}[form.Shape], form.Predictor.Column.Name())
	}
	return name
}

func TestTheSearchFindsTheTrueTerm(t *testing.T) {
	const trials = 20
	r := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		want string
		mean func(s sample, i int) float64
	}{
		{"square(a)", func(s sample, i int) float64 { return s.a[i] * s.a[i] }},
		{"log(c)", func(s sample, i int) float64 { return 2 * math.Log(s.c[i]) }},
		{"hinge(b)", func(s sample, i int) float64 { return 3 * max(s.b[i], 0) }},
		{"main(a)main(b)", func(s sample, i int) float64 { return s.a[i] * s.b[i] / 2 }},
		{"main(a)main(g)", func(s sample, i int) float64 { return s.a[i] * s.g[i] / 2 }},
	} {
		found := 0
		for range trials {
			s := newSample(r)
			y := generate(func(i int) float64 { return c.mean(s, i) + r.NormFloat64() })
			fit := searched(NewSpace(s.predictors, rows), y, 20)
			if slices.ContainsFunc(fit.Terms, func(term Term) bool { return nameOf(term) == c.want }) {
				found++
			}
		}
		if found < trials-2 { // Two hinges can stand in for a square or a log.
			t.Errorf("%s was found in %d of %d samples", c.want, found, trials)
		}
	}
}

func TestAFitIsTheRegressionOnItsFormula(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	s := newSample(r)
	y := generate(func(i int) float64 { return 1e3 + s.a[i]*s.a[i] + math.Log(s.c[i]) + s.b[i]*s.g[i] + r.NormFloat64() })
	for _, weights := range [][]float64{nil, generate(func(int) float64 { return 0.5 + r.Float64() })} {
		space := NewSpace(s.predictors, rows)
		if weights != nil {
			space = space.Weighted(weights)
		}
		fit := searched(space, y, 20)
		columns := [][]float64{ones(), s.a, s.b, s.c, s.g, floats.MulTo(ones(), s.g, s.g)}
		for _, term := range fit.Terms {
			columns = append(columns, space.termColumns(term)...)
		}
		_, residuals := leastSquares(t, columns, y, weights)
		if len(fit.Terms) < 3 || fit.Rank != len(columns) || !floats.EqualApprox(fit.Residuals[0], residuals, 1e-8) {
			t.Errorf("the fit of %s, of rank %d, is not least squares", Formula(s.predictors, fit.Terms, Form.String), fit.Rank)
		}
	}
	for room := range 3 {
		if fit := searched(NewSpace(s.predictors, rows), y, room); fit.Rank != 6+room {
			t.Errorf("room for %d columns gave a rank of %d", room, fit.Rank)
		}
	}
}

func TestTheSearchFindsASpread(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	s := newSample(r)
	residuals := generate(func(i int) float64 { return math.Sqrt(s.c[i]) * r.NormFloat64() })
	space := NewSpace(s.predictors, rows)
	forms, logSizes := space.Spread(residuals, 1, nil)
	if len(forms) != 1 || nameOf(forms) != "log(c)" {
		t.Fatalf("got %v", forms)
	}
	// The offset in LogSizes flattens the true slope of a half by about a fifth. Its standard error is 0.03.
	_, slope := stat.LinearRegression(forms[0].Values(), logSizes, nil, false)
	check.Within(t, "slope", slope, 0.4, 4*0.03)
	if forms, _ := space.Spread(residuals, 5, s.predictors[2]); slices.ContainsFunc(forms, func(f Form) bool {
		return f.Predictor == s.predictors[2]
	}) {
		t.Errorf("the predictor that was left out is in %v", forms)
	}
}

// The thresholds let about one search in ten take a needless term. Each of the three has its own chance.
func TestTheSearchSeldomFindsAnythingInNoise(t *testing.T) {
	const trials = 300
	r := rand.New(rand.NewPCG(5, 5))
	var curves, products, spreads float64
	for range trials {
		s := newSample(r)
		space := NewSpace(s.predictors, rows)
		fit := space.Curves([]Response{{generate(func(i int) float64 { return s.a[i] + s.g[i] + r.NormFloat64() })}}, 20)[0]
		curved := len(fit.Terms)
		fit.AddInteractions()
		forms, _ := space.Spread(fit.Residuals[0], 5, nil)
		curves += float64(min(curved, 1))
		products += float64(min(len(fit.Terms)-curved, 1))
		spreads += float64(min(len(forms), 1))
	}
	for what, count := range map[string]float64{"curves": curves, "products": products, "spreads": spreads} {
		check.Between(t, "share with "+what, count/trials, 1.0/trials, 0.1+4*math.Sqrt(0.1*0.9/trials))
	}
}

func TestAFormsTextEvaluatesToItsValues(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	shapes := map[Shape]bool{}
	for _, column := range []*arrowio.Column{
		arrowio.Floats("centred", normals(r)),
		arrowio.Floats("below zero", generate(func(int) float64 { return -50 + r.NormFloat64() })),
		arrowio.Floats("tiny", generate(func(int) float64 { return 1e-7 * math.Exp(r.NormFloat64()) })),
		arrowio.Floats("huge", generate(func(int) float64 { return 1e22 * (1 + r.Float64()) })),
		arrowio.Floats("zeros", generate(func(int) float64 { return max(r.NormFloat64(), 0) })),
		arrowio.Integers("codes", generate(func(int) float64 { return float64(r.IntN(6) - 2) })),
		arrowio.Booleans("if", generate(func(int) float64 { return float64(r.IntN(2)) })),
		arrowio.Categories("a `b`", generate(func(int) float64 { return float64(r.IntN(3)) }), []string{`"x"`, `it's`, `\é`}, false),
	} {
		for _, imputed := range []bool{false, true} {
			p := predictorOf(column, imputed)
			values := slices.Clone(column.Values())
			if imputed && !p.Factor {
				values[0] = -1e3 // A draw can be below every observed value.
			}
			table, err := arrowio.NewTable(column.WithValues(values))
			check.OK(t, err)
			for _, form := range slices.Concat(p.curves, p.spreadForms()) {
				e, err := formula.Parse(form.String())
				check.OK(t, err)
				got, err := frame.Eval(table, e)
				check.OK(t, err)
				for i, x := range values {
					check.Near(t, form.String(), got.Values[i], form.At(x), 1e-14)
				}
				shapes[form.Shape] = true
			}
		}
	}
	if len(shapes) != int(Equal)+1 {
		t.Errorf("only the shapes %v were tried", shapes)
	}
}

func TestAssociationsAreSquaredCorrelations(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	z, a := normals(r), normals(r)
	b := generate(func(i int) float64 { return z[i] + a[i] + r.NormFloat64() })
	c := generate(func(i int) float64 { return a[i] + 2*b[i] + r.NormFloat64() })
	var predictors []*Predictor
	for j, values := range [][]float64{z, a, b, c} {
		predictors = append(predictors, predictorOf(arrowio.Floats(fmt.Sprint("x", j), values), false))
	}
	squaredGiven := func(given ...[]float64) float64 {
		_, ofA := leastSquares(t, given, a, nil)
		_, ofC := leastSquares(t, given, c, nil)
		return math.Pow(stat.Correlation(ofA, ofC, nil), 2)
	}
	got := Associations(predictors[:1], predictors[1:], rows)[2][0]
	check.Near(t, "marginal", got.Marginal, squaredGiven(ones(), z), 1e-9)
	check.Near(t, "partial", got.Partial, squaredGiven(ones(), z, b), 1e-9)
}
