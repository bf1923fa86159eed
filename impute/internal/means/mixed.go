package means

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/reml"
	"github.com/mi/mi/internal/sampler"
)

// intercepts is a variable's random intercepts, given its observed rows.
type intercepts struct {
	levels []target.Level // outermost first
	means  []float64      // the best linear unbiased predictor of their sum, by innermost cluster
	// estimator is the fit that gave β̂.
	estimator mixedFit
}

func (u *intercepts) inRow(row int32) float64 { return u.means[u.levels[len(u.levels)-1].Codes[row]] }

// mixedFit is a variable's fit with random intercepts, under some variance function.
type mixedFit struct {
	*reml.Fit
	residuals []float64 // yᵢ − xᵢ'β̂, by observed row
}

// fitLevels replaces the variable's fit, unless there is an error.
func (v *Variable) fitLevels(ctx context.Context, levels []target.Level, threads int) error {
	fitWith := func(variances []float64) (mixedFit, error) { return v.fitMixed(ctx, levels, variances, threads) }
	fit, err := fitWith(v.Variances)
	if err != nil {
		return err
	}
	estimator, model := fit, fit.Model
	if v.Variances != nil && v.Spec.Unweighted { // The defaults found the variance function.
		var power float64
		if fit, power, err = v.fitPower(fit, fitWith); err != nil {
			return err
		}
		// As without intercepts, the coefficients take no weights, since the analysts' estimators take none.
		if estimator, err = fitWith(nil); err != nil {
			return err
		}
		if model, err = estimator.Sandwich(ctx, fit.Fit, v.X.Matrix, v.Observed); err != nil {
			return err
		}
		v.Record.Variance = fmt.Sprintf("%s^%.2f", v.Record.Variance, power)
	}
	v.Fitted.Model = model
	v.intercepts = &intercepts{levels: levels, means: fit.Intercepts(estimator.residuals), estimator: estimator}
	v.record(fit.Fit)
	return nil
}

func (v Variable) fitMixed(ctx context.Context, levels []target.Level, variances []float64, threads int) (mixedFit, error) {
	var fit mixedFit
	start, err := v.leastSquares(ctx, variances, threads)
	if err != nil {
		return fit, err
	}
	x, err := v.X.Matrix.Select(v.Observed)
	if err != nil {
		return fit, err
	}
	var clusters []frame.Factor
	for _, level := range levels {
		clusters = append(clusters, level.Factor)
	}
	nest := reml.NewNest(clusters, v.Observed, variances)
	if fit.Fit, err = reml.New(ctx, nest, start.Model, x, frame.Gather(v.Column.Values(), v.Observed), threads); err != nil {
		return fit, err
	}
	v.Fitted.Model = fit.Model
	fit.residuals, err = v.marginalResiduals()
	return fit, err
}

// leastSquares returns the fit with no intercepts, weighted by the inverse of any variances.
func (v Variable) leastSquares(ctx context.Context, variances []float64, threads int) (sampler.Summary, error) {
	if !v.Spec.Unweighted { // Then they are its own.
		return v.Fitted, nil
	}
	spec, x := v.Spec, v.X
	spec.Unweighted, x.Variances = false, variances
	fit, err := sampler.New(ctx, spec, v.Data(v.Groups[0], x, nil), sampler.Options{Threads: threads})
	if err != nil {
		return sampler.Summary{}, err
	}
	return fit.Summary(), nil
}

// marginalResiduals returns yᵢ − xᵢ'β̂ in the observed rows.
func (v Variable) marginalResiduals() ([]float64, error) {
	predictor, err := v.predictorOn(v.Observed)
	if err != nil {
		return nil, err
	}
	residuals := frame.Gather(v.Column.Values(), v.Observed)
	floats.Sub(residuals, predictor.Means(predictor.Fitted()))
	return residuals, nil
}

// fitPower raises a variance function that the defaults found to the power that suits the errors within clusters.
// It was fitted to residuals that held the intercepts too, whose constant variance flattens it.
//
// Each step is one of scoring, in a gamma regression of E(eᵢ² | observed) on log vᵢ.
func (v Variable) fitPower(fit mixedFit, fitWith func([]float64) (mixedFit, error)) (_ mixedFit, power float64, err error) {
	const mostSteps, largest = 12, 3
	logs := frame.Gather(v.Variances, v.Observed)
	for i, variance := range logs {
		logs[i] = math.Log(variance)
	}
	power = 1
	for range mostSteps {
		_, slope := stat.LinearRegression(logs, fit.StandardizedSquares(fit.residuals), nil, false)
		next := math.Round(100*min(max(power+slope, 0), largest)) / 100 // as the manifest has it
		if !(math.Abs(next-power) > 0.015) {
			break
		}
		power = next
		variances := make([]float64, len(v.Variances))
		for row, variance := range v.Variances {
			variances[row] = math.Pow(variance, power)
		}
		if fit, err = fitWith(variances); err != nil {
			break
		}
	}
	return fit, power, err
}

func (v Variable) record(fit *reml.Fit) {
	var terms []string
	var effects []release.Effect
	for l, level := range v.intercepts.levels {
		terms = append(terms, termOf(level))
		effects = append(effects, release.Effect{
			Cluster:    level.Columns,
			Terms:      []string{"(Intercept)"},
			Covariance: [][]float64{{fit.Ratios[l]}},
		})
	}
	v.Record.Random = strings.Join(terms, " + ")
	v.Record.Fit = v.Fitted.Model
	v.Record.Effects = effects
	v.Record.VarianceCovariance = fit.Covariance
}
