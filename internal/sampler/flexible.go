package sampler

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/support"
)

// Flexible is the default family of numbers.
const Flexible Family = "flexible"

var flexibleFamily = Traits{
	Name:            Flexible,
	Words:           "regression with residuals drawn from similar rows",
	Shrinks:         true,
	Shaped:          true,
	TakesSmooth:     true,
	TakesIntercepts: true,
	TakesSlopes:     true,
	fit:             newFlexible,
}

// flexible draws local residuals (Schenker and Taylor 1996) on a working scale:
//
//	z = μᵢ + σᵢ (z_d − μ_d)/σ_d
//
// for a donor d whose mean μ_d is near the recipient's μᵢ. The value is the observed one that owns z.
// Where donors are dense that is much like matching, and where they are sparse like regression.
//
// Both means are at the same draw of the parameters, and donors are picked by Bayesian bootstrap
// weights. The weights then carry the uncertainty of whatever is a function of μ, and the
// parameters that of the rest, so that neither is counted twice.
type flexible struct {
	spec    Spec
	zero    *classes // nil unless zeros have their own model
	support *support.Scaled
	amount  *LocationScale
}

// Memo keeps a variable's support and scores. The zero value is empty. It is safe for concurrent use.
type Memo struct{ all, nonzero scored }

type scored struct {
	once    sync.Once
	support *support.Scaled
	scores  []float64 // by row
}

func (s *scored) fill(data Data, scale support.Scale) {
	s.once.Do(func() {
		s.support = support.Of(frame.Gather(data.Y, data.Rows)).On(scale)
		s.scores = data.recoded(s.support.Score).Y
	})
}

// Fill makes now what the first fit of these data without a model for zeros would.
func (m *Memo) Fill(data Data, scale support.Scale) { m.all.fill(data, scale) }

func newFlexible(ctx context.Context, spec Spec, data Data, options Options) (_ Fit, err error) {
	f := &flexible{spec: spec}
	memo := cmp.Or(data.Memo, new(Memo))
	known := &memo.all
	if amounts := nonzeroRows(spec, data); amounts != nil {
		if f.zero, err = fitZeros(ctx, spec, data, options); err != nil {
			return nil, err
		}
		data.Rows, known = amounts, &memo.nonzero
		data.Imputed = slices.DeleteFunc(slices.Clone(data.Imputed), func(row int32) bool { return data.Y[row] == 0 })
	}
	known.fill(data, spec.Scale)
	f.support = known.support
	values := data.Y
	data.Y = known.scores
	if len(data.Imputed) > 0 {
		data.Y = slices.Clone(data.Y)
		for _, row := range data.Imputed {
			data.Y[row] = f.support.Score(values[row])
		}
		data.Rows = slices.Concat(data.Rows, data.Imputed)
	}
	f.amount, err = NewLocationScale(ctx, data, spec.Prior, options)
	return f, err
}

// nonzeroRows is nil unless zeros are to have their own model, and these rows allow for two.
func nonzeroRows(spec Spec, data Data) []int32 {
	if spec.ZeroPrior == nil {
		return nil
	}
	rows := slices.DeleteFunc(slices.Clone(data.Rows), func(row int32) bool { return data.Y[row] == 0 })
	varies := slices.ContainsFunc(rows, func(row int32) bool { return data.Y[row] != data.Y[rows[0]] })
	if len(rows) == len(data.Rows) || len(rows) <= len(data.Matrix.Names()) || !varies {
		return nil
	}
	return rows
}

func fitZeros(ctx context.Context, spec Spec, data Data, options Options) (*classes, error) {
	if len(data.Imputed) > 0 {
		data.Rows = slices.Concat(data.Rows, data.Imputed)
	}
	data = data.recoded(func(y float64) float64 { return indicator(y != 0) })
	data.prior = spec.ZeroPrior
	return fitClasses(ctx, Spec{Family: Logistic, Prior: spec.ZeroPrior, AtFitted: spec.AtFitted}, data, options)
}

func (f *flexible) Summary() Summary {
	summary := Summary{Spread: f.amount.Spread, Transform: Transform(f.support.Scale())}
	summary.Model, summary.Effects = f.amount.effects.summarize(f.amount.Mean)
	if f.zero != nil {
		summary.Model, summary.Amount = f.zero.model, summary.Model
		summary.Latent = f.zero.clusters.estimates()
	}
	return summary
}

func (f *flexible) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	const tries = 60
	d, err := f.draw(ctx, x, rows, r)
	if err != nil {
		return nil, err
	}
	var nonzero Sampler
	if f.zero != nil {
		if nonzero, err = f.zero.Draw(ctx, x, rows, r); err != nil {
			return nil, err
		}
	}
	isZero := func(i int) bool {
		if nonzero == nil {
			return false
		}
		class, _ := nonzero(i, 0, 1)
		return class == 0
	}
	return func(i int, lower, upper float64) (float64, bool) {
		if !(lower < upper) {
			return lower, lower == upper
		}
		for range tries { // Rejection gives the truncated distribution.
			value := 0.0
			if !isZero(i) {
				value = d.value(i, r) + f.spec.Delta
			}
			if lower <= value && value <= upper {
				return value, true
			}
		}
		if f.zero != nil && lower <= 0 && 0 <= upper {
			return 0, true
		}
		value := d.valueWithin(i, lower-f.spec.Delta, upper-f.spec.Delta, r) + f.spec.Delta
		return min(max(value, lower), upper), true
	}, nil
}

// drawnFlexible is the donors and recipients under one draw of the parameters.
type drawnFlexible struct {
	support              *support.Scaled
	smooth, exact        bool
	donors               Data // Y is their scores
	donorMeans, donorSDs []float64
	means, sds           []float64
	near                 *neighbours
	// residuals has the donors', in the neighbours' order, unless ties make them random.
	residuals []float64
	// sparseBelow and sparseAbove say that recipients crowd beyond that end of the donors.
	sparseBelow, sparseAbove bool
}

func (f *flexible) draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (*drawnFlexible, error) {
	source := r
	if f.spec.AtFitted {
		source = nil
	}
	drawn, err := f.amount.Draw(ctx, source)
	if err != nil {
		return nil, err
	}
	donors := f.amount.data
	d := &drawnFlexible{support: f.support, smooth: f.spec.Smooth, donors: donors}
	low, high := f.support.Range()
	d.exact = drawn.SD() < 0.01*(high-low)
	var errs [4]error
	d.donorMeans, errs[0] = drawn.Means(donors.Predictors, donors.Rows)
	d.donorSDs, errs[1] = drawn.SDs(donors.Predictors, donors.Rows)
	d.means, errs[2] = drawn.Means(x, rows)
	d.sds, errs[3] = drawn.SDs(x, rows)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	size := windowSize(len(donors.Rows))
	if d.smooth && len(donors.Imputed) == 0 {
		size = narrowWindowSize(len(donors.Rows))
	}
	d.near = newNeighbours(d.donorMeans, size, func(donor int) float64 { return donors.bootstrapWeight(donor, r) })
	if !f.support.Tied() {
		inRowOrder := make([]float64, len(donors.Rows))
		for donor := range inRowOrder {
			inRowOrder[donor] = d.standardized(donor)
		}
		d.residuals = frame.Gather(inRowOrder, d.near.order)
	}
	if f.spec.Confined {
		return d, nil
	}
	d.sparseBelow = crowded(floats.Count(func(mean float64) bool { return mean < d.near.low }, d.means), len(rows))
	d.sparseAbove = crowded(floats.Count(func(mean float64) bool { return mean > d.near.high }, d.means), len(rows))
	return d, nil
}

// crowded reports whether clearly more recipients lie beyond the last twentieth of the donors than
// twice the share that would if values were missing completely at random.
func crowded(beyond, recipients int) bool {
	expected := 0.1 * float64(recipients)
	return float64(beyond) > expected+3*math.Sqrt(expected)
}

// bandwidth is the share of a residual's standard deviation that smoothing replaces by noise.
const bandwidth = 0.2

func (d *drawnFlexible) value(i int, r *rand.Rand) float64 {
	mean := d.means[i]
	residual := d.residual(d.near.pick(mean, r), r)
	if d.smooth {
		if !d.support.IsList() {
			residual = math.Sqrt(1-bandwidth*bandwidth)*residual + bandwidth*r.NormFloat64()
		}
		return d.support.Smoothed(mean + d.sds[i]*residual)
	}
	// A draw leaves the observed range only where donors are sparse, and as far as its mean has left them behind.
	low, high := d.support.Range()
	farthest := (high - low) / 2
	if d.sparseBelow {
		low -= min(max(d.near.low-mean, 0), farthest)
	}
	if d.sparseAbove {
		high += min(max(mean-d.near.high, 0), farthest)
	}
	score := min(max(mean+d.sds[i]*residual, low), high)
	if d.exact { // The nearest observed value could be many residuals away.
		return d.support.Smoothed(score)
	}
	return d.support.Observed(score)
}

// residual returns that of the donor at a place in the neighbours' order. A tied value could have come
// from anywhere in its cell, and a point is drawn there, so that a shift moves the right share of such
// donors to the next value.
func (d *drawnFlexible) residual(place int, r *rand.Rand) float64 {
	if d.residuals != nil {
		return d.residuals[place]
	}
	donor := int(d.near.order[place])
	score, mean, sd := d.donors.Y[d.donors.Rows[donor]], d.donorMeans[donor], d.donorSDs[donor]
	from, to := d.support.Cell(score)
	if a, b := (from-mean)/sd, (to-mean)/sd; sd > 0 && a < b && from <= score && score <= to {
		return truncatedNormal(a, b, r)
	}
	return d.standardized(donor)
}

func (d *drawnFlexible) standardized(donor int) float64 {
	if sd := d.donorSDs[donor]; sd > 0 {
		return (d.donors.Y[d.donors.Rows[donor]] - d.donorMeans[donor]) / sd
	}
	return 0
}

// valueWithin is for bounds that the donors hardly reach. It takes the errors as normal.
func (d *drawnFlexible) valueWithin(i int, lower, upper float64, r *rand.Rand) float64 {
	score := d.means[i]
	a, b := (d.support.Score(lower)-score)/d.sds[i], (d.support.Score(upper)-score)/d.sds[i]
	if a < b && d.sds[i] > 0 {
		score += d.sds[i] * truncatedNormal(a, b, r)
	}
	return d.support.Within(score, lower, upper, !d.smooth)
}
