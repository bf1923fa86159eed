package sampler

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Likelihood is that of an outcome in some rows, as a function of a covariate that is being drawn there.
// Rows are numbered as in the covariate's Sampler.
type Likelihood struct {
	// Linear returns the linear predictor η of each row at a value of the covariate, or NaN where that is
	// undefined. It takes many at a time, and a row may recur.
	Linear func(rows []int32, values []float64) ([]float64, error)
	// Log is a row's log-likelihood less its greatest. It is concave in η, and zero at Peak, which may be infinite.
	Log  func(i int32, eta float64) float64
	Peak func(i int32) float64
}

// Likelihoods are of several outcomes, and multiply.
type Likelihoods []Likelihood

func (all Likelihoods) linear(rows []int32, values []float64) (etas [][]float64, err error) {
	etas = make([][]float64, len(all))
	for k, l := range all {
		if etas[k], err = l.Linear(rows, values); err != nil {
			return nil, err
		}
	}
	return etas, nil
}

// log returns row i's, at the j-th of the linear predictors.
func (all Likelihoods) log(i int32, etas [][]float64, j int) (sum float64) {
	for k := range all {
		eta := etas[k][j]
		if math.IsNaN(eta) {
			return math.Inf(-1)
		}
		sum += all[k].Log(i, eta)
	}
	return sum
}

// OfGroups returns the likelihood of groups of rows that share one value. Its η is their log-likelihood itself.
func (all Likelihoods) OfGroups(members [][]int32) Likelihood {
	linear := func(groups []int32, values []float64) ([]float64, error) {
		var rows []int32
		var repeated []float64
		for j, group := range groups {
			rows = append(rows, members[group]...)
			for range members[group] {
				repeated = append(repeated, values[j])
			}
		}
		etas, err := all.linear(rows, repeated)
		if err != nil {
			return nil, err
		}
		sums, next := make([]float64, len(groups)), 0
		for j, group := range groups {
			for _, row := range members[group] {
				sums[j] += all.log(row, etas, next)
				next++
			}
		}
		return sums, nil
	}
	return Likelihood{Linear: linear, Log: func(_ int32, eta float64) float64 { return eta }, Peak: func(int32) float64 { return 0 }}
}

// Rejection draws from a density in proportion to a proposal's times some likelihoods (Bartlett, Seaman,
// White and Carpenter 2015).
//
// A row can go on rejecting for two reasons. If its outcome is unlikely whatever the value, as an early
// death is, the rejected values have even weights, and its value is resampled. If its outcome all but
// determines the value, they have not, and the value is searched for: see [Rejection.search].
type Rejection struct {
	// Propose draws for the i-th row, or reports that it cannot.
	Propose     func(i int) (float64, bool)
	Likelihoods Likelihoods
	// Limits are those of the values that a search may give the i-th row.
	Limits func(i int) (lower, upper float64)
	Random *rand.Rand
}

// Draw replaces the values of some rows, which are their current ones or NaN. It gives NaN where there can be none.
func (s Rejection) Draw(rows []int32, values []float64) error {
	const rowsAtOnce = 2048 // so that their proposals stay in the cache
	for first := 0; first < len(rows); first += rowsAtOnce {
		last := min(first+rowsAtOnce, len(rows))
		trials := make([]trial, last-first)
		pending := make([]*trial, len(trials))
		for j := range trials {
			trials[j] = newTrial(rows[first+j], values[first+j])
			pending[j] = &trials[j]
		}
		if err := s.settle(pending); err != nil {
			return err
		}
		for j := range trials {
			values[first+j] = trials[j].value
		}
	}
	return nil
}

// trial is one row's draw.
type trial struct {
	row            int32
	current, value float64
	done           bool
	// sum and squares are of the likelihoods that were offered, in units of exp(scale).
	scale, sum, squares float64
}

// offer adds a value, and keeps it as the row's with the chance that it has by its likelihood.
func (t *trial) offer(value, logLikelihood float64, r *rand.Rand) {
	const negligible = -40
	if !(logLikelihood-t.scale > negligible) {
		return
	}
	weight := 1.0
	if logLikelihood > t.scale {
		shrink := math.Exp(t.scale - logLikelihood)
		t.sum *= shrink
		t.squares *= shrink * shrink
		t.scale = logLikelihood
	} else {
		weight = math.Exp(logLikelihood - t.scale)
	}
	t.sum += weight
	t.squares += weight * weight
	if r.Float64()*t.sum < weight {
		t.value = value
	}
}

// isEven reports whether the likelihoods have an effective sample size that is enough to resample by.
func (t *trial) isEven() bool {
	const enough = 4
	return t.sum*t.sum > enough*t.squares
}

func (s Rejection) settle(pending []*trial) error {
	const mostAtOnce = 64
	accept := func(t *trial, value, logLikelihood float64) {
		if t.done = logLikelihood >= -s.Random.ExpFloat64(); t.done {
			t.value = value
		} else {
			t.offer(value, logLikelihood, s.Random)
		}
	}
	var even []*trial
	for tries := 1; tries <= mostAtOnce && len(pending) > 0; tries *= 2 {
		if err := s.try(pending, tries, false, accept); err != nil {
			return err
		}
		pending = slices.DeleteFunc(pending, func(t *trial) bool {
			if !t.done && t.isEven() {
				even = append(even, t)
			}
			return t.done || t.isEven()
		})
	}
	if err := s.resample(even); err != nil {
		return err
	}
	return s.search(pending)
}

// resample picks by likelihood among fresh proposals and the current value. With that among them it is a Markov
// step that leaves the right distribution as it is, however few they are (Andrieu, Doucet and Holenstein 2010).
func (s Rejection) resample(trials []*trial) error {
	const tries = 16
	for _, t := range trials {
		if math.IsNaN(t.current) { // One of the rejected values, which is nearly right.
			t.current = t.value
		}
		*t = newTrial(t.row, t.current)
	}
	return s.try(trials, tries, true, func(t *trial, value, logLikelihood float64) { t.offer(value, logLikelihood, s.Random) })
}

func newTrial(row int32, current float64) trial {
	return trial{row: row, current: current, value: math.NaN(), scale: math.Inf(-1)}
}

// try makes so many proposals for each row, and visits them until it is done. The first may be its current value.
func (s Rejection) try(pending []*trial, tries int, fromCurrent bool, visit func(t *trial, value, logLikelihood float64)) error {
	rows := make([]int32, 0, len(pending)*tries)
	values := make([]float64, 0, cap(rows))
	proposed := make([]*trial, 0, len(pending))
	for _, t := range pending {
		var ok bool
		if values, ok = s.propose(values, t.row, tries); !ok {
			t.value, t.done = math.NaN(), true
			continue
		}
		if fromCurrent {
			values[len(rows)] = t.current
		}
		proposed = append(proposed, t)
		for range tries {
			rows = append(rows, t.row)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	etas, err := s.Likelihoods.linear(rows, values)
	if err != nil {
		return err
	}
	for place, t := range proposed {
		for j := place * tries; j < (place+1)*tries && !t.done; j++ {
			visit(t, values[j], s.Likelihoods.log(t.row, etas, j))
		}
	}
	return nil
}

// propose appends so many proposals for a row, or none.
func (s Rejection) propose(values []float64, row int32, count int) ([]float64, bool) {
	start := len(values)
	for range count {
		value, ok := s.Propose(int(row))
		if !ok {
			return values[:start], false
		}
		values = append(values, value)
	}
	return values, true
}
