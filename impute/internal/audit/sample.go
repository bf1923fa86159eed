package audit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// These keep the checks of a fit cheap on a large file. So many rows show any misfit that matters.
const (
	mostSampledRows   = 2000
	mostSampledGroups = 4
)

// Imputation is a variable's model as it stands in one completed table.
type Imputation struct {
	*model.Model
	Set       *target.Set
	Completed *arrowio.Table
	// Summaries has the fit of each group.
	Summaries []sampler.Summary
}

// sample is a model's regression, fitted again to some of a group's observed rows.
type sample struct {
	group   target.Group
	summary sampler.Summary
	rows    []int32
	builder *frame.Builder // on those rows alone
	x       *models.Matrix
	fit     *models.Model
	// y is on the model's scale, means has its fitted values, and precisions is 1/Var(yᵢ) up to a constant.
	y, means, precisions []float64
}

// samples refits the largest groups. It leaves out any that has too few rows to tell much.
func (im Imputation) samples(ctx context.Context) []*sample {
	order := frame.Sequence(0, len(im.Summaries))
	slices.SortStableFunc(order, func(a, b int32) int { return len(im.Groups[b].Observed) - len(im.Groups[a].Observed) })
	var samples []*sample
	for _, k := range order[:min(len(order), mostSampledGroups)] {
		s := &sample{group: im.Groups[k], summary: im.Summaries[k]}
		if im.refit(ctx, s) {
			samples = append(samples, s)
		}
	}
	return samples
}

// refit reports whether it could fit a regression with one mean. For a hurdle that is the amount's.
func (im Imputation) refit(ctx context.Context, s *sample) bool {
	const fewestRows, rowsPerCoefficient = 20, 4
	recorded, values := s.summary.Model, im.Column.Values()
	s.rows = frame.Thinned(s.group.Observed, mostSampledRows)
	if im.Spec.Family.Traits().Hurdle {
		recorded = s.summary.Amount
		s.rows = slices.DeleteFunc(slices.Clone(s.rows), func(row int32) bool { return values[row] == 0 })
	}
	if recorded == nil || len(s.summary.Classes) > 2 || len(s.rows) < max(fewestRows, rowsPerCoefficient*len(recorded.Terms)) {
		return false
	}
	table, err := frame.Subset(im.Completed, im.Terms.Columns(), s.rows)
	if err != nil {
		return false
	}
	s.builder = frame.NewBuilder(table, im.Set.Roles.Categorical, im.Set.Conditional()).Trusting()
	if s.x, err = s.builder.Matrix(ctx, im.Terms, 1); err != nil {
		return false
	}
	s.y = make([]float64, len(s.rows))
	s.precisions = make([]float64, len(s.rows))
	for i, row := range s.rows {
		s.y[i] = s.onScale(values[row])
		s.precisions[i] = 1
		if im.Variances != nil {
			s.precisions[i] /= im.Variances[row]
		}
	}
	return s.regress(ctx, recorded.Family, im.Variances != nil) == nil
}

func (s *sample) regress(ctx context.Context, family models.Family, weighted bool) (err error) {
	options := models.Options{Threads: 1}
	if weighted {
		floats.Scale(float64(len(s.y))/floats.Sum(s.precisions), s.precisions) // As the fit scales them.
		options.Weights = s.precisions
	}
	if s.fit, err = models.Fit(ctx, family, s.x, s.y, options); err != nil {
		return err
	}
	predictor, err := s.fit.On(s.x)
	if err != nil {
		return err
	}
	s.means = predictor.Means(predictor.Fitted())
	for i, mean := range s.means {
		s.precisions[i] /= predictor.Derivative(mean) // Under a canonical link, dμ/dη is the variance function.
	}
	return nil
}

// onScale returns a value as the regression takes it: transformed, or as the number of its class.
func (s *sample) onScale(value float64) float64 {
	if len(s.summary.Classes) == 2 {
		return float64(slices.Index(s.summary.Classes, value))
	}
	if s.summary.Transform == sampler.NoTransform {
		return value
	}
	log := math.Log(max(value, 0) / s.summary.Scale)
	if s.summary.Lambda == 0 {
		return log
	}
	return math.Expm1(s.summary.Lambda*log) / s.summary.Lambda
}

// pearsonResiduals returns (yᵢ − μᵢ)/√Var(yᵢ), up to a constant.
func (s *sample) pearsonResiduals() []float64 {
	residuals := make([]float64, len(s.y))
	for i, y := range s.y {
		residuals[i] = (y - s.means[i]) * math.Sqrt(s.precisions[i])
	}
	return residuals
}

// expectedBeyond returns how many of the rows a normal fit expects past a value, on a side that is ±1.
func (s *sample) expectedBeyond(value, side float64) (count float64) {
	limit := s.onScale(value)
	for i, mean := range s.means {
		count += upperTail(side * (limit - mean) * math.Sqrt(s.precisions[i]/s.fit.Dispersion))
	}
	return count
}

// upperTail is that of the standard normal distribution.
func upperTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }
