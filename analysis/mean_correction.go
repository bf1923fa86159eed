package analysis

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/models"
)

// fillingSums holds combine.Filling for every pair of terms.
type fillingSums struct{ prediction, hidden, parameter []float64 }

// corrections holds the sums over filled rows behind C1 and C2 (Schafer and Schenker 2000,
// equations 14 and 15; weighted, equations 18 and 19 of their survey paper).
type corrections struct {
	domains []fillingSums
	blocks  []blockGradients
}

type blockGradients struct {
	block     *block
	parts     []sensitivity // by term
	gradients [][]gradient  // by term and domain
}

// corrections returns nil if the rule has none.
func (s *sample) corrections(l *linear) (c *corrections, err error) {
	if s.filling == nil || s.result.Rule != combine.RuleConditionalMean {
		return nil, nil
	}
	k := len(l.terms)
	c = &corrections{domains: make([]fillingSums, len(s.domains.keys))}
	for d := range c.domains {
		c.domains[d] = fillingSums{make([]float64, k*k), make([]float64, k*k), make([]float64, k*k)}
	}
	for _, b := range s.filling.blocks {
		own, groups := blockGradients{b, make([]sensitivity, k), make([][]gradient, k)}, make([]int32, len(b.rows))
		for i, row := range b.rows {
			groups[i] = l.rows.of[row]
		}
		for i, term := range l.terms {
			own.parts[i] = slices.DeleteFunc(slices.Clone(term.sensitivity), func(p part) bool { return p.block != b })
			if own.gradients[i], err = s.gradientsOf(b, own.parts[i], groups, l.rows.whole); err != nil {
				return nil, err
			}
			for j := range i + 1 {
				s.addPrediction(c, i*k+j, b, own.parts[i], own.parts[j], groups)
			}
		}
		c.blocks = append(c.blocks, own)
	}
	return c, nil
}

// add takes in the sums over other rows.
func (c *corrections) add(other *corrections) {
	for d, sums := range other.domains {
		floats.Add(c.domains[d].prediction, sums.prediction)
		floats.Add(c.domains[d].hidden, sums.hidden)
	}
	for b, own := range other.blocks {
		for j, gradients := range own.gradients {
			for d, g := range gradients {
				sum := c.blocks[b].gradients[j][d]
				floats.Add(sum.dispersions, g.dispersions)
				for model, whitened := range g.whitened {
					floats.Add(sum.whitened[model], whitened)
				}
			}
		}
	}
}

// applyTo completes the sums with D'ΓD, and gives them to the answer's domains.
func (c *corrections) applyTo(a *answer) {
	for d := 0; c != nil && d < len(c.domains); d++ {
		sums, k := &c.domains[d], len(a.terms)
		for _, b := range c.blocks {
			for at := range sums.parameter {
				if i, j := at/k, at%k; j <= i && b.gradients[i] != nil && b.gradients[j] != nil {
					sums.parameter[at] += b.block.parameterCovariance(b.gradients[i][d], b.gradients[j][d], b.parts[i], b.parts[j])
				}
			}
		}
		for _, matrix := range [][]float64{sums.prediction, sums.hidden, sums.parameter} {
			for at := range matrix {
				matrix[at] = matrix[max(at/k, at%k)*k+min(at/k, at%k)]
			}
		}
		a.domains[d].filling = sums
	}
}

func (s *sample) addPrediction(c *corrections, at int, b *block, first, second sensitivity, groups []int32) {
	for _, f := range first {
		for _, g := range second {
			for i, d := range groups {
				if d >= 0 {
					covariance, sums := f.a[i]*g.a[i]*b.law.covariance(i, f.feature, g.feature), &c.domains[d]
					if sums.prediction[at] += covariance; s.layout.FPC != "" {
						covariance *= 1 - s.design.Fraction(int(b.rows[i]))
					}
					sums.hidden[at] += covariance
				}
			}
		}
	}
}

// gradient is D in one domain.
type gradient struct {
	// whitened has LD for each of the block's models: one, or one for each normal variable.
	whitened [][]float64
	// dispersions has, for each part of the sensitivity, the derivative with respect to its φ.
	dispersions []float64
}

// gradientsOf returns nil if the term does not depend on the block, or that has no model.
func (s *sample) gradientsOf(b *block, parts sensitivity, groups []int32, whole bool) ([]gradient, error) {
	if len(parts) == 0 || b.quantities[0].predictor == nil {
		return nil, nil
	}
	gradients, slopes := make([]gradient, len(s.domains.keys)), make([][]float64, len(b.quantities))
	for equation := range slopes {
		slopes[equation] = make([]float64, len(b.rows))
	}
	for d := range gradients {
		gradients[d].dispersions = make([]float64, len(parts))
	}
	for p, part := range parts {
		for i, d := range groups {
			if d < 0 {
				continue
			}
			if b.law.etaSlopes(slopes, i, part.feature, part.a[i]); part.feature.second != alone {
				gradients[d].dispersions[p] += part.a[i] * b.law.dispersionSlope(i, part.feature)
			}
		}
	}
	equationsEach := len(slopes)
	if _, separate := b.law.(*normalLaw); separate {
		equationsEach = 1
	}
	if whole {
		groups = nil
	}
	for first := 0; first < len(slopes); first += equationsEach {
		predictor := b.quantities[first].predictor
		sums, err := predictor.Gradients(s.ctx, slopes[first:first+equationsEach], groups, len(gradients), models.Options{Threads: s.options.Threads})
		if err != nil {
			return nil, err
		}
		for d, sum := range sums {
			gradients[d].whitened = append(gradients[d].whitened, predictor.Whiten(sum))
		}
	}
	return gradients, nil
}

// parameterCovariance is D₁'ΓD₂. Normal variables that share their predictors have
// Γ = Σ ⊗ (X'X)⁻¹, so their whitened gradients correlate as their residuals do.
func (b *block) parameterCovariance(x, y gradient, ofX, ofY sensitivity) float64 {
	covariance := 0.0
	for i, u := range x.whitened {
		for j, v := range y.whitened {
			correlation := 1.0
			if joint, ok := b.law.(*normalLaw); ok {
				correlation = joint.correlation(i, j)
			}
			covariance += correlation * floats.Dot(u, v)
		}
	}
	for p, f := range ofX {
		for q, g := range ofY {
			if f.feature.second != alone && g.feature.second != alone {
				covariance += x.dispersions[p] * y.dispersions[q] * b.law.dispersionCovariance(f.feature, g.feature)
			}
		}
	}
	return covariance
}
