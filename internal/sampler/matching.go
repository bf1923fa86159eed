package sampler

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/models"
)

// PMM is predictive mean matching.
const PMM Family = "pmm"

var pmmFamily = Traits{
	Name:            PMM,
	Words:           "predictive mean matching",
	NeedsOrder:      true,
	Donates:         true,
	TakesDonors:     true,
	TakesIntercepts: true,
	TakesSlopes:     true,
	fit:             newMatching,
}

// matching is predictive mean matching (Little 1988) of type 1: donors are predicted at θ̂ and
// recipients at a drawn θ. It assumes that rows with like means have like distributions.
//
// In clusters both are predicted at the same draw. A donor's fitted effect follows its own value, so
// donors that were matched on it would be too near their means.
type matching struct {
	spec            Spec
	model           *models.Model
	effects         *randomEffects
	data            Data
	donors          []donor // by mean
	least, greatest float64 // of their values
}

type donor struct {
	mean, value float64
	// weight is a bootstrap weight, summed over the donors so far. Until then it is the donor's position in the data.
	weight float64
}

const defaultDonors = 5

func newMatching(ctx context.Context, spec Spec, data Data, options Options) (_ Fit, err error) {
	spec.Donors = cmp.Or(spec.Donors, defaultDonors)
	m := &matching{spec: spec, data: data, least: math.Inf(1), greatest: math.Inf(-1)}
	if m.model, err = regress(ctx, models.Normal, data, options, nil); err != nil {
		return nil, err
	}
	for _, row := range data.Rows {
		m.least, m.greatest = min(m.least, data.Y[row]+spec.Delta), max(m.greatest, data.Y[row]+spec.Delta)
	}
	if m.effects, err = fitEffects(ctx, m.model, data, options); err != nil || m.effects != nil {
		return m, err
	}
	m.donors, err = m.donorsAt(models.Parameters{Coefficients: m.model.Coefficients}, mixed.Effects{})
	return m, err
}

func (m *matching) donorsAt(parameters models.Parameters, effects mixed.Effects) ([]donor, error) {
	predictor, err := predictorOn(m.model, m.data.Predictors, m.data.Rows)
	if err != nil {
		return nil, err
	}
	means := predictor.Linear(parameters, 0)
	effects.AddTo(means, m.data.Rows)
	donors := make([]donor, len(means))
	for i, mean := range means {
		donors[i] = donor{mean, m.data.Y[m.data.Rows[i]] + m.spec.Delta, float64(i)}
	}
	slices.SortFunc(donors, func(a, b donor) int { return cmp.Or(cmp.Compare(a.mean, b.mean), cmp.Compare(a.value, b.value)) })
	return donors, nil
}

func (m *matching) Summary() Summary {
	summary := Summary{Donors: m.spec.Donors}
	summary.Model, summary.Effects = m.effects.summarize(m.model)
	return summary
}

// drawMeans draws the parameters, and returns the recipients' means and the donors to match them to.
func (m *matching) drawMeans(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) ([]float64, []donor, error) {
	predictor, err := predictorOn(m.model, x, rows)
	if err != nil {
		return nil, nil, err
	}
	if m.effects == nil {
		return predictor.Linear(m.spec.parameters(predictor, r), 0), m.donors, nil
	}
	parameters, effects, err := m.effects.draw(ctx, predictor, r)
	if err != nil {
		return nil, nil, err
	}
	means := predictor.Linear(parameters, 0)
	effects.AddTo(means, rows)
	donors, err := m.donorsAt(parameters, effects)
	return means, donors, err
}

func (m *matching) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	const mostPools = 64
	means, donors, err := m.drawMeans(ctx, x, rows, r)
	if err != nil {
		return nil, err
	}
	all := m.weighted(donors, r)
	pools := map[[2]float64][]donor{} // Bracketed answers have few distinct bounds.
	return func(i int, lower, upper float64) (float64, bool) {
		pool := all
		if lower > m.least || upper < m.greatest {
			var kept bool
			if pool, kept = pools[[2]float64{lower, upper}]; !kept && len(pools) < mostPools {
				pool = eligible(all, lower, upper)
				pools[[2]float64{lower, upper}] = pool
			} else if !kept {
				pool = eligible(around(all, means[i], lower, upper, m.spec.Donors), lower, upper)
			}
		}
		if len(pool) == 0 {
			return 0, false
		}
		return match(pool, means[i], m.spec.Donors, r), true
	}, nil
}

// weighted returns the donors with cumulative weights from a Bayesian bootstrap (Rubin 1981).
func (m *matching) weighted(sorted []donor, r *rand.Rand) []donor {
	donors, sum := slices.Clone(sorted), 0.0
	for i := range donors {
		sum += m.data.bootstrapWeight(int(donors[i].weight), r)
		donors[i].weight = sum
	}
	return donors
}

// eligible returns the donors within the bounds, keeping each one's weight.
func eligible(donors []donor, lower, upper float64) []donor {
	var kept []donor
	sum := 0.0
	for i, d := range donors {
		if lower <= d.value && d.value <= upper {
			if sum += d.weight; i > 0 {
				sum -= donors[i-1].weight
			}
			d.weight = sum
			kept = append(kept, d)
		}
	}
	return kept
}

// around returns a stretch of donors that has the nearest eligible ones on both
// sides of a mean, with their ties.
func around(donors []donor, mean, lower, upper float64, count int) []donor {
	within := func(i int) int { return int(indicator(lower <= donors[i].value && donors[i].value <= upper)) }
	from := sort.Search(len(donors), func(i int) bool { return donors[i].mean >= mean })
	to := from
	for found := 0; from > 0 && (found < count || donors[from-1].mean == donors[from].mean); from-- {
		found += within(from - 1)
	}
	for found := 0; to < len(donors) && (found < count || donors[to].mean == donors[to-1].mean); to++ {
		found += within(to)
	}
	stretch := slices.Clone(donors[from:to])
	if from > 0 {
		for i := range stretch {
			stretch[i].weight -= donors[from-1].weight
		}
	}
	return stretch
}

// match picks one of the nearest donors. Donors that tie with it are all as near,
// so the value comes from any of them, by its bootstrap weight: with categorical
// predictors that is what makes the draw proper.
func match(donors []donor, mean float64, count int, r *rand.Rand) float64 {
	above := sort.Search(len(donors), func(i int) bool { return donors[i].mean >= mean })
	below, chosen := above-1, 0
	for range 1 + r.IntN(min(count, len(donors))) {
		if above == len(donors) || below >= 0 && mean-donors[below].mean < donors[above].mean-mean {
			chosen, below = below, below-1
		} else {
			chosen, above = above, above+1
		}
	}
	tied := donors[chosen].mean
	if (chosen == 0 || donors[chosen-1].mean != tied) && (chosen == len(donors)-1 || donors[chosen+1].mean != tied) {
		return donors[chosen].value
	}
	first := sort.Search(chosen, func(i int) bool { return donors[i].mean >= tied })
	last := sort.Search(len(donors), func(i int) bool { return donors[i].mean > tied }) - 1
	start := 0.0
	if first > 0 {
		start = donors[first-1].weight
	}
	target := start + r.Float64()*(donors[last].weight-start)
	return donors[first+sort.Search(last-first, func(i int) bool { return donors[first+i].weight > target })].value
}
