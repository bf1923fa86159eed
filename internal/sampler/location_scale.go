package sampler

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/models"
)

// LocationScale is the regression y = x'β + exp(s'γ)·ε, where ε has any one distribution.
//
// β is fitted by unweighted least squares, as an analyst's regression is. Weighting by the spread
// would make the imputer more efficient than the analyst, and Rubin's variance too large (Meng 1994).
//
// In clusters it has random effects too, which the drawn Means include.
type LocationScale struct {
	// Spread is nil if it is constant. It predicts log E|y − x'β|.
	Mean, Spread *models.Model

	data    Data
	effects *randomEffects
	// The range of s'γ̂ in the fitted rows, and the mean of exp(2s'γ̂).
	least, greatest, meanSquare float64
}

// NewLocationScale fits one, under a prior on β that may be nil.
func NewLocationScale(ctx context.Context, data Data, prior shrink.Prior, options Options) (l *LocationScale, err error) {
	data.prior = prior
	l = &LocationScale{data: data}
	if l.Mean, err = regress(ctx, models.Normal, data, options, nil); err != nil {
		return nil, err
	}
	if l.effects, err = fitEffects(ctx, l.Mean, data, options); err != nil || data.Spread == nil {
		return l, err
	}
	if len(data.Rows) <= 2*len(data.Spread.Names()) {
		return l, nil
	}
	predictor, err := predictorOn(l.Mean, data.Predictors, data.Rows)
	if err != nil {
		return nil, err
	}
	residuals := l.effects.fittedMeans(predictor, data.Rows)
	for i, row := range data.Rows {
		residuals[i] = data.Y[row] - residuals[i]
	}
	return l, l.fitSpread(ctx, residuals, options)
}

// fitSpread is a gamma regression of |e| with a log link. Its scoring steps are unweighted least
// squares on η + |e|/exp(η) − 1, and two are enough after a start from the regression of log |e|.
func (l *LocationScale) fitSpread(ctx context.Context, residuals []float64, options Options) (err error) {
	const steps, largestRatio = 2, 8 // A cap on |e|/exp(η) keeps one outlier from setting γ.
	working := search.LogSizes(residuals)
	if working == nil {
		return nil
	}
	data := Data{Predictors: Predictors{Matrix: l.data.Spread}, Y: make([]float64, len(l.data.Y)), Rows: l.data.Rows, Weights: l.data.Weights}
	sizes := make([]float64, len(working))
	for step := 0; ; step++ {
		for i, row := range data.Rows {
			data.Y[row] = working[i]
		}
		if l.Spread, err = regress(ctx, models.Normal, data, options, nil); err != nil {
			return err
		}
		predictor, err := predictorOn(l.Spread, data.Predictors, data.Rows)
		if err != nil {
			return err
		}
		working = predictor.Linear(predictor.Fitted(), 0)
		if step == steps {
			break
		}
		for i, size := range exponentials(sizes, working) {
			working[i] += min(math.Abs(residuals[i])/size, largestRatio) - 1
		}
	}
	l.least, l.greatest = slices.Min(working), slices.Max(working)
	exponentials(sizes, working)
	l.meanSquare = floats.Dot(sizes, sizes) / float64(len(sizes))
	return nil
}

// exponentials sets dst to those of some logs, and returns it. It works from the first of them, so
// that no unit of measurement can reach the kernel's limit.
func exponentials(dst, logs []float64) []float64 {
	if len(logs) == 0 {
		return dst
	}
	first := logs[0]
	for i, log := range logs {
		dst[i] = log - first
	}
	kernel.Exp(dst)
	floats.Scale(math.Exp(first), dst)
	return dst
}

// DrawnLocationScale is a LocationScale at a value of its parameters.
type DrawnLocationScale struct {
	fit          *LocationScale
	mean, spread models.Parameters
	effects      mixed.Effects
}

// Draw draws the parameters from their large-sample posterior, or takes them as fitted if r is nil.
func (l *LocationScale) Draw(ctx context.Context, r *rand.Rand) (DrawnLocationScale, error) {
	d := DrawnLocationScale{fit: l}
	rows := l.data.Rows
	if l.Spread == nil { // Only the sandwich reads them.
		rows = nil
	}
	mean, err := predictorOn(l.Mean, l.data.Predictors, rows)
	if err != nil {
		return d, err
	}
	d.mean = mean.Fitted()
	if l.Spread == nil {
		if r != nil {
			d.mean, d.effects, err = l.effects.draw(ctx, mean, r)
		}
		return d, err
	}
	spread, err := predictorOn(l.Spread, Predictors{Matrix: l.data.Spread}, nil)
	if err != nil {
		return d, err
	}
	d.spread = spread.Fitted()
	if r == nil {
		return d, nil
	}
	sds, err := d.SDs(l.data.Predictors, l.data.Rows)
	if err != nil {
		return d, err
	}
	d.spread = spread.Draw(r)
	if l.effects != nil {
		floats.Scale(1/d.SD(), sds)
		d.mean, d.effects, err = l.effects.Draw(ctx, sds, r)
		return d, err
	}
	d.mean.Coefficients, err = l.drawSandwich(ctx, mean, sds, r)
	return d, err
}

// drawSandwich draws β from N(β̂, A⁻¹(X'VX + σ²Λ)A⁻¹), with A = X'X + Λ and V the rows' variances.
// It adds to β̂ the fit to fresh normal errors, and to a fresh draw of the prior's mean.
func (l *LocationScale) drawSandwich(ctx context.Context, mean *models.Predictor, sds []float64, r *rand.Rand) ([]float64, error) {
	variance := l.Mean.Dispersion
	if variance == 0 {
		return l.Mean.Coefficients, nil
	}
	for i := range sds {
		sds[i] *= r.NormFloat64()
	}
	sums, err := mean.Gradients(ctx, [][]float64{sds}, nil, 1, models.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	score := sums[0]
	for j, term := range l.Mean.Terms {
		score[j] += math.Sqrt(variance*l.data.prior[term]) * r.NormFloat64()
	}
	beta := slices.Clone(l.Mean.Coefficients)
	floats.AddScaled(beta, 1/variance, mean.Solve(score)) // Γ is σ²A⁻¹.
	return beta, nil
}

// Means returns x'β, and any random effects, in some rows.
func (d DrawnLocationScale) Means(x Predictors, rows []int32) ([]float64, error) {
	predictor, err := predictorOn(d.fit.Mean, x, rows)
	if err != nil {
		return nil, err
	}
	means := predictor.Linear(d.mean, 0)
	d.effects.AddTo(means, rows)
	return means, nil
}

// meansWithFitted returns the Means of the fitted rows and of some others. If together they are nearly all of one
// matrix, it reads that once: rows that are scattered through it cost almost as much as the whole.
func (d DrawnLocationScale) meansWithFitted(x Predictors, rows []int32) (fitted, others []float64, err error) {
	const nearlyAll = 0.9
	data := d.fit.data
	if x.Matrix != data.Matrix || float64(len(data.Rows)+len(rows)) < nearlyAll*float64(x.Matrix.Rows()) {
		if fitted, err = d.Means(data.Predictors, data.Rows); err != nil {
			return nil, nil, err
		}
		others, err = d.Means(x, rows)
		return fitted, others, err
	}
	predictor, err := d.fit.Mean.On(x.Matrix)
	if err != nil {
		return nil, nil, err
	}
	all := predictor.Linear(d.mean, 0)
	fitted, others = frame.Gather(all, data.Rows), frame.Gather(all, rows)
	d.effects.AddTo(fitted, data.Rows)
	d.effects.AddTo(others, rows)
	return fitted, others, nil
}

// SD returns the root mean square of the errors.
func (d DrawnLocationScale) SD() float64 { return math.Sqrt(d.mean.Dispersion) }

// SpreadLimits returns the range within which s'γ is kept. An exponential extrapolates badly, so no
// spread is under half the least in the fitted rows, or over twice the greatest.
func (l *LocationScale) SpreadLimits() (least, greatest float64) {
	return l.least - math.Ln2, l.greatest + math.Ln2
}

// SDs returns the standard deviations of some rows' errors.
func (d DrawnLocationScale) SDs(x Predictors, rows []int32) ([]float64, error) {
	l := d.fit
	if l.Spread == nil {
		return slices.Repeat([]float64{d.SD()}, len(rows)), nil
	}
	predictor, err := predictorOn(l.Spread, Predictors{Matrix: x.Spread}, rows)
	if err != nil {
		return nil, err
	}
	sds := predictor.Linear(d.spread, 0)
	unit := d.SD() / math.Sqrt(l.meanSquare)
	least, greatest := l.SpreadLimits()
	for i, eta := range sds {
		sds[i] = min(max(eta, least), greatest)
	}
	floats.Scale(unit, exponentials(sds, sds))
	return sds, nil
}
