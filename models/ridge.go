package models

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

func isNoPrecision(precision float64) bool { return !(precision >= 0) || math.IsInf(precision, 1) }

// ridgeRegression is the conjugate posterior of the normal family, from the cross-products of X and
// y − start. With Λ the ridge and A = X'X + Λ, it has β̂ = A⁻¹X'y and Γ = σ̂²A⁻¹. σ̂² is the residual
// sum of squares over n − tr(A⁻¹X'X), the rows less the effective number of coefficients.
func (p *problem) ridgeRegression(gram *kernel.Gram, columns []int, start []float64) *Model {
	ridge := p.options.Ridge
	f := newFactor(func(i, j int) float64 {
		if i == j {
			return gram.At(i, i) + ridge[i]
		}
		return gram.At(i, j)
	}, columns)
	beta, explained := f.solve(p.score(gram))
	outcome := len(p.x.names)
	rss := gram.At(outcome, outcome) - explained
	effective := float64(len(f.columns))
	for k, j := range f.columns {
		rss -= ridge[j] * beta[j] * beta[j]
		for _, row := range f.inverse[k:] {
			effective -= ridge[j] * row[k] * row[k]
		}
	}
	floats.Add(beta[:len(start)], start)
	return p.model(Normal, 1, beta, f, max(rss, 0)/(float64(p.rows)-effective))
}

// climbRidge finds the posterior mode under Options.Ridge.
func (n *newton) climbRidge() (*Model, error) {
	start, previous := n.resume(n.likelihood), n.options.Start
	if start != nil && len(previous.scales) == len(previous.Terms) {
		// Nothing was aliased, and the prior would keep the fit finite if something now is.
		n.setBasis(basis{columns: previous.columnsIn(n.x), scales: previous.scales})
	} else {
		b, err := n.newBasis()
		if err != nil {
			return nil, err
		}
		n.setBasis(b)
		if start == nil || !slices.Equal(previous.columnsIn(n.x), b.columns) {
			start = n.start
		}
	}
	n.prior = &prior{
		equations: n.equations,
		slopes:    n.options.Ridge,
		means:     make([]float64, len(n.options.Ridge)),
		symmetric: n.equations > 1,
	}
	resumed := &start[0] != &n.start[0]
	if resumed {
		if err := n.headStart(start); err != nil {
			return nil, err
		}
	}
	m, err := n.climb(start)
	if errors.Is(err, errNoMaximum) && resumed {
		return n.climb(n.start)
	}
	return m, err
}

// addSymmetric is addTo for K classes and the penalty ½λ Σₖ (βₖ − β̄)² on each column, where the
// baseline's βₖ is zero. Its precision is λ(I − 11'/K).
func (p *prior) addSymmetric(s surface, theta []float64) surface {
	width, classes := len(p.slopes), float64(p.equations+1)
	for j, precision := range p.slopes {
		mean := 0.0
		for equation := range p.equations {
			mean += theta[equation*width+j] / classes
		}
		for equation := range p.equations {
			at := equation*width + j
			pull := precision * (theta[at] - mean)
			s.score[at] -= pull
			s.logLikelihood -= pull * theta[at] / 2
		}
	}
	information := s.information
	s.information = func(i, j int) float64 {
		switch precision := p.slopes[i%width]; {
		case i == j:
			return information(i, j) + precision*(1-1/classes)
		case i%width == j%width:
			return information(i, j) - precision/classes
		}
		return information(i, j)
	}
	return s
}
