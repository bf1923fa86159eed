package means

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// RecordTogether records the residual covariance, eⱼ'V⁻¹eₖ/(n − p), of normal variables that are
// missing in the same rows, and have the same predictors and variance function (Schafer and
// Schenker 2000, section 6.1).
func RecordTogether(ctx context.Context, variables []Variable) error {
	normals := slices.DeleteFunc(slices.Clone(variables), func(v Variable) bool {
		return v.Fitted.Model == nil || !v.Spec.Family.Traits().Gaussian()
	})
	residuals := map[string][]float64{}
	for _, v := range normals {
		companions := slices.DeleteFunc(slices.Clone(normals), func(other Variable) bool { return !v.goesWith(other) })
		if len(companions) == 1 {
			continue
		}
		for _, other := range companions {
			if residuals[other.Name] != nil {
				continue
			}
			var err error
			if residuals[other.Name], err = other.residuals(ctx); err != nil {
				return err
			}
		}
		df := float64(len(v.Observed) - len(v.Fitted.Model.Terms))
		together := new(release.Together)
		for _, other := range companions {
			together.Variables = append(together.Variables, other.Name)
			together.Covariances = append(together.Covariances, floats.Dot(residuals[v.Name], residuals[other.Name])/df)
		}
		v.Record.Together = together
	}
	return nil
}

func (v Variable) goesWith(other Variable) bool {
	sameWeighting := v.Variances == nil || v.Spec.Unweighted == other.Spec.Unweighted
	return slices.Equal(v.Fitted.Model.Terms, other.Fitted.Model.Terms) &&
		slices.Equal(v.Variances, other.Variances) && sameWeighting &&
		slices.Equal(v.Open, other.Open) && slices.Equal(v.Observed, other.Observed)
}

// residuals returns eᵢ/√vᵢ. They are those that σ̂² comes from, which are always the weighted fit's.
func (v Variable) residuals(ctx context.Context) ([]float64, error) {
	if v.Variances != nil && v.Spec.Unweighted {
		spec := v.Spec
		spec.Unweighted = false
		weighted, err := sampler.New(ctx, spec, v.Data(v.Groups[0], v.X, nil), sampler.Options{Threads: 1})
		if err != nil {
			return nil, err
		}
		v.Fitted = weighted.Summary()
	}
	predictor, err := v.predictorOn(v.Observed)
	if err != nil {
		return nil, err
	}
	residuals := frame.Gather(v.Column.Values(), v.Observed)
	floats.Sub(residuals, predictor.Means(predictor.Fitted()))
	if v.Variances != nil {
		for i, row := range v.Observed {
			residuals[i] /= math.Sqrt(v.Variances[row])
		}
	}
	return residuals, nil
}
