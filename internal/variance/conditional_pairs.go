package variance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
)

// Random intercepts correlate the filled rows of a cluster, so C1 gains a term for each pair of them:
//
//	Σ (1 + ρᵢⱼ) aᵢaⱼ' Cov(yᵢ, yⱼ | observed)      over i ≠ j
//
// The 1 is the error of prediction. The ρ is what filling hid from U, which is a quadratic form in the rows'
// influence values: ρᵢⱼ is the pair's coefficient in it. So the papers' factor 2 holds only for rows of one PSU.

// pairing is one part of ρ: sᵢsⱼ·factor for two rows in the same unit, and otherwise zero.
type pairing struct {
	unitOf []int32   // by the block's rows; nil if they are all in one
	scales []float64 // sᵢ; nil if all are 1
	factor float64
}

// pairings returns the parts of ρ for a block's rows.
func (m conditionalMeans) pairings(rows []int32) ([]pairing, error) {
	if m.design.Replicates() != nil {
		return replicatePairings(m.design.Uncalibrated(), rows), nil
	}
	whole := frame.Factor{Codes: make([]int32, m.filling.Base.Rows()), Values: []float64{0}}
	strata, err := m.divide(whole, m.spec.Strata)
	if err != nil {
		return nil, err
	}
	psus := frame.Factor{Codes: frame.Sequence(0, len(strata.Codes))}
	if m.spec.PSU != "" {
		if psus, err = m.divide(strata, m.spec.PSU); err != nil {
			return nil, err
		}
	}
	unsampled := func(row int) float64 { return 1 - m.design.Fraction(row) }
	pairings := stagePairings(unsampled, strata, psus.Codes, rows)
	if m.spec.SSU == "" || m.spec.FPC == "" {
		return pairings, nil
	}
	ssus, err := m.divide(psus, m.spec.SSU)
	if err != nil {
		return nil, err
	}
	unsampled = func(row int) float64 { return m.design.Fraction(row) * (1 - m.design.SSUFraction(row)) }
	return append(pairings, stagePairings(unsampled, psus, ssus.Codes, rows)...), nil
}

// divide splits some units by a column, if it has a name.
func (m conditionalMeans) divide(units frame.Factor, name string) (frame.Factor, error) {
	if name == "" {
		return units, nil
	}
	column, err := m.filling.Base.Column(name)
	if err != nil {
		return units, err
	}
	return frame.Cross(units.Codes, frame.FactorOf(column.Values())), nil
}

// stagePairings reads ρ off U = Σ (1 − f) n/(n − 1) Σ (z − z̄)², over the n PSUs of each stratum. It is 1 − f within
// a PSU, and −(1 − f)/(n − 1) between two of a stratum. A lone PSU has only the first, as its single rows do.
// A second stage adds the same for the SSUs of each PSU, with f(1 − g) in place of 1 − f as the share.
func stagePairings(share func(row int) float64, strata frame.Factor, psuOf, rows []int32) []pairing {
	counts := make([]float64, len(strata.Values))
	seen := make([]bool, len(psuOf))
	for row, psu := range psuOf {
		if !seen[psu] {
			seen[psu] = true
			counts[strata.Codes[row]]++
		}
	}
	ofPSUs, ofStrata := pairing{factor: 1}, pairing{factor: -1}
	for _, row := range rows {
		unsampled, centring := share(int(row)), 0.0
		if n := counts[strata.Codes[row]]; n > 1 {
			centring = unsampled / (n - 1)
		}
		ofPSUs.unitOf = append(ofPSUs.unitOf, psuOf[row])
		ofPSUs.scales = append(ofPSUs.scales, math.Sqrt(unsampled+centring))
		ofStrata.unitOf = append(ofStrata.unitOf, strata.Codes[row])
		ofStrata.scales = append(ofStrata.scales, math.Sqrt(centring))
	}
	return []pairing{ofPSUs, ofStrata}
}

// replicatePairings takes ρ as the correlation, over the replicates, of two rows' relative changes in weight.
// It is 1 for rows that the replicates keep together.
func replicatePairings(design *survey.Design, rows []int32) []pairing {
	weights := frame.Gather(design.Weights(), rows)
	lengths := make([]float64, len(rows))
	var pairings []pairing
	for _, replicate := range design.Replicates() {
		changes := frame.Gather(replicate, rows)
		floats.Sub(changes, weights)
		for i, change := range changes {
			lengths[i] += change * change
		}
		pairings = append(pairings, pairing{scales: changes, factor: 1})
	}
	for _, p := range pairings {
		for i, squared := range lengths {
			if squared > 0 {
				p.scales[i] /= math.Sqrt(squared)
			}
		}
	}
	return pairings
}

// addPairs adds to C1 the pairs of rows in a block that has random intercepts.
func (s *filledSums) addPairs(l *estimator.Linear, b *condmean.Block, hidden []pairing) {
	domainOf := rowsOf(b, l.Rows).Of
	for _, level := range b.Intercepts.Levels {
		cells := frame.Cross(domainOf, level.Clusters)
		for _, squares := range []bool{false, true} {
			z := loaded(l.Terms, b, level, squares)
			if z == nil {
				continue
			}
			pairing{factor: 1}.add(func(d int32) []float64 { return s.domains[d].Prediction }, z, cells, domainOf)
			for _, p := range hidden {
				p.add(func(d int32) []float64 { return s.domains[d].Hidden }, z, cells, domainOf)
			}
		}
	}
}

// loaded returns aᵢgᵢ for each term in one row after another, where g is a level's loading of eᵢ, or of eᵢ².
// It is nil if no term depends on that deviation.
func loaded(terms []estimator.Term, b *condmean.Block, level condmean.Level, squares bool) (z []float64) {
	for j, term := range terms {
		for _, partials := range term.Sensitivity.Within(b) {
			if partials.Deviation.IsProduct() != squares {
				continue
			}
			if z == nil {
				z = make([]float64, len(b.Rows)*len(terms))
			}
			for i, g := range level.Loadings(partials.Deviation) {
				z[i*len(terms)+j] += partials.A[i] * g
			}
		}
	}
	return z
}

// add adds Σ ρᵢⱼzᵢzⱼ' over the pairs within each cell to the lower triangle of its domain's matrix. Each row
// meets the sum of its cell's earlier rows, so the time is linear in the rows.
func (p pairing) add(matrixOf func(domain int32) []float64, z []float64, cells frame.Factor, domainOf []int32) {
	if p.unitOf != nil {
		cells = frame.Cross(p.unitOf, cells)
	}
	k := len(z) / len(domainOf)
	sums := make([]float64, len(cells.Values)*k)
	for i, cell := range cells.Codes {
		scale := 1.0
		if p.scales != nil {
			scale = p.scales[i]
		}
		if cell < 0 || scale == 0 {
			continue
		}
		own, earlier, matrix := z[i*k:][:k], sums[int(cell)*k:][:k], matrixOf(domainOf[i])
		for a := range own {
			for b := range a + 1 {
				matrix[a*k+b] += p.factor * scale * (own[a]*earlier[b] + earlier[a]*own[b])
			}
		}
		floats.AddScaled(earlier, scale, own)
	}
}
