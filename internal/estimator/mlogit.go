package estimator

import (
	"context"

	"github.com/mi/mi/models"
)

// mlogitOf is the multinomial logit, as in R's multinom: log(P(y = k)/P(y = first)) = x'βₖ.
var mlogitOf = Descriptor{
	Name: "mlogit", Usage: "mlogit(y ~ x)", Arguments: 1, Keywords: []string{"levels"},
	Noun: "a multinomial regression", Scale: LogOdds, Smooth: true, Regression: true,
	bind: func(st *Statistic) (Estimator, error) { return newClassRegression(st, baselineLogits{}) },
}

type baselineLogits struct{}

func (baselineLogits) family() models.Family { return models.Multinomial }

// terms puts a predictor's coefficients from every equation in one group, so that a test of it is of them all.
func (baselineLogits) terms(m *models.Model, classes []Level, groups map[string]string) (terms []linearForm) {
	for _, class := range classes[1:] {
		for _, column := range m.Terms {
			name := TermName{Name: class.Label + ":" + column, Group: groups[column], Rank: class.Rank}
			terms = append(terms, coefficientAt(len(terms), m, name))
		}
	}
	return terms
}

// scores uses that a row's score for βₖ is x(1{y = k} − πₖ).
func (baselineLogits) scores(fit *glmFit) (directionalScores, error) {
	y := fit.y
	predictor := fit.predictor
	residuals := make([][]float64, fit.model.Classes-1)
	for equation := range residuals {
		residuals[equation] = make([]float64, len(y))
	}
	probabilities := predictor.Probabilities(predictor.Fitted(), 0)
	for i, class := range y {
		for equation, probability := range probabilities(i)[1:] {
			residuals[equation][i] = -probability
		}
		if class > 0 {
			residuals[int(class)-1][i]++
		}
	}
	return func(direction []float64) []float64 {
		scores := make([]float64, len(y))
		for equation, own := range residuals {
			for i, etaMove := range predictor.Linear(models.Parameters{Coefficients: direction}, equation) {
				scores[i] += own[i] * etaMove
			}
		}
		return scores
	}, nil
}

// gradient uses that ∂πₖ/∂ηⱼ = πₖ(1{j = k} − πⱼ).
func (baselineLogits) gradient(
	ctx context.Context, fit *glmFit, p *models.Predictor, class int, weights []float64,
) ([]float64, error) {
	byEta := make([][]float64, fit.model.Classes)
	for j := range byEta {
		byEta[j] = make([]float64, len(weights))
	}
	probabilitiesOf := p.Probabilities(p.Fitted(), 0)
	for i, weight := range weights {
		probabilities := probabilitiesOf(i)
		own := weight * probabilities[class]
		for j, probability := range probabilities {
			byEta[j][i] = -own * probability
		}
		byEta[class][i] += own
	}
	gradients, err := p.Gradients(ctx, byEta[1:], nil, 1, models.Options{Threads: fit.threads})
	return gradients[0], err
}
