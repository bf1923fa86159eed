package estimator

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/models"
)

// ologitOf is the proportional-odds model, as in R's polr: logit P(y ≤ k) = ζₖ − x'β.
var ologitOf = Descriptor{
	Name: "ologit", Usage: "ologit(y ~ x)", Arguments: 1, Keywords: []string{"levels"},
	Noun: "an ordinal regression", Scale: LogOdds, Smooth: true, Regression: true, Offsets: true,
	bind: func(st *Statistic) (Estimator, error) { return newClassRegression(st, proportionalOdds{}) },
}

// proportionalOdds is fitted as logit P(y ≥ k) = β₀ + x'β − cₖ, with c₁ = 0, so that ζₖ₋₁ = cₖ − β₀.
type proportionalOdds struct{}

func (proportionalOdds) family() models.Family { return models.Ordinal }

func (proportionalOdds) terms(m *models.Model, classes []Level, groups map[string]string) (terms []linearForm) {
	width := len(m.Terms)
	for j := 1; j < width; j++ {
		name := TermName{Name: m.Terms[j], Group: groups[m.Terms[j]], Rank: math.Inf(-1)}
		terms = append(terms, coefficientAt(j, m, name))
	}
	for k := 1; k < len(classes); k++ {
		weights := make([]float64, len(m.Coefficients))
		weights[0] = -1
		if k >= 2 {
			weights[width+k-2] = 1
		}
		name := TermName{Name: classes[k-1].Label + "|" + classes[k].Label, Rank: classes[k-1].Rank}
		terms = append(terms, linearForm{name, weights})
	}
	return terms
}

// scores uses that a row in class k has the likelihood F(η − cₖ) − F(η − cₖ₊₁), for the logistic F. With the gap
// g = cₖ₊₁ − cₖ, the derivatives of its log are −F(cₖ − η) − 1/(eᵍ − 1) by cₖ, and F(η − cₖ₊₁) + 1/(eᵍ − 1) by cₖ₊₁.
// That by η is minus their sum.
func (proportionalOdds) scores(fit *glmFit) (directionalScores, error) {
	y := fit.y
	cuts := cutsOf(fit.model)
	byLower := make([]float64, len(y))
	byUpper := make([]float64, len(y))
	for i, eta := range fit.predictor.Linear(fit.predictor.Fitted(), 0) {
		lower, upper := cuts[int(y[i])], cuts[int(y[i])+1]
		byGap := 1 / math.Expm1(upper-lower)
		byLower[i] = -1/(1+math.Exp(eta-lower)) - byGap
		byUpper[i] = 1/(1+math.Exp(upper-eta)) + byGap
	}
	x, _ := fit.x.WithOffset(nil) // It does not move with the parameters. No length is wrong for none.
	predictor, err := fit.model.On(x)
	return func(direction []float64) []float64 {
		cutMoves := make([]float64, len(cuts))
		copy(cutMoves[2:], direction[len(fit.model.Terms):])
		scores := predictor.Linear(models.Parameters{Coefficients: direction}, 0)
		for i, etaMove := range scores {
			k := int(y[i])
			scores[i] = byLower[i]*(cutMoves[k]-etaMove) + byUpper[i]*(cutMoves[k+1]-etaMove)
		}
		return scores
	}, err
}

// cutsOf returns c₀ = −∞, c₁ = 0, the free thresholds, and +∞.
func cutsOf(m *models.Model) []float64 {
	return slices.Concat([]float64{math.Inf(-1), 0}, m.Coefficients[len(m.Terms):], []float64{math.Inf(1)})
}

// gradient differentiates F(η − cₖ) − F(η − cₖ₊₁).
func (proportionalOdds) gradient(
	ctx context.Context, fit *glmFit, p *models.Predictor, class int, weights []float64,
) ([]float64, error) {
	density := func(x float64) float64 { return 1 / (2 + 2*math.Cosh(x)) }
	cuts := cutsOf(fit.model)
	byCuts := make([]float64, len(cuts))
	byEta := make([]float64, len(weights))
	for i, eta := range p.Linear(p.Fitted(), 0) {
		atLower := weights[i] * density(eta-cuts[class])
		atUpper := weights[i] * density(eta-cuts[class+1])
		byEta[i] = atLower - atUpper
		byCuts[class] -= atLower
		byCuts[class+1] += atUpper
	}
	bySlopes, err := p.Gradients(ctx, [][]float64{byEta}, nil, 1, models.Options{Threads: fit.threads})
	return slices.Concat(bySlopes[0], byCuts[2:len(cuts)-1]), err
}
