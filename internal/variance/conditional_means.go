package variance

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/models"
)

var byConditionalMeans = descriptor{
	applies: func(s Setting) bool { return s.Rule == combine.RuleConditionalMean },
	needs:   Needs{Estimator: estimator.Needs{ExactDerivative: true}},
	open: func(data Data, base Method) Method {
		if data.Filling == nil {
			return base
		}
		return conditionalMeans{base, data.Filling, data.Design, data.spec, data.Threads}
	},
}

// conditionalMeans adds to the naive covariance U the corrections of Schafer and Schenker (2000, equations 14
// and 15; weighted, equations 18 and 19 of their survey paper). With aᵢ = ∂Q̂/∂yᵢ, over the filled rows:
//
//	C1 = Σ (2 − fᵢ) aᵢaᵢ'σᵢ²      C2 = D'ΓD      D = Σ (∂μᵢ/∂θ) aᵢ'
//
// It assumes that the imputation model is right. The papers have the factor 2. Half of it is the part of U that
// filling hid, which shrinks with the sampling fraction fᵢ as U does. With two stages that is the product
// of their fractions f and g, since a row's own square has the factor (1 − f) + f(1 − g) in U.
// Random intercepts add a term for each [pairing].
type conditionalMeans struct {
	base    Method
	filling *condmean.Filling
	design  *survey.Design
	spec    survey.Spec
	threads int
}

// Corrections holds [combine.Filling] for every pair of terms: C1 is Prediction + Hidden, and C2 is Parameter.
type Corrections struct{ Prediction, Hidden, Parameter []float64 }

func (m conditionalMeans) Covariances(ctx context.Context, l *estimator.Linear, request Request) ([]Covariance, error) {
	covariances, err := m.base.Covariances(ctx, l, request)
	if err != nil {
		return nil, err
	}
	sums, err := sumFilledRows(ctx, l, m.filling, m.design, m.threads)
	if err != nil {
		return nil, err
	}
	for _, b := range m.filling.Blocks {
		if b.Intercepts == nil {
			continue
		}
		hidden, err := m.pairings(b.Rows)
		if err != nil {
			return nil, err
		}
		sums.addPairs(l, b, hidden)
	}
	sums.correct(covariances)
	return covariances, nil
}

// filledSums holds what is a sum over the filled rows: C1 in its lower triangle, and D.
type filledSums struct {
	k       int
	domains []Corrections
	blocks  []blockSums
}

type blockSums struct {
	distribution  condmean.Distribution
	sensitivities []condmean.Sensitivity // by term
	gradients     [][]gradient           // by term and domain; nil for a term that has no C2 from the block
}

// gradient is D for one term in one domain.
type gradient struct {
	// whitened has LD, where Γ = L'L, for each of the block's models.
	whitened [][]float64
	// dispersions has, for each entry of the sensitivity, the derivative with respect to its φ.
	dispersions []float64
}

// sumFilledRows takes sampling fractions from the design, which may be nil.
func sumFilledRows(
	ctx context.Context, l *estimator.Linear, filling *condmean.Filling, design *survey.Design, threads int,
) (_ *filledSums, err error) {
	k := len(l.Terms)
	sums := &filledSums{k: k, domains: make([]Corrections, l.Rows.Count)}
	for d := range sums.domains {
		sums.domains[d] = Corrections{make([]float64, k*k), make([]float64, k*k), make([]float64, k*k)}
	}
	for _, b := range filling.Blocks {
		rows := rowsOf(b, l.Rows)
		own := blockSums{b.Distribution, make([]condmean.Sensitivity, k), make([][]gradient, k)}
		for i, term := range l.Terms {
			own.sensitivities[i] = term.Sensitivity.Within(b)
			if own.gradients[i], err = gradientsOf(ctx, b, own.sensitivities[i], rows, threads); err != nil {
				return nil, err
			}
			for j := range i + 1 {
				for _, f := range own.sensitivities[i] {
					for _, g := range own.sensitivities[j] {
						sums.addC1(i*k+j, f, g, rows.Of, design)
					}
				}
			}
		}
		sums.blocks = append(sums.blocks, own)
	}
	return sums, nil
}

// rowsOf returns the domains of a block's rows.
func rowsOf(b *condmean.Block, all *estimator.Rows) *estimator.Rows {
	rows := &estimator.Rows{Of: make([]int32, len(b.Rows)), Count: all.Count, Whole: all.Whole}
	for i, row := range b.Rows {
		rows.Of[i] = all.Of[row]
	}
	return rows
}

// addC1 adds to one entry the part that comes from two deviations of a block.
func (s *filledSums) addC1(at int, f, g condmean.Partials, domainOf []int32, design *survey.Design) {
	b := f.Block
	fpc := design != nil && design.Fraction(0) > 0 // Either every stratum has a fraction, or none does.
	for i, d := range domainOf {
		if d < 0 {
			continue
		}
		covariance := f.A[i] * g.A[i] * b.Distribution.Covariance(i, f.Deviation, g.Deviation)
		sums := &s.domains[d]
		sums.Prediction[at] += covariance
		if fpc {
			covariance *= 1 - design.Fraction(int(b.Rows[i]))*design.SSUFraction(int(b.Rows[i]))
		}
		sums.Hidden[at] += covariance
	}
}

// gradientsOf returns D in each domain, or nil if the term does not depend on the block or that has no
// model. The rows are the block's.
func gradientsOf(
	ctx context.Context, b *condmean.Block, sensitivity condmean.Sensitivity, rows *estimator.Rows, threads int,
) ([]gradient, error) {
	if len(sensitivity) == 0 || b.Quantities[0].Predictor == nil {
		return nil, nil
	}
	gradients := make([]gradient, rows.Count)
	for d := range gradients {
		gradients[d].dispersions = make([]float64, len(sensitivity))
	}
	slopes := make([][]float64, len(b.Quantities)) // ∂Q̂/∂η, by quantity and row
	for quantity := range slopes {
		slopes[quantity] = make([]float64, len(b.Rows))
	}
	for p, partials := range sensitivity {
		for i, d := range rows.Of {
			if d < 0 {
				continue
			}
			b.Distribution.AddEtaSlopes(slopes, i, partials.Deviation, partials.A[i])
			if partials.Deviation.IsProduct() {
				gradients[d].dispersions[p] += partials.A[i] * b.Distribution.DispersionSlope(i, partials.Deviation)
			}
		}
	}
	equations := b.Distribution.Equations()
	options := models.Options{Threads: threads}
	for first := 0; first < len(slopes); first += equations {
		predictor := b.Quantities[first].Predictor
		sums, err := predictor.Gradients(ctx, slopes[first:first+equations], rows.ForDesign().Of, rows.Count, options)
		if err != nil {
			return nil, err
		}
		if b.Intercepts != nil {
			b.Intercepts.AddCoefficientSlopes(sums, slopes[first], rows.Of)
		}
		for d, sum := range sums {
			gradients[d].whitened = append(gradients[d].whitened, predictor.Whiten(sum))
		}
	}
	if b.Intercepts != nil { // The variances are more parameters of the block's one model.
		for d, whitened := range b.Intercepts.VarianceGradients(sensitivity, rows.Of, rows.Count) {
			gradients[d].whitened[0] = append(gradients[d].whitened[0], whitened...)
		}
	}
	return gradients, nil
}

// add takes in the sums over another chunk's rows.
func (s *filledSums) add(other *filledSums) {
	for d, sums := range other.domains {
		floats.Add(s.domains[d].Prediction, sums.Prediction)
		floats.Add(s.domains[d].Hidden, sums.Hidden)
	}
	for b, block := range other.blocks {
		for j, gradients := range block.gradients {
			for d, g := range gradients {
				s.blocks[b].gradients[j][d].add(g)
			}
		}
	}
}

func (g gradient) add(other gradient) {
	floats.Add(g.dispersions, other.dispersions)
	for model, whitened := range other.whitened {
		floats.Add(g.whitened[model], whitened)
	}
}

// correct forms C2, and gives each covariance its corrections.
func (s *filledSums) correct(covariances []Covariance) {
	k := s.k
	for d := range s.domains {
		c := &s.domains[d]
		for i := range k {
			for j := range i + 1 {
				for _, b := range s.blocks {
					c.Parameter[i*k+j] += b.c2(i, j, d)
				}
				c.Prediction[j*k+i] = c.Prediction[i*k+j]
				c.Hidden[j*k+i] = c.Hidden[i*k+j]
				c.Parameter[j*k+i] = c.Parameter[i*k+j]
			}
		}
		covariances[d].Corrections = c
	}
}

// c2 returns Dᵢ'ΓDⱼ for two terms in a domain. The coefficients and the dispersions are uncorrelated.
func (b blockSums) c2(i, j, domain int) float64 {
	if b.gradients[i] == nil || b.gradients[j] == nil {
		return 0
	}
	x, y := b.gradients[i][domain], b.gradients[j][domain]
	covariance := 0.0
	for model, u := range x.whitened {
		for other, v := range y.whitened {
			covariance += b.distribution.Correlation(model, other) * floats.Dot(u, v)
		}
	}
	for p, f := range b.sensitivities[i] {
		for q, g := range b.sensitivities[j] {
			if f.Deviation.IsProduct() && g.Deviation.IsProduct() {
				gamma := b.distribution.DispersionCovariance(f.Deviation, g.Deviation)
				covariance += x.dispersions[p] * y.dispersions[q] * gamma
			}
		}
	}
	return covariance
}
