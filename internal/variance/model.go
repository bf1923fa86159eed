package variance

import (
	"context"

	"github.com/mi/mi/internal/estimator"
)

var byModel = descriptor{
	applies: func(s Setting) bool { return !s.Design.Given() && !s.Means },
	open:    func(_ Data, base Method) Method { return modelBased{base} },
}

// modelBased gives a regression the inverse of its information, as R's lm and glm do. That assumes
// independent rows and the model's own variance function. Other estimands go to the base method.
type modelBased struct{ base Method }

func (m modelBased) Covariances(ctx context.Context, l *estimator.Linear, request Request) ([]Covariance, error) {
	if l.Fits == nil || l.Predictive || request.Robust {
		return m.base.Covariances(ctx, l, request)
	}
	covariances := make([]Covariance, len(l.Fits))
	for d, fit := range l.Fits {
		covariances[d] = Covariance{Matrix: fit.ModelCovariance(len(l.Terms)), PSUs: fit.Summary().Rows, ModelBased: true}
	}
	return covariances, nil
}
