package simulate

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/combine"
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
	inferences := []combine.Inference{largeSample(s.ratio(s.y))}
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
