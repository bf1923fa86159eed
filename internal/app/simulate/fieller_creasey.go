package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/models"
)

// The study of Schafer and Schenker (2000), section 5.3: the ratio of the means
// of a bivariate normal sample, with y missing more often where x is large.
const (
	fiellerRows        = 250
	fiellerMean        = 5
	fiellerCorrelation = 0.8 // of x with y, and of x with the propensity to be missing
	fiellerRatio       = 1
	// FiellerCreaseyTrials is the number of trials in the paper.
	FiellerCreaseyTrials = 10_000
)

// FiellerCreaseyStudy holds the paper's two tables.
type FiellerCreaseyStudy struct {
	Methods []MethodRow // Table 1
	Shares  []ShareRow  // Table 2
}

// MethodRow has the root mean squared error and the mean width of the 95%
// interval, both times 1,000, and the coverage in percent.
type MethodRow struct {
	Missing               float64
	Method                string
	RMSE, Width, Coverage Cell
}

// ShareRow has the mean percentage of U + C1 + C2 that is due to each part.
type ShareRow struct {
	Missing   float64
	U, C1, C2 Cell
}

// FiellerCreasey runs the study.
func FiellerCreasey(ctx context.Context, options Options) (*FiellerCreaseyStudy, error) {
	averages, err := runTrials(ctx, options, 3*(len(fiellerTable1)+len(fiellerTable2)), func(r *rand.Rand, averages []average) error {
		return fiellerTrial(ctx, r, averages)
	})
	if err != nil {
		return nil, err
	}
	beside := func(a average, published float64) Cell {
		return compare(a.value(), a.mcse(), options.Trials, published, 0.1, FiellerCreaseyTrials)
	}
	study := new(FiellerCreaseyStudy)
	for _, printed := range fiellerTable1 {
		rmse := math.Sqrt(averages[0].value())
		study.Methods = append(study.Methods, MethodRow{
			Missing: printed.missing, Method: printed.method,
			RMSE:  compare(rmse, averages[0].mcse()/(2*rmse), options.Trials, printed.rmse, 0.01, FiellerCreaseyTrials),
			Width: beside(averages[1], printed.width), Coverage: beside(averages[2], printed.coverage),
		})
		averages = averages[3:]
	}
	for _, printed := range fiellerTable2 {
		study.Shares = append(study.Shares, ShareRow{
			printed.missing, beside(averages[0], printed.u), beside(averages[1], printed.c1), beside(averages[2], printed.c2),
		})
		averages = averages[3:]
	}
	return study, nil
}

// fiellerTrial adds three quantities for each row of Table 1, and then of Table 2.
func fiellerTrial(ctx context.Context, r *rand.Rand, averages []average) error {
	s := drawFiellerSample(r)
	complete, err := s.analyze(ctx, s.y)
	if err != nil {
		return err
	}
	inferences := []combine.Inference{complete}
	shares := averages[3*len(fiellerTable1):]
	for _, printed := range fiellerTable2 {
		methods, err := s.applyMethods(ctx, printed.missing, r)
		if err != nil {
			return err
		}
		inferences = append(inferences, methods...)
		v := methods[len(methods)-1].Variance
		for i, part := range []float64{v.Within, v.C1, v.C2} {
			shares[i].add(100 * part / v.Total)
		}
		shares = shares[3:]
	}
	for i, inference := range inferences {
		miss := 1000 * (inference.Estimate - fiellerRatio)
		lower, upper := inference.Interval(0.95)
		averages[3*i].add(miss * miss)
		averages[3*i+1].add(1000 * (upper - lower))
		averages[3*i+2].add(percent(lower <= fiellerRatio && fiellerRatio <= upper))
	}
	return nil
}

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
func largeSample(estimate, variance float64) combine.Inference {
	return combine.Complete(combine.Estimate{Value: estimate, Variance: variance}, math.Inf(1))
}

func (s fiellerSample) table(y []float64) (*arrowio.Table, error) {
	return arrowio.NewTable(arrowio.Floats("x", s.x), arrowio.Floats("y", y))
}

// analyze takes y as complete.
func (s fiellerSample) analyze(ctx context.Context, y []float64) (combine.Inference, error) {
	table, err := s.table(y)
	if err != nil {
		return combine.Inference{}, err
	}
	result, err := analysis.OfTable(ctx, table, oneThread, fiellerRequest)
	if err != nil {
		return combine.Inference{}, err
	}
	return largeSample(result.Estimates[0].Estimate, result.Estimates[0].Variance.Total), nil
}

// applyMethods masks y and returns each method's inference, in the order of Table 1.
func (s fiellerSample) applyMethods(ctx context.Context, rate float64, r *rand.Rand) ([]combine.Inference, error) {
	y, threshold := slices.Clone(s.y), mathext.NormalQuantile(1-rate)
	var missing []int32
	for i, propensity := range s.propensity {
		if propensity > threshold {
			y[i], missing = math.NaN(), append(missing, int32(i))
		}
	}
	table, err := s.table(y)
	if err != nil {
		return nil, err
	}
	means, model, err := imputeAndAnalyze(ctx, table, impute.Plan{Kind: release.Mean, Variables: yOnX})
	if err != nil {
		return nil, err
	}
	draws, _, err := imputeAndAnalyze(ctx, table, impute.Plan{M: 50, Seed: r.Uint64(), Variables: yOnX})
	if err != nil {
		return nil, err
	}
	single, err := s.imputeOnce(ctx, model, missing, r)
	if err != nil {
		return nil, err
	}

	inferences := []combine.Inference{single}
	for _, m := range []int{5, 10, 50} { // The first m of 50 imputations are a release of m.
		pooled, err := combine.Rubin(draws.Imputations[:m])
		if err != nil {
			return nil, err
		}
		inferences = append(inferences, pooled)
	}
	v := means.Variance
	means.DF = math.Inf(1)
	return append(inferences, largeSample(means.Estimate, v.Within), largeSample(means.Estimate, v.Within+v.C1), means.Inference), nil
}

func imputeAndAnalyze(ctx context.Context, table *arrowio.Table, plan impute.Plan) (analysis.Estimate, *models.Model, error) {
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

// imputeOnce is section 3.2: one draw at the fitted parameters, taken as observed.
func (s fiellerSample) imputeOnce(ctx context.Context, model *models.Model, missing []int32, r *rand.Rand) (combine.Inference, error) {
	if len(missing) == 0 {
		return s.analyze(ctx, s.y)
	}
	x, err := models.NewMatrix(len(s.x), models.Intercept(), models.Term{Names: []string{"x"}, Values: s.x})
	if err == nil {
		x, err = x.Select(missing)
	}
	if err != nil {
		return combine.Inference{}, err
	}
	predictor, err := model.On(x)
	if err != nil {
		return combine.Inference{}, err
	}
	y := slices.Clone(s.y)
	for i, mean := range predictor.Means(predictor.Fitted()) {
		y[missing[i]] = mean + math.Sqrt(model.Dispersion)*r.NormFloat64()
	}
	return s.analyze(ctx, y)
}
