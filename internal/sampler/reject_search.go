package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// stretch is an interval of a covariate's values, over which its proposal is taken to be even and each
// linear predictor monotone.
type stretch struct {
	from, to knot
	logMass  float64 // under the proposal
	logBound float64 // of the likelihood
}

// knot is a value, and its place j among some linear predictors.
type knot struct {
	value float64
	etas  [][]float64
	j     int
}

// envelope is a step function above one row's posterior density.
type envelope struct {
	*trial
	stretches []stretch
	picked    int
}

// search is adaptive rejection (Gilks and Wild 1992) from a histogram of each row's proposals. A stretch is
// picked by its mass times its greatest likelihood, and split wherever a value in it is rejected. So the
// work grows only with the log of how narrow the likelihood is, and every mode is found.
func (s Rejection) search(pending []*trial) error {
	const mostRounds = 300 // By then the picked stretch is as short as rounding, and its value stands.
	envelopes, err := s.newEnvelopes(pending)
	for round := 0; err == nil && round < mostRounds; round++ {
		envelopes = slices.DeleteFunc(envelopes, func(e *envelope) bool { return e.done || !s.pickValue(e) })
		if len(envelopes) == 0 {
			break
		}
		err = s.acceptOrSplit(envelopes)
	}
	return err
}

func (s Rejection) newEnvelopes(pending []*trial) ([]*envelope, error) {
	if len(pending) == 0 {
		return nil, nil
	}
	var rows []int32
	var values []float64
	envelopes := make([]*envelope, len(pending))
	for place, t := range pending {
		stretches := s.histogram(t)
		envelopes[place] = &envelope{trial: t, stretches: stretches}
		enter := func(k *knot) {
			if last := len(rows) - 1; last < 0 || rows[last] != t.row || values[last] != k.value {
				rows = append(rows, t.row)
				values = append(values, k.value)
			}
			k.j = len(rows) - 1
		}
		for k := range stretches {
			enter(&stretches[k].from)
			enter(&stretches[k].to)
		}
	}
	etas, err := s.Likelihoods.linear(rows, values)
	if err != nil {
		return nil, err
	}
	for _, e := range envelopes {
		for k := range e.stretches {
			part := &e.stretches[k]
			part.from.etas, part.to.etas = etas, etas
			s.setBound(e.row, part)
		}
	}
	return envelopes, nil
}

const histogramDraws = 256

// histogramRanks are the order statistics that bound the bins, closer in the tails.
var histogramRanks = []int{0, 2, 6, 14, 26, 42, 62, 83, 105, 128, 150, 172, 193, 213, 229, 241, 249, 253, 255}

// histogram approximates a row's proposal. One with few values keeps them as points, with the current value.
func (s Rejection) histogram(t *trial) (stretches []stretch) {
	const fewValues = 40
	add := func(from, to, count float64) {
		stretches = append(stretches, stretch{from: knot{value: from}, to: knot{value: to}, logMass: math.Log(count)})
	}
	draws, ok := s.propose(make([]float64, 0, histogramDraws), t.row, histogramDraws)
	if !ok {
		return nil
	}
	slices.Sort(draws)
	if distinct := slices.Compact(slices.Clone(draws)); len(distinct) <= fewValues {
		for _, value := range distinct {
			add(value, value, float64(floats.Count(func(draw float64) bool { return draw == value }, draws)))
		}
		if !math.IsNaN(t.current) {
			add(t.current, t.current, 1)
		}
		return stretches
	}
	for k, rank := range histogramRanks[1:] {
		add(draws[histogramRanks[k]], draws[rank], float64(rank-histogramRanks[k]))
	}
	// Beyond the extreme draws lies the mass of one more. It falls off as a normal's would from 2.7 deviations.
	const steps, step, start = 12, 0.3, 2.7
	lower, upper := s.Limits(int(t.row))
	sd := stat.StdDev(draws, nil)
	for _, tail := range []struct{ end, unit float64 }{{draws[0], -sd}, {draws[len(draws)-1], sd}} {
		for k := range steps {
			near, far := step*float64(k), step*float64(k+1)
			from := tail.end + near*tail.unit
			to := min(max(tail.end+far*tail.unit, lower), upper)
			share := (to - from) / (step * tail.unit) // that is within the limits
			if share <= 0 {
				break
			}
			add(from, to, share*normalMass(start+near, start+far)/normalMass(start, math.Inf(1)))
		}
	}
	return stretches
}

func (s Rejection) setBound(row int32, part *stretch) {
	part.logBound = 0
	for k, l := range s.Likelihoods {
		a, b := part.from.etas[k][part.from.j], part.to.etas[k][part.to.j]
		switch {
		case math.IsNaN(a) && math.IsNaN(b):
			part.logBound = math.Inf(-1)
		case !math.IsNaN(a + b): // With one end undefined, η could reach anything.
			part.logBound += l.Log(row, min(max(l.Peak(row), min(a, b)), max(a, b)))
		}
	}
}

// pickValue draws from the envelope, and reports false if that is zero everywhere.
func (s Rejection) pickValue(e *envelope) bool {
	weights := make([]float64, len(e.stretches))
	greatest := math.Inf(-1)
	for k, part := range e.stretches {
		weights[k] = part.logMass + part.logBound
		greatest = max(greatest, weights[k])
	}
	for k, log := range weights {
		weights[k] = math.Exp(log - greatest)
	}
	if e.picked = pick(weights, s.Random); e.picked < 0 {
		e.value = math.NaN()
		return false
	}
	part := e.stretches[e.picked]
	e.value = part.from.value + s.Random.Float64()*(part.to.value-part.from.value)
	return true
}

func (s Rejection) acceptOrSplit(envelopes []*envelope) error {
	rows, values := make([]int32, len(envelopes)), make([]float64, len(envelopes))
	for j, e := range envelopes {
		rows[j], values[j] = e.row, e.value
	}
	etas, err := s.Likelihoods.linear(rows, values)
	if err != nil {
		return err
	}
	for j, e := range envelopes {
		left := &e.stretches[e.picked]
		share := (e.value - left.from.value) / (left.to.value - left.from.value)
		// A value above the bound shows that η turns within the stretch, which is then split too.
		excess := s.Likelihoods.log(e.row, etas, j) - left.logBound
		if e.done = !(0 < share && share < 1) || excess <= 1e-9 && excess >= -s.Random.ExpFloat64(); e.done {
			continue
		}
		right := *left
		left.to = knot{e.value, etas, j}
		right.from = left.to
		left.logMass += math.Log(share)
		right.logMass += math.Log1p(-share)
		s.setBound(e.row, left)
		s.setBound(e.row, &right)
		e.stretches = append(e.stretches, right)
	}
	return nil
}
