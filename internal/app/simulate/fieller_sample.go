package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/models"
)

// The Fieller–Creasey study draws two million tables of 250 rows, and a release of each would cost
// far more than its arithmetic. So only the conditional means go through a release. The draws are made
// and analyzed here, and a test shows that they give the numbers that a release does.

type fiellerSample struct{ x, y, propensity []float64 }

func drawFiellerSample(r *rand.Rand) fiellerSample {
	s := fiellerSample{make([]float64, fiellerRows), make([]float64, fiellerRows), make([]float64, fiellerRows)}
	spread := math.Sqrt(1 - fiellerCorrelation*fiellerCorrelation)
	for i := range s.x {
		z := r.NormFloat64()
		s.x[i] = fiellerMean + z
		s.y[i] = fiellerMean + fiellerCorrelation*z + spread*r.NormFloat64()
		s.propensity[i] = fiellerCorrelation*z + spread*r.NormFloat64()
	}
	return s
}

var (
	fiellerRequest = analysis.Request{Estimands: []string{"ratio(x, y)"}}
	yOnX           = []impute.Variable{{Name: "y", Family: impute.Normal, Predictors: "x"}}
	oneThread      = analysis.Options{Threads: 1}
)

// largeSample gives an inference the paper's normal reference distribution.
func largeSample(e combine.Estimate) combine.Inference { return combine.Complete(e, math.Inf(1)) }

// ratio takes y as complete. The variance of R = Σx/Σy is n/(n − 1) Σ(x − Ry)²/(Σy)².
func (s fiellerSample) ratio(y []float64) combine.Estimate {
	n, total := float64(len(y)), floats.Sum(y)
	ratio := floats.Sum(s.x) / total
	squares := 0.0
	for i, x := range s.x {
		residual := x - ratio*y[i]
		squares += residual * residual
	}
	return combine.Estimate{Value: ratio, Variance: n / (n - 1) * squares / (total * total)}
}

// masked returns y with about this share missing, and the rows in which it is.
func (s fiellerSample) masked(rate float64) (y []float64, missing []int32) {
	y = slices.Clone(s.y)
	threshold := mathext.NormalQuantile(1 - rate)
	for i, propensity := range s.propensity {
		if propensity > threshold {
			y[i] = math.NaN()
			missing = append(missing, int32(i))
		}
	}
	return y, missing
}

// applyMethods masks y and returns each method's inference, in the order of Table 1.
func (s fiellerSample) applyMethods(ctx context.Context, rate float64, r *rand.Rand) ([]combine.Inference, error) {
	y, missing := s.masked(rate)
	means, model, err := s.throughRelease(ctx, y, impute.Plan{Kind: release.Mean, Variables: yOnX})
	if err != nil {
		return nil, err
	}
	d, err := s.newDrawer(model, missing)
	if err != nil {
		return nil, err
	}
	draws := d.multiple(50, r.Uint64())
	inferences := []combine.Inference{largeSample(d.single(r))}
	for _, m := range []int{5, 10, 50} { // The first m of 50 imputations are a release of m.
		pooled, err := combine.Rubin(draws[:m])
		if err != nil {
			return nil, err
		}
		inferences = append(inferences, pooled)
	}
	v := means.Variance
	for _, variance := range []float64{v.Within, v.Within + v.C1} {
		inferences = append(inferences, largeSample(combine.Estimate{Value: means.Estimate, Variance: variance}))
	}
	means.DF = math.Inf(1)
	return append(inferences, means.Inference), nil
}

// throughRelease imputes y and analyzes the release. It returns the model too.
func (s fiellerSample) throughRelease(ctx context.Context, y []float64, plan impute.Plan) (analysis.Estimate, *models.Model, error) {
	table, err := arrowio.NewTable(arrowio.Floats("x", s.x), arrowio.Floats("y", y))
	if err != nil {
		return analysis.Estimate{}, nil, err
	}
	made, err := impute.Run(ctx, table, plan, impute.Options{Threads: 1})
	if err != nil {
		return analysis.Estimate{}, nil, err
	}
	result, err := analysis.OfRelease(ctx, made, oneThread, fiellerRequest)
	if err != nil {
		return analysis.Estimate{}, nil, err
	}
	return result.Estimates[0], made.Manifest.Variables[0].Fit, nil
}

// fiellerDrawer fills a sample's missing rows from a fitted model, and estimates the ratio.
type fiellerDrawer struct {
	sample    fiellerSample
	missing   []int32
	predictor *models.Predictor // nil if no row is missing
	filled    []float64
}

func (s fiellerSample) newDrawer(model *models.Model, missing []int32) (d fiellerDrawer, err error) {
	d = fiellerDrawer{sample: s, missing: missing, filled: slices.Clone(s.y)}
	if len(missing) == 0 {
		return d, nil
	}
	x, err := models.NewMatrix(len(s.x), models.Intercept(), models.Term{Names: []string{"x"}, Values: s.x})
	if err != nil {
		return d, err
	}
	if x, err = x.Select(missing); err != nil {
		return d, err
	}
	d.predictor, err = model.On(x)
	return d, err
}

// single is section 3.2: one draw at the fitted parameters, taken as observed.
func (d fiellerDrawer) single(r *rand.Rand) combine.Estimate {
	if d.predictor != nil {
		d.fill(d.predictor.Fitted(), r)
	}
	return d.sample.ratio(d.filled)
}

// multiple draws the parameters for each imputation, from the streams that a release with this seed has.
func (d fiellerDrawer) multiple(m int, seed uint64) []combine.Estimate {
	estimates := make([]combine.Estimate, m)
	for i := range estimates {
		if d.predictor != nil {
			r := rng.New(seed, rng.Imputation, i+1)
			d.fill(d.predictor.Draw(r), r)
		}
		estimates[i] = d.sample.ratio(d.filled)
	}
	return estimates
}

func (d fiellerDrawer) fill(parameters models.Parameters, r *rand.Rand) {
	intercept, slope := parameters.Coefficients[0], parameters.Coefficients[1]
	sigma := math.Sqrt(parameters.Dispersion)
	for _, row := range d.missing {
		d.filled[row] = intercept + slope*d.sample.x[row] + sigma*r.NormFloat64()
	}
}
