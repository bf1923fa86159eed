package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/models"
)

// A generalized linear model is searched through its linearization at the fit of the main effects:
// weighted least squares on working residuals, whose χ² are then score tests.

func (s *study) refineClasses(ctx context.Context, m *Model) error {
	family, classes := models.Family(m.Spec.Family), numbered(s.y)
	if slices.Max(classes) == 1 {
		family = models.Logistic
	}
	terms, err := s.searchGeneralized(ctx, family, m.Terms, classes)
	if err != nil {
		return err
	}
	if err := m.setTerms(s.predictors, terms); err != nil || !m.shrinks(s.policy) {
		return err
	}
	m.Spec.Prior, err = s.prior(ctx, family, m.Terms, classes, len(m.Observed))
	m.found.shrunk = s.estimatesPrior(family, len(m.Observed))
	m.found.separated = s.separated
	return err
}

func (s *study) refineCounts(ctx context.Context, m *Model) error {
	if slices.ContainsFunc(s.y, func(y float64) bool { return y < 0 || y != math.Trunc(y) }) {
		return nil // The fit will say which row is no count.
	}
	terms, err := s.searchGeneralized(ctx, models.Poisson, m.Terms, s.y)
	if err != nil {
		return err
	}
	return m.setTerms(s.predictors, terms)
}

// numbered replaces each value by its place among the distinct ones.
func numbered(values []float64) []float64 {
	codes := frame.FactorOf(values).Codes
	classes := make([]float64, len(codes))
	for i, code := range codes {
		classes[i] = float64(code)
	}
	return classes
}

func (s *study) searchGeneralized(ctx context.Context, family models.Family, mains formula.Terms, y []float64) ([]search.Term, error) {
	x, err := s.matrix(ctx, mains)
	if err != nil || len(s.predictors) == 0 {
		return nil, err
	}
	weak, err := shrink.Weak(ctx, x)
	if err != nil {
		return nil, err
	}
	fit, err := models.Fit(ctx, family, x, y, models.Options{Threads: 1, Approximate: true, Ridge: weak.Ridge(x)})
	if err != nil {
		return nil, err
	}
	predictor, err := fit.On(x)
	if err != nil {
		return nil, err
	}
	s.separated = separates(predictor, y)
	response, weights := linearize(fit, predictor, y)
	found := search.NewSpace(s.predictors, len(y)).Linearized(weights).Curves([]search.Response{response}, s.room)[0]
	found.AddInteractions()
	return found.Terms, nil
}

// separates reports whether every row's own class is its likeliest.
func separates(predictor *models.Predictor, classes []float64) bool {
	probabilitiesOf := predictor.Probabilities(predictor.Fitted(), 0)
	for i, class := range classes {
		if probabilitiesOf == nil || floats.MaxIdx(probabilitiesOf(i)) != int(class) {
			return false
		}
	}
	return true
}

// linearize returns each row's score over its information, and that information. Classes in no
// order share one weight for each row, their mean. Rows that the fit is all but sure of get a little
// more, or one surprise among them would pass for a term.
func linearize(fit *models.Model, predictor *models.Predictor, y []float64) (search.Response, []float64) {
	const leastShare = 0.1 // of the mean weight
	scores, weights := search.Response{make([]float64, len(y))}, make([]float64, len(y))
	probabilitiesOf := predictor.Probabilities(predictor.Fitted(), 0)
	switch {
	case probabilitiesOf == nil:
		weights = predictor.Means(predictor.Fitted())
		floats.SubTo(scores[0], y, weights)
	case fit.Family == models.Multinomial:
		scores = unorderedScores(probabilitiesOf, y, weights)
	default:
		for i, class := range y {
			scores[0][i], weights[i] = orderedScore(probabilitiesOf(i), int(class))
		}
	}
	floats.AddConst(leastShare*floats.Sum(weights)/float64(len(weights)), weights)
	for _, column := range scores {
		floats.Div(column, weights)
	}
	return scores, weights
}

// orderedScore is P(Y < y) − P(Y > y) under proportional odds. Its variance is (1 − Σp³)/3.
func orderedScore(probabilities []float64, class int) (score, information float64) {
	information = 1
	for _, p := range probabilities {
		information -= p * p * p
	}
	return floats.Sum(probabilities[:class]) - floats.Sum(probabilities[class+1:]), max(information/3, 0)
}

// unorderedScores is yₖ − pₖ for each class, and sets the weights. It leaves out the rarest class,
// which the others determine, and any too rare for a χ².
func unorderedScores(probabilitiesOf func(int) []float64, y, weights []float64) search.Response {
	const fewestRows = 20
	counts := make([]float64, len(probabilitiesOf(0)))
	for _, class := range y {
		counts[int(class)]++
	}
	var kept []int
	var scores search.Response
	for k, count := range counts {
		if k == floats.MaxIdx(counts) || k != floats.MinIdx(counts) && count >= fewestRows {
			kept = append(kept, k)
			scores = append(scores, make([]float64, len(y)))
		}
	}
	for i, class := range y {
		probabilities := probabilitiesOf(i)
		for column, k := range kept {
			p := probabilities[k]
			weights[i] += p * (1 - p) / float64(len(kept))
			scores[column][i] = -p
			if k == int(class) {
				scores[column][i] = 1 - p
			}
		}
	}
	return scores
}

// prior returns one for a model that will be fitted to so many rows.
func (s *study) prior(ctx context.Context, family models.Family, terms formula.Terms, y []float64, rows int) (shrink.Prior, error) {
	x, err := s.matrix(ctx, terms)
	if err != nil {
		return nil, err
	}
	information := float64(rows)
	if family != models.Normal {
		commonest := float64(slices.Max(counted(y))) / float64(len(y))
		information *= commonest * (1 - commonest)
	}
	if !s.estimatesPrior(family, rows) || len(y) <= len(x.Names()) {
		return weakPrior(ctx, family, x)
	}
	return shrink.Estimate(ctx, family, x, y, information, s.imbalanceOf)
}

// estimatesPrior is false in synthesis, where shrinking would pass whole into each analysis, and for
// groups, of which just one was studied. Those get a weak prior.
func (s *study) estimatesPrior(family models.Family, rows int) bool {
	const plenty = 400 // rows to a column, at which no prior matters
	needless := family == models.Normal && rows > plenty*s.width
	return !s.policy.Synthetic && len(s.set.Roles.By) == 0 && !needless
}

// weakPrior is all but flat for the normal family, whose coefficients can be any multiple of σ.
func weakPrior(ctx context.Context, family models.Family, x *models.Matrix) (shrink.Prior, error) {
	prior, err := shrink.Weak(ctx, x)
	if family == models.Normal {
		for name := range prior {
			prior[name] *= 1e-4
		}
	}
	return prior, err
}

func counted(classes []float64) []int {
	counts := make([]int, int(slices.Max(classes))+1)
	for _, class := range classes {
		counts[int(class)]++
	}
	return counts
}
