package models

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
)

// Scores returns the influence of each row on the coefficients as two factors, which need no storage for every
// row and term: that of the i-th row is bread · score(i). The score is sᵢ = xᵢwᵢ(yᵢ − μᵢ)μ'ᵢ/V(μᵢ), and the bread
// is (X'WX)⁻¹, both with the numeric columns moved to about their means, which keeps the digits of Σsᵢsᵢ'.
//
// score lists the entries other than the dummies' zeros, by the model's terms, in slices that it reuses. The
// matrix must be the one that was fitted, and y and the weights have an entry for each selected row.
func (p *Predictor) Scores(
	y, weights []float64,
) (bread [][]float64, score func(i int32) (terms []int32, values []float64), err error) {
	m := p.model
	if _, ok := p.family.(link); !ok || m.meanWeight == 0 {
		return nil, nil, fault.New(fault.Unsupported, "", "only a model with one mean, as Fit returned it, has scores")
	}
	if len(y) != p.x.Rows() || len(weights) != len(y) {
		return nil, nil, fault.New(fault.InvalidData, "", "the scores need %d outcomes and weights", p.x.Rows())
	}
	s := &sparseScores{
		x:         p.x,
		shifts:    p.x.roughMeans(),
		kept:      slices.Repeat([]int32{-1}, len(p.x.names)),
		residuals: p.etaScores(y, weights),
	}
	for term, column := range p.columns {
		s.kept[column] = int32(term)
	}
	bread = m.Covariance()
	for _, row := range bread {
		if m.Dispersion > 0 { // Otherwise Γ is zero.
			floats.Scale(1/m.Dispersion/m.meanWeight, row)
		}
		for term, column := range p.columns { // The intercept's score stands for what the shifts took out.
			row[0] += s.shifts[column] * row[term]
		}
	}
	return bread, s.of, nil
}

// etaScores returns wᵢ(yᵢ − μᵢ)μ'ᵢ/V(μᵢ), each row's score for its linear predictor.
func (p *Predictor) etaScores(y, weights []float64) []float64 {
	family := p.family.(link)
	other, isNonCanonical := p.family.(nonCanonical)
	scores := p.Linear(p.Fitted(), 0)
	for i, eta := range scores {
		scores[i] = weights[i] * (y[i] - family.mean(eta))
		if isNonCanonical {
			scores[i] *= other.scoreFactor(eta)
		}
	}
	return scores
}

type sparseScores struct {
	x         *Matrix
	shifts    []float64 // by column
	kept      []int32   // each column's place among the model's terms; negative if it is aliased
	residuals []float64 // by selected row

	terms  []int32
	values []float64
}

func (s *sparseScores) of(i int32) (terms []int32, values []float64) {
	row, residual := s.x.rows.Numbers()[i], s.residuals[i]
	terms, values = s.terms[:0], s.values[:0]
	first := 0
	for t := range s.x.terms {
		term := &s.x.terms[t]
		code := 0
		if term.Codes != nil {
			code = int(term.Codes[row])
		}
		if column := first + code; code >= 0 && s.kept[column] >= 0 {
			terms = append(terms, s.kept[column])
			values = append(values, residual*(term.value(row)-s.shifts[column]))
		}
		first += len(term.Names)
	}
	if cap(terms) > cap(s.terms) {
		s.terms, s.values = terms, values
	}
	return terms, values
}
