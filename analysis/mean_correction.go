package analysis

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/models"
)

// fillingSums holds combine.Filling for every pair of terms.
type fillingSums struct{ prediction, hidden, parameter []float64 }

// addCorrections finds the sums behind C1 and C2 for every domain (Schafer and
// Schenker 2000, equations 14 and 15; weighted, equations 18 and 19 of their
// survey paper).
func (s *sample) addCorrections(a *answer, l *linear) error {
	if s.result.Rule != combine.RuleConditionalMean {
		return nil
	}
	k := len(l.terms)
	for d := range a.domains {
		a.domains[d].filling = &fillingSums{make([]float64, k*k), make([]float64, k*k), make([]float64, k*k)}
	}
	for _, b := range s.filling.blocks {
		parts, groups := make([]sensitivity, k), make([]int32, len(b.rows))
		for i, row := range b.rows {
			groups[i] = l.rows.of[row]
		}
		gradients := make([][]gradient, k)
		for j, term := range l.terms {
			parts[j] = slices.DeleteFunc(slices.Clone(term.sensitivity), func(p part) bool { return p.block != b })
			var err error
			if gradients[j], err = s.gradientsOf(b, parts[j], groups, l.rows.whole); err != nil {
				return err
			}
		}
		for i := range k {
			for j := range i + 1 {
				s.addPrediction(a, i*k+j, b, parts[i], parts[j], groups)
				for d := 0; d < len(a.domains) && gradients[i] != nil && gradients[j] != nil; d++ {
					a.domains[d].filling.parameter[i*k+j] += b.parameterCovariance(gradients[i][d], gradients[j][d], parts[i], parts[j])
				}
			}
		}
	}
	for _, domain := range a.domains {
		for _, matrix := range [][]float64{domain.filling.prediction, domain.filling.hidden, domain.filling.parameter} {
			for at := range matrix {
				matrix[at] = matrix[max(at/k, at%k)*k+min(at/k, at%k)]
			}
		}
	}
	return nil
}

func (s *sample) addPrediction(a *answer, at int, b *block, first, second sensitivity, groups []int32) {
	for _, f := range first {
		for _, g := range second {
			for i, d := range groups {
				if d >= 0 {
					covariance, sums := f.a[i]*g.a[i]*b.law.covariance(i, f.feature, g.feature), a.domains[d].filling
					sums.prediction[at] += covariance
					sums.hidden[at] += (1 - s.design.Fraction(int(b.rows[i]))) * covariance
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
