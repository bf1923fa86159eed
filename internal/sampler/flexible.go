package sampler

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/parallel"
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
	threads int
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
	f := &flexible{spec: spec, threads: options.Threads}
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
				value = d.nextValue(i, r) + f.spec.Delta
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
	donors               Data      // Y is their scores
	donorMeans, donorSDs []float64 // the latter is nil if all are sd
	sd                   float64
	means, sds           []float64
	near                 *neighbours
	// batch is nil unless values are drawn many at a time.
	batch *batch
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
	d := &drawnFlexible{support: f.support, smooth: f.spec.Smooth, donors: donors, sd: drawn.SD()}
	low, high := f.support.Range()
	d.exact = drawn.SD() < 0.01*(high-low)
	var sums []float64
	tasks := []func() error{
		func() error { return d.sortDonors(drawn, x, rows) },
		func() (err error) {
			if donors.Weights == nil {
				sums = bootstrapSums(len(donors.Rows), r)
			}
			d.sds, err = drawn.SDs(x, rows)
			return err
		},
	}
	threads := f.threads
	if len(donors.Rows) < manyDonors {
		threads = 1
	}
	if err := parallel.For(ctx, threads, len(tasks), func(_, i int) error { return tasks[i]() }); err != nil {
		return nil, err
	}
	d.near.cumulative = sums
	if donors.Weights != nil {
		d.near.weigh(donors.Weights, donors.Rows)
	}
	if len(donors.Rows) >= manyDonors && !d.smooth && !d.exact && !f.support.Tied() {
		d.batch = new(batch)
	}
	if f.spec.Confined {
		return d, nil
	}
	d.sparseBelow = crowded(floats.Count(func(mean float64) bool { return mean < d.near.low }, d.means), len(rows))
	d.sparseAbove = crowded(floats.Count(func(mean float64) bool { return mean > d.near.high }, d.means), len(rows))
	return d, nil
}

// manyDonors is where they outgrow the cache, and are worth a second thread.
const manyDonors = 10_000

// sortDonors finds their means, and with them those of the recipients, who are in some rows of x.
func (d *drawnFlexible) sortDonors(drawn DrawnLocationScale, x Predictors, rows []int32) (err error) {
	if d.donorMeans, d.means, err = drawn.meansWithFitted(x, rows); err != nil {
		return err
	}
	size := windowSize(len(d.donors.Rows))
	if d.smooth && len(d.donors.Imputed) == 0 {
		size = narrowWindowSize(len(d.donors.Rows))
	}
	d.near = newNeighbours(d.donorMeans, size)
	if drawn.fit.Spread != nil {
		d.donorSDs, err = drawn.SDs(d.donors.Predictors, d.donors.Rows)
	}
	return err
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
	residual := d.residual(d.near.pick(d.means[i], r), r)
	if !d.smooth {
		return d.observedNear(d.score(i, residual))
	}
	if !d.support.IsList() {
		residual = math.Sqrt(1-bandwidth*bandwidth)*residual + bandwidth*r.NormFloat64()
	}
	return d.support.Smoothed(d.means[i] + d.sds[i]*residual)
}

// score returns the i-th row's on the working scale, given its standardized residual.
func (d *drawnFlexible) score(i int, residual float64) float64 {
	mean := d.means[i]
	// A draw leaves the observed range only where donors are sparse, and as far as its mean has left them behind.
	low, high := d.support.Range()
	farthest := (high - low) / 2
	if d.sparseBelow {
		low -= min(max(d.near.low-mean, 0), farthest)
	}
	if d.sparseAbove {
		high += min(max(mean-d.near.high, 0), farthest)
	}
	return min(max(mean+d.sds[i]*residual, low), high)
}

func (d *drawnFlexible) observedNear(score float64) float64 {
	if d.exact { // The nearest observed value could be many residuals away.
		return d.support.Smoothed(score)
	}
	return d.support.Observed(score)
}

// residual returns a donor's. A tied value could have come from anywhere in its cell, and a point is drawn
// there, so that a shift moves the right share of such donors to the next value.
func (d *drawnFlexible) residual(donor int32, r *rand.Rand) float64 {
	if !d.support.Tied() {
		return d.standardized(donor)
	}
	score, mean, sd := d.donors.Y[d.donors.Rows[donor]], d.donorMeans[donor], d.donorSD(donor)
	from, to := d.support.Cell(score)
	if a, b := (from-mean)/sd, (to-mean)/sd; sd > 0 && a < b && from <= score && score <= to {
		return truncatedNormal(a, b, r)
	}
	return d.standardized(donor)
}

func (d *drawnFlexible) standardized(donor int32) float64 {
	if sd := d.donorSD(donor); sd > 0 {
		return (d.donors.Y[d.donors.Rows[donor]] - d.donorMeans[donor]) / sd
	}
	return 0
}

func (d *drawnFlexible) donorSD(donor int32) float64 {
	if d.donorSDs == nil {
		return d.sd
	}
	return d.donorSDs[donor]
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
