package model

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/internal/support"
	"github.com/mi/mi/models"
)

// mostSpreadTerms keeps the spread, which is fitted without shrinking, from following noise.
const mostSpreadTerms = 5

// trial is a regression of a number on one of its scales.
type trial struct {
	scale  *support.Scaled
	scores []float64
	fit    *search.Fit
	spread []search.Form
	// deviations has each row's expected |residual|.
	deviations []float64
	// merit is the log-likelihood of the values, less what fitting could have gained by chance.
	merit float64
}

func (t *trial) mean(i int) float64 { return t.scores[i] - t.fit.Residuals[0][i] }

func (t *trial) logProbability(i int) float64 {
	return t.scale.LogProbability(t.scores[i], t.mean(i), t.deviations[i])
}

// cost is Akaike's for the main effects, and more for the terms, which were picked for their fit.
func (t *trial) cost() float64 {
	const perChoice = 2
	cost := float64(t.fit.Rank) + perChoice*float64(len(t.fit.Terms)) + (1+perChoice)*float64(len(t.spread))
	if t.scale.Scale() != support.Plain {
		cost += perChoice
	}
	return cost + t.scale.Optimism()
}

// assess sets the spread, as the logs of its relative sizes or nil, and the merit that it gives.
func (t *trial) assess(spread []search.Form, logSizes []float64) {
	const enoughRows = 5000
	residuals := t.fit.Residuals[0]
	t.spread, t.deviations = spread, slices.Repeat([]float64{1}, len(residuals))
	if spread != nil {
		t.deviations = mapped(logSizes, math.Exp)
	}
	floats.Scale(meanAbsolute(floats.DivTo(make([]float64, len(residuals)), residuals, t.deviations)), t.deviations)
	var sum, count float64
	for i := 0; i < len(residuals); i += len(residuals)/enoughRows + 1 {
		sum += t.logProbability(i)
		count++
	}
	t.merit = sum*float64(len(residuals))/count - t.cost()
}

// addSpread keeps a spread only if it makes the values likelier.
func (t *trial) addSpread(space *search.Space, leftOut *search.Predictor) {
	t.assess(nil, nil)
	constant := *t
	if forms, logSizes := space.Spread(t.fit.Residuals[0], mostSpreadTerms, leftOut); forms != nil {
		t.assess(forms, logSizes)
	}
	if !(t.merit > constant.merit) {
		*t = constant
	}
}

func newTrials(y []float64) []*trial {
	values := support.Of(slices.Clone(y))
	var trials []*trial
	for _, scale := range values.Scales() {
		scaled := values.On(scale)
		trials = append(trials, &trial{scale: scaled, scores: mapped(y, scaled.Score)})
	}
	return trials
}

func byMerit(a, b *trial) int { return cmp.Compare(b.merit, a.merit) }

// searchScales returns the best regression on any scale. Its spread does not use the predictor left out.
func searchScales(y []float64, predictors []*search.Predictor, room int, leftOut *search.Predictor, logged ...*search.Predictor) *trial {
	space, trials := search.NewSpace(predictors, len(y)), newTrials(y)
	responses := make([]search.Response, len(trials))
	for i, t := range trials {
		responses[i] = search.Response{t.scores}
	}
	for i, fit := range space.Logs(responses, logged, room) {
		trials[i].fit = fit
		trials[i].assess(nil, nil)
	}
	// A missing interaction or spread can make another scale look better than the plain one, so that goes on too.
	const hopeless = 0.25 // for each row
	plain, best := trials[0], slices.MinFunc(trials, byMerit)
	finalists := []*trial{best}
	if plain != best && best.merit-plain.merit < hopeless*float64(len(y)) {
		finalists = append(finalists, plain)
	}
	for _, t := range finalists {
		t.fit.AddInteractions()
		t.addSpread(space, leftOut)
	}
	best = slices.MinFunc(finalists, byMerit)
	if best.spread != nil {
		best.fit = searchWeighted(space, best.scores, best.deviations, logged, room)
		best.addSpread(space, leftOut)
	}
	return best
}

// searchWeighted searches again, allowing for a spread that changes. Without that, noise where the
// spread is wide passes for a curve, and a true one is missed where it is narrow.
func searchWeighted(space *search.Space, y, deviations []float64, logged []*search.Predictor, room int) *search.Fit {
	weights := mapped(deviations, func(deviation float64) float64 { return 1 / (deviation * deviation) })
	fit := space.Weighted(weights).Logs([]search.Response{{y}}, logged, room)[0]
	fit.AddInteractions()
	return fit
}

// writtenScales is searchScales for terms that are given.
func (s *study) writtenScales(ctx context.Context, terms formula.Terms) (*trial, error) {
	x, err := s.matrix(ctx, terms)
	if err != nil {
		return nil, err
	}
	space, trials := search.NewSpace(s.predictors, len(s.y)), newTrials(s.y)
	for _, t := range trials {
		fit, err := models.Fit(ctx, models.Normal, x, t.scores, models.Options{Threads: 1})
		if err != nil {
			return nil, err
		}
		predictor, err := fit.On(x)
		if err != nil {
			return nil, err
		}
		residuals := predictor.Means(predictor.Fitted())
		t.fit = &search.Fit{Rank: len(fit.Terms), Residuals: [][]float64{floats.SubTo(residuals, t.scores, residuals)}}
		t.addSpread(space, nil)
	}
	return slices.MinFunc(trials, byMerit), nil
}

func (s *study) refineFlexible(ctx context.Context, m *Model) error {
	amounts, err := s.amounts()
	if err != nil {
		return err
	}
	hasZeros := amounts != s
	nonzero := mapped(s.y, func(y float64) float64 { return math.Ceil(min(math.Abs(y), 1)) })
	ends := support.Of(slices.Clone(amounts.y))
	var best *trial
	if !m.search {
		best, err = amounts.writtenScales(ctx, m.Terms)
	} else {
		if !hasZeros {
			if amounts, best, err = s.searchIdentity(m.tied); err != nil {
				return err
			}
		}
		m.found.identity = best != nil
		if best == nil {
			best = searchScales(amounts.y, amounts.predictors, amounts.room, nil)
		}
		terms := best.fit.Terms
		if hasZeros {
			terms, err = s.withTermsOfZeros(ctx, m.Terms, terms, amounts, nonzero)
		}
		err = cmp.Or(err, m.setTerms(amounts.predictors, terms))
	}
	if err != nil {
		return err
	}
	m.setScale(best.scale.Scale())
	m.found.spread = best.spread
	m.found.closedBelow, m.found.closedAbove = ends.Closed()
	m.Spec.Confined = s.skipped && !s.policy.confidential()
	if m.Spread, err = spreadTerms(best.spread); err != nil {
		return err
	}
	if hasZeros {
		if m.Spec.ZeroPrior, err = s.prior(ctx, models.Logistic, m.Terms, nonzero, len(m.Observed)); err != nil {
			return err
		}
	}
	if m.search {
		rows := len(m.Observed) * len(amounts.y) / len(s.y)
		m.Spec.Prior, err = amounts.prior(ctx, models.Normal, m.Terms, best.scores, rows)
		m.found.shrunk = amounts.estimatesPrior(models.Normal, rows)
	}
	return err
}

// amounts returns the study of the values other than zero, if zero needs a model of its own and
// they are enough for another. Otherwise it returns the whole.
func (s *study) amounts() (*study, error) {
	if !support.Of(slices.Clone(s.y)).HasZeroMass() {
		return s, nil
	}
	amounts, err := s.where(func(i int32) bool { return s.y[i] != 0 })
	if err != nil {
		return nil, err
	}
	if len(amounts.y) < 2*s.width {
		return s, nil
	}
	return amounts, nil
}

// withTermsOfZeros adds to the amounts' terms those that the chance of a zero needs. Both parts
// then have them all, and each shrinks those that it has no use for.
func (s *study) withTermsOfZeros(ctx context.Context, mains formula.Terms, terms []search.Term, amounts *study,
	nonzero []float64,
) ([]search.Term, error) {
	zeros := *s
	zeros.room = amounts.room / 2
	more, err := zeros.searchGeneralized(ctx, models.Logistic, mains, nonzero)
	return search.Union(amounts.predictors, terms, more), err
}

// refineNormal is for a family whose scale is given: the log scale if it has any transform.
func (s *study) refineNormal(ctx context.Context, m *Model) (err error) {
	score := func(y float64) float64 { return y }
	keep := func(y float64) bool { return y != 0 || !m.Spec.Family.Traits().Hurdle }
	if m.Spec.Transform != "" {
		score, keep = math.Log, func(y float64) bool { return y > 0 }
	}
	if s, err = s.where(func(i int32) bool { return keep(s.y[i]) }); err != nil || len(s.y) < 3 {
		return err
	}
	space := search.NewSpace(s.predictors, len(s.y))
	y := mapped(s.y, score)
	fit := space.Curves([]search.Response{{y}}, s.room)[0]
	fit.AddInteractions()
	spread, logSizes := space.Spread(fit.Residuals[0], mostSpreadTerms, nil)
	if spread != nil {
		fit = searchWeighted(space, y, mapped(logSizes, math.Exp), nil, s.room)
	}
	if err := m.setTerms(s.predictors, fit.Terms); err != nil || !s.policy.Kind.Means || m.Variance != nil {
		return err
	}
	m.found.spread = spread
	return s.estimateVariance(ctx, m)
}
