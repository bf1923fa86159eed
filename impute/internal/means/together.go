package means

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/impute/release"
)

// RecordTogether records the residual covariance, eⱼ'V⁻¹eₖ/(n − p), of normal variables that are
// missing in the same rows, and have the same predictors and variance function (Schafer and
// Schenker 2000, section 6.1). A variable with random intercepts goes with none.
func RecordTogether(ctx context.Context, variables []Variable) error {
	residuals := map[string][]float64{}
	for _, v := range variables {
		companions := v.companions(variables)
		if len(companions) < 2 {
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

// companions returns the variables that go with it, itself included.
func (v Variable) companions(all []Variable) []Variable {
	return slices.DeleteFunc(slices.Clone(all), func(other Variable) bool { return !v.goesWith(other) })
}

func (v Variable) goesWith(other Variable) bool {
	if !v.isNormal() || !other.isNormal() || v.intercepts != nil || other.intercepts != nil {
		return false
	}
	sameWeighting := v.Variances == nil || v.Spec.Unweighted == other.Spec.Unweighted
	return slices.Equal(v.Fitted.Model.Terms, other.Fitted.Model.Terms) &&
		slices.Equal(v.Variances, other.Variances) && sameWeighting &&
		slices.Equal(v.Open, other.Open) && slices.Equal(v.Observed, other.Observed)
}

// residuals returns eᵢ/√vᵢ. They are those that σ̂² comes from, which are always the weighted fit's.
func (v Variable) residuals(ctx context.Context) (residuals []float64, err error) {
	if v.Fitted, err = v.leastSquares(ctx, v.Variances, 1); err != nil {
		return nil, err
	}
	if residuals, err = v.marginalResiduals(); err != nil {
		return nil, err
	}
	if v.Variances != nil {
		for i, row := range v.Observed {
			residuals[i] /= math.Sqrt(v.Variances[row])
		}
	}
	return residuals, nil
}
