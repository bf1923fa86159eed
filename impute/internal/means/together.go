package means

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// RecordTogether records the residual covariance, eⱼ'eₖ/(n − p), of normal variables that are
// missing in the same rows and have the same predictors (Schafer and Schenker 2000, section 6.1).
func RecordTogether(variables []Variable) error {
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
			if residuals[other.Name], err = other.residuals(); err != nil {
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
	return slices.Equal(v.Fitted.Model.Terms, other.Fitted.Model.Terms) &&
		slices.Equal(v.Open, other.Open) && slices.Equal(v.Observed, other.Observed)
}

func (v Variable) residuals() ([]float64, error) {
	predictor, err := v.predictorOn(v.Observed)
	if err != nil {
		return nil, err
	}
	residuals := frame.Gather(v.Column.Values(), v.Observed)
	floats.Sub(residuals, predictor.Means(predictor.Fitted()))
	return residuals, nil
}
