package survival

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// partial is Cox's weighted log partial likelihood with Efron's (1977) approximation for ties:
//
//	ℓ(β) = Σ wᵢδᵢηᵢ − Σⱼ w̄ⱼ Σₖ log(S₀ − (k/d)·E₀),   k = 0, ..., d − 1,
//
// where ηᵢ = xᵢ'β + offsetᵢ, S₀ sums wᵢ·exp(ηᵢ) over the rows at risk at the j-th event time, E₀ sums it over that time's d
// events, and w̄ⱼ is their mean weight. S₁ and E₁ are the same sums with a factor xᵢ.
type partial struct {
	events  []eventTime
	p       int
	x       []float64 // centred, by rows in order of time
	weights []float64 // in that order
	offset  []float64 // likewise, or nil

	// The rest is what evaluate found.
	eta   []float64
	risks []float64 // exp(ηᵢ − shift), with the shift of the last risk set that the row is in
	sets  []riskSet
	sums  []float64 // S₁ and E₁ of each set

	logLikelihood float64
	score         []float64
	information   []float64 // p × p by rows; only the lower triangle is set
	squares       []float64 // its diagonal before the means are taken out, which sets the size of its rounding
}

// riskSet has the sums over Efron's d steps at one event time, with f = k/d and the denominator D = S₀ − f·E₀.
type riskSet struct {
	// shift is the largest η in the set. It is taken from each before exp, which then cannot overflow.
	shift  float64
	weight float64    // of the events
	first  [2]float64 // w̄·Σ 1/D and w̄·Σ f/D
	second [3]float64 // w̄·Σ 1/D², w̄·Σ f/D² and w̄·Σ f²/D²
}

func newPartial(f *FollowUp, x []float64, p int, weights []float64) *partial {
	return &partial{
		events: f.events, p: p, x: x, weights: weights, offset: f.offset,
		eta:         make([]float64, len(weights)),
		risks:       make([]float64, len(weights)),
		sets:        make([]riskSet, len(f.events)),
		sums:        make([]float64, 2*p*len(f.events)),
		score:       make([]float64, p),
		information: make([]float64, p*p),
		squares:     make([]float64, p),
	}
}

func (l *partial) row(i int) []float64 { return l.x[i*l.p:][:l.p] }

func (l *partial) sumsOf(j int) (s1, e1 []float64) {
	both := l.sums[2*j*l.p:]
	return both[:l.p], both[l.p:][:l.p]
}

// evaluate finds the likelihood and its two derivatives, in one pass back through time and one forward.
func (l *partial) evaluate(beta []float64) {
	l.predict(beta)
	l.sumRiskSets()
	l.differentiate()
}

func (l *partial) predict(beta []float64) {
	for i := range l.eta {
		l.eta[i] = floats.Dot(l.row(i), beta)
	}
	if l.offset != nil {
		floats.Add(l.eta, l.offset)
	}
}

func (l *partial) sumRiskSets() {
	l.logLikelihood = 0
	s0, shift := 0.0, math.Inf(-1)
	running := make([]float64, l.p)
	for j, at := range slices.Backward(l.events) {
		if largest := slices.Max(l.eta[at.first:at.next]); largest > shift {
			factor := math.Exp(shift - largest)
			s0 *= factor
			floats.Scale(factor, running)
			shift = largest
		}
		set := riskSet{shift: shift}
		s1, e1 := l.sumsOf(j)
		clear(e1)
		s0 += l.addRows(running, at.censored, at.next, shift)
		e0 := l.addRows(e1, at.first, at.censored, shift)
		s0 += e0
		floats.Add(running, e1)
		copy(s1, running)
		for i := at.first; i < at.censored; i++ {
			set.weight += l.weights[i]
			l.logLikelihood += l.weights[i] * (l.eta[i] - shift)
		}
		if set.weight != 0 {
			l.logLikelihood -= set.addSteps(s0, e0, at.ties)
		}
		l.sets[j] = set
	}
}

// addRows sets some rows' risks, adds their w·risk·x to a sum, and returns the total of their w·risk.
func (l *partial) addRows(sum []float64, from, to int, shift float64) (total float64) {
	for i := from; i < to; i++ {
		l.risks[i] = math.Exp(l.eta[i] - shift)
		weighted := l.weights[i] * l.risks[i]
		total += weighted
		floats.AddScaled(sum, weighted, l.row(i))
	}
	return total
}

// addSteps takes the sums over Efron's steps, and returns w̄·Σ log D.
func (s *riskSet) addSteps(s0, e0 float64, ties int) (logs float64) {
	meanWeight := s.weight / float64(ties)
	for k := range ties {
		f := float64(k) / float64(ties)
		denominator := s0 - f*e0
		logs += meanWeight * math.Log(denominator)
		step := meanWeight / denominator
		s.first[0] += step
		s.first[1] += step * f
		step /= denominator
		s.second[0] += step
		s.second[1] += step * f
		s.second[2] += step * f * f
	}
	return logs
}

// rescaling carries a cumulative hazard from the shift of the set before to that of the j-th.
func (l *partial) rescaling(j int) float64 {
	if j == 0 || l.sets[j].shift == l.sets[j-1].shift {
		return 1
	}
	return math.Exp(l.sets[j].shift - l.sets[j-1].shift)
}

// differentiate uses each row's expected number of events eᵢ, its risk times the hazard that it was exposed to.
// The score is Σ wᵢ(δᵢ − eᵢ)xᵢ, and the information is Σ wᵢeᵢxᵢxᵢ' − Σⱼ w̄ⱼ Σₖ x̄x̄', with x̄ = (S₁ − f·E₁)/D.
func (l *partial) differentiate() {
	clear(l.score)
	clear(l.information)
	information := blas64.Symmetric{Uplo: blas.Lower, N: l.p, Stride: l.p, Data: l.information}
	vector := func(values []float64) blas64.Vector { return blas64.Vector{N: l.p, Inc: 1, Data: values} }
	hazard := 0.0
	for j, at := range l.events {
		set := &l.sets[j]
		hazard = hazard*l.rescaling(j) + set.first[0]
		for i := at.first; i < at.next; i++ {
			observed, expected := 0.0, l.risks[i]*hazard
			if i < at.censored {
				observed = 1
				expected -= l.risks[i] * set.first[1]
			}
			floats.AddScaled(l.score, l.weights[i]*(observed-expected), l.row(i))
			blas64.Syr(l.weights[i]*expected, vector(l.row(i)), information)
		}
	}
	for a := range l.squares {
		l.squares[a] = l.information[a*l.p+a]
	}
	for j, set := range l.sets {
		s1, e1 := l.sumsOf(j)
		blas64.Syr(-set.second[0], vector(s1), information)
		if l.events[j].ties > 1 {
			blas64.Syr2(set.second[1], vector(s1), vector(e1), information)
			blas64.Syr(-set.second[2], vector(e1), information)
		}
	}
}

// eachScoreResidual visits the derivative of the score by each row's weight, uᵢ = ∫ (xᵢ − x̄) dMᵢ, where Mᵢ is the
// row's events less those expected (Lin and Wei 1989; Binder 1992). It skips the rows that leave before any event.
func (l *partial) eachScoreResidual(visit func(i int, residual []float64)) {
	hazard := 0.0
	moment := make([]float64, l.p) // ∫ x̄ dH
	residual := make([]float64, l.p)
	for j, at := range l.events {
		set := &l.sets[j]
		s1, e1 := l.sumsOf(j)
		factor := l.rescaling(j)
		hazard = hazard*factor + set.first[0]
		for a := range moment {
			moment[a] = moment[a]*factor + set.second[0]*s1[a] - set.second[1]*e1[a]
		}
		for i := at.first; i < at.next; i++ {
			for a, x := range l.row(i) {
				residual[a] = -l.risks[i] * (x*hazard - moment[a])
				if i < at.censored && set.weight != 0 {
					mean := (set.first[0]*s1[a] - set.first[1]*e1[a]) / set.weight
					// One of d tied events is at risk for only 1 − f of the k-th step.
					spared := x*set.first[1] - (set.second[1]*s1[a] - set.second[2]*e1[a])
					residual[a] += x - mean + l.risks[i]*spared
				}
			}
			visit(i, residual)
		}
	}
}
