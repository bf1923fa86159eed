package sampler

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/models"
)

// clusteredClasses adds random intercepts to a regression of classes, which stays the model of each
// row taken alone. Two classes, or ordered ones, are cut from one latent normal variable. Unordered
// ones are split off one at a time, the commonest first, and each split has a variable of its own.
type clusteredClasses struct {
	model     *models.Model
	predictor *models.Predictor // on the rows that it was fitted to
	data      Data              // Y is the classes' numbers
	splits    []classSplit
	copulas   []*mixed.Copula
}

// classSplit lists groups of classes, from the lowest interval of a latent variable to the highest.
type classSplit [][]int32

func newClusteredClasses(model *models.Model, data Data, earlier []*mixed.Estimate) (_ *clusteredClasses, err error) {
	c := &clusteredClasses{model: model, data: data, splits: splitsOf(model, data)}
	if c.predictor, err = predictorOn(model, data.Predictors, data.Rows); err != nil {
		return nil, err
	}
	for k, intervals := range c.intervalsAt(c.predictor.Fitted()) {
		var start *mixed.Estimate
		if len(earlier) == len(c.splits) {
			start = earlier[k]
		}
		c.copulas = append(c.copulas, mixed.FitCopula(data.Clusters, intervals, start))
	}
	return c, nil
}

func splitsOf(model *models.Model, data Data) []classSplit {
	classes := frame.Sequence(0, max(model.Classes, 2))
	if model.Family != models.Multinomial {
		return []classSplit{slices.Collect(slices.Chunk(classes, 1))}
	}
	counts := make([]int, len(classes))
	for _, row := range data.Rows {
		counts[int(data.Y[row])]++
	}
	slices.SortStableFunc(classes, func(a, b int32) int { return cmp.Compare(counts[b], counts[a]) })
	splits := make([]classSplit, len(classes)-1)
	for k := range splits {
		splits[k] = classSplit{classes[k : k+1], classes[k+1:]}
	}
	return splits
}

func (c *clusteredClasses) estimates() []*mixed.Estimate {
	if c == nil {
		return nil
	}
	estimates := make([]*mixed.Estimate, len(c.copulas))
	for k, copula := range c.copulas {
		estimates[k] = copula.Copy()
	}
	return estimates
}

func (s classSplit) mass(groups int, probabilities []float64) (sum float64) {
	for _, group := range s[:groups] {
		for _, class := range group {
			sum += probabilities[class]
		}
	}
	return sum
}

// cut returns the latent value below which lie the first so many groups.
func (s classSplit) cut(groups int, probabilities []float64) float64 {
	const rarest = 1e-10
	switch groups {
	case 0:
		return math.Inf(-1)
	case len(s):
		return math.Inf(1)
	}
	share := s.mass(groups, probabilities) / max(s.mass(len(s), probabilities), math.SmallestNonzeroFloat64)
	return math.Sqrt2 * math.Erfinv(2*min(max(share, rarest), 1-rarest)-1)
}

// intervalsAt returns, for each split, those of the rows that reach it.
func (c *clusteredClasses) intervalsAt(parameters models.Parameters) []mixed.Intervals {
	all := make([]mixed.Intervals, len(c.splits))
	probabilitiesOf := c.predictor.Probabilities(parameters, 0)
	for i, row := range c.data.Rows {
		probabilities, class := probabilitiesOf(i), int32(c.data.Y[row])
		for k, s := range c.splits {
			group := slices.IndexFunc(s, func(group []int32) bool { return slices.Contains(group, class) })
			if group < 0 {
				break
			}
			all[k].Rows = append(all[k].Rows, row)
			all[k].Lower = append(all[k].Lower, s.cut(group, probabilities))
			all[k].Upper = append(all[k].Upper, s.cut(group+1, probabilities))
		}
	}
	return all
}

// given changes a row's class probabilities to those under its clusters' intercepts, and returns them.
func (c *clusteredClasses) given(intercepts []mixed.Latent, row int32, probabilities []float64) []float64 {
	var buffer [8]float64
	for k, s := range c.splits {
		mean, sd := intercepts[k].At(row), intercepts[k].Sigma
		masses, whole, below := buffer[:0], s.mass(len(s), probabilities), 0.0
		for group := range s {
			through := math.Erfc((mean-s.cut(group+1, probabilities))/(sd*math.Sqrt2)) / 2
			masses = append(masses, whole*max(through-below, 0))
			below = through
		}
		for group, classes := range s {
			before := s[group:].mass(1, probabilities)
			for _, class := range classes {
				if before > 0 {
					probabilities[class] = masses[group] * (probabilities[class] / before)
				}
			}
		}
	}
	return probabilities
}

// draw alternates between the coefficients and the intercepts' variances, and then draws each
// cluster's intercepts given its own rows. steady corrects each draw of the coefficients.
func (c *clusteredClasses) draw(ctx context.Context, steady func(models.Parameters), r *rand.Rand) (
	drawn models.Parameters, intercepts []mixed.Latent, err error,
) {
	const mostRounds = 3
	copulas := make([]*mixed.Copula, len(c.copulas))
	for k, copula := range c.copulas {
		copulas[k] = copula.Clone()
	}
	var intervals []mixed.Intervals
	for range min(c.data.Clusters.Rounds(len(c.model.Terms)), mostRounds) {
		if drawn, err = c.drawCoefficients(ctx, copulas, r); err != nil {
			return drawn, nil, err
		}
		steady(drawn)
		intervals = c.intervalsAt(drawn)
		for k, copula := range copulas {
			copula.Redraw(intervals[k], r)
		}
	}
	for k, copula := range copulas {
		intercepts = append(intercepts, copula.Posterior(intervals[k], r))
	}
	return drawn, intercepts, nil
}

// drawCoefficients gives θ̂ the error that it has in clusters: Γ times a score. The score's variance is
// that of its mean given the intercepts, which fresh ones reproduce, and a share of the usual one.
func (c *clusteredClasses) drawCoefficients(ctx context.Context, copulas []*mixed.Copula, r *rand.Rand) (models.Parameters, error) {
	fresh := make([]mixed.Latent, len(copulas))
	for k, copula := range copulas {
		fresh[k] = copula.Prior(r)
	}
	score := newMeanScore(c.model, len(c.data.Rows))
	marginalOf := c.predictor.Probabilities(c.predictor.Fitted(), 0)
	var conditional []float64
	for i, row := range c.data.Rows {
		marginal := marginalOf(i)
		conditional = append(conditional[:0], marginal...)
		score.add(i, marginal, c.given(fresh, row, conditional))
	}
	gradients, err := c.predictor.Gradients(ctx, score.equations, nil, 1, models.Options{Threads: 1})
	if err != nil {
		return models.Parameters{}, err
	}
	usual := c.predictor.Draw(r)
	drawn := floats.SubTo(make([]float64, len(usual.Coefficients)), usual.Coefficients, c.model.Coefficients)
	floats.Scale(math.Sqrt(max(1-score.squares/max(score.information, math.SmallestNonzeroFloat64), 0)), drawn)
	floats.Add(drawn, c.model.Coefficients)
	floats.Sub(drawn, c.predictor.Solve(append(gradients[0], score.thresholds...)))

	free := len(drawn) - len(score.thresholds)
	if !slices.IsSorted(append([]float64{0}, drawn[free:]...)) { // They crossed, around a rare class.
		copy(drawn[free:], usual.Coefficients[free:])
	}
	return models.Parameters{Coefficients: drawn, Dispersion: usual.Dispersion}, nil
}

// meanScore is the expected score of a regression of classes, under other probabilities than its own.
type meanScore struct {
	ordered bool
	// equations has each row's score for each linear predictor, and thresholds the sums for those.
	equations  [][]float64
	thresholds []float64
	// squares sums the squares of the former, and information their variances under the regression.
	squares, information float64
}

func newMeanScore(model *models.Model, rows int) *meanScore {
	s := &meanScore{ordered: model.Family == models.Ordinal, equations: make([][]float64, max(model.Classes, 2)-1)}
	if s.ordered {
		s.equations, s.thresholds = s.equations[:1], make([]float64, model.Classes-2)
	}
	for k := range s.equations {
		s.equations[k] = make([]float64, rows)
	}
	return s
}

func (s *meanScore) add(i int, own, other []float64) {
	if !s.ordered {
		for k, scores := range s.equations {
			scores[i] = other[k+1] - own[k+1]
			s.squares += scores[i] * scores[i]
			s.information += own[k+1] * (1 - own[k+1])
		}
		return
	}
	// Under proportional odds, class k has the score P(Y < k) − P(Y > k).
	below, mean := 0.0, 0.0
	for k, p := range own {
		score := 2*below + p - 1
		mean += other[k] * score
		s.information += p * score * score
		if k >= 2 && p > 0 && own[k-1] > 0 {
			s.thresholds[k-2] += below * (1 - below) * (other[k-1]/own[k-1] - other[k]/p)
		}
		below += p
	}
	s.equations[0][i] = mean
	s.squares += mean * mean
}
