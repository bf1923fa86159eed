package variance

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/internal/stack"
	"github.com/mi/mi/models"
)

var byRobinsWang = descriptor{
	applies: func(s Setting) bool { return s.Rule == combine.RuleRobinsWang },
	needs:   Needs{Estimator: estimator.Needs{ExactDerivative: true}, WholeTable: true, Stack: true, Smooth: true},
	open:    func(data Data, _ Method) Method { return robinsWang{data.Design, data.Stack, data.Scores} },
}

// robinsWang is Corollary 1 of Robins and Wang (2000), under a design. The estimate solves one equation on
// the stacked imputations, and its variance is the design variance of
//
//	zᵢ = Σⱼ zᵢⱼ + K dᵢ,   K = Σᵢⱼ zᵢⱼ S_mis,ij'
//
// where zᵢⱼ is the complete-data influence of row i's j-th copy, which carries τ⁻¹ and the weight over m,
// S_mis is the score of its imputed values, and dᵢ is its influence on the imputation model's parameters.
// Neither that model nor the analyst's need be right, but the values must be drawn at the fitted parameters.
type robinsWang struct {
	design *survey.Design
	stack  *stack.Stack
	scores []score.Pair
}

func (m robinsWang) Covariances(ctx context.Context, l *estimator.Linear, _ Request) ([]Covariance, error) {
	return fromInfluence(l, func(influence [][]float64, rows *estimator.Rows) ([]Covariance, error) {
		kappas, err := m.kappas(ctx, influence, rows)
		if err != nil {
			return nil, err
		}
		covariances := m.completeData(influence, rows)
		z := m.newColumns(len(influence))
		for d, members := range frame.RowsOf(rows.Of, rows.Count) {
			for j := range z {
				clear(z[j])
				for _, i := range members {
					z[j][m.stack.Origin[i]] += influence[j][i]
				}
				m.design.Residualize(z[j]) // The models were fitted before calibration, so K dᵢ stays whole.
				for model, scores := range m.scores {
					m.addParameterInfluence(z[j], scores.Fitted, kappas[model][j][d])
				}
			}
			// Every row that the models were fitted to has influence, in or out of the domain.
			covariances[d].Matrix = m.design.Uncalibrated().Covariance(z, survey.Domains{})[0].Matrix
		}
		return covariances, nil
	})
}

// kappas returns K by imputation model, term and domain.
func (m robinsWang) kappas(
	ctx context.Context, influence [][]float64, rows *estimator.Rows,
) ([][][]models.Parameters, error) {
	kappas := make([][][]models.Parameters, len(m.scores))
	for model, scores := range m.scores {
		for _, z := range influence {
			byDomain, err := scores.Imputed.Sums(ctx, z, rows.Of, rows.Count)
			if err != nil {
				return nil, err
			}
			kappas[model] = append(kappas[model], byDomain)
		}
	}
	return kappas, nil
}

// addParameterInfluence adds K dᵢ for the rows that one model was fitted to.
func (m robinsWang) addParameterInfluence(z []float64, fitted *score.Rows, kappa models.Parameters) {
	for i, value := range fitted.Influence(kappa) {
		z[m.stack.Origin[fitted.Rows[i]]] += value
	}
}

// completeData returns the mean over the files of the design covariance of each one's part of the influence.
func (m robinsWang) completeData(influence [][]float64, rows *estimator.Rows) []Covariance {
	k := len(influence)
	covariances := make([]Covariance, rows.Count)
	for d := range covariances {
		covariances[d].CompleteData = make([]float64, k*k)
	}
	z := m.newColumns(k)
	domains := survey.Domains{Of: make([]int32, len(m.design.Weights())), Count: rows.Count}
	for file := range int32(m.stack.Files) {
		for i, row := range m.stack.Origin {
			if from := m.stack.File[i]; from != file && from != stack.AllFiles {
				continue
			}
			domains.Of[row] = rows.Of[i]
			for j := range z {
				z[j][row] = influence[j][i] / m.stack.Shares[i]
			}
		}
		for d, c := range m.design.Covariance(z, domains)[:rows.Count] {
			floats.AddScaled(covariances[d].CompleteData, 1/float64(m.stack.Files), c.Matrix)
			covariances[d].PSUs = max(covariances[d].PSUs, c.PSUs)
		}
	}
	return covariances
}

// newColumns returns k columns with the rows of one file.
func (m robinsWang) newColumns(k int) [][]float64 {
	columns := make([][]float64, k)
	for j := range columns {
		columns[j] = make([]float64, len(m.design.Weights()))
	}
	return columns
}
