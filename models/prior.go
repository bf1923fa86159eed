package models

import "gonum.org/v1/gonum/floats"

// prior is the weakly informative prior that keeps a separated fit finite. It is
// normal, on the scales of Gelman, Jakulin, Pittau and Su (2008): a standard
// deviation of 2.5 for the effect of a two-valued column, or of two standard
// deviations of any other, and of 10 for the linear predictor of the average row.
type prior struct {
	slopes []float64 // precisions
	means  []float64 // the average row, over the intercept's scale; zeros with no intercept
}

const (
	slopeScale     = 2.5
	interceptScale = 10
)

// newPrior takes X'X/n.
func newPrior(x *Matrix, average [][]float64) *prior {
	p := &prior{slopes: make([]float64, len(average)), means: make([]float64, len(average))}
	j := 0
	for _, term := range x.terms {
		gap := binaryGap(term.Values, x.rows.Numbers())
		for range term.Names {
			variance := average[j][j]
			if x.hasIntercept() {
				p.means[j] = average[0][j] / interceptScale
				variance -= average[0][j] * average[0][j]
			}
			switch {
			case term.Values != nil:
				p.slopes[j] = max(4*variance, gap*gap) / (slopeScale * slopeScale)
			case term.Codes != nil:
				p.slopes[j] = 1 / (slopeScale * slopeScale)
			}
			j++
		}
	}
	return p
}

// binaryGap returns the distance between a column's two values, or 0 if it has more.
func binaryGap(values []float64, rows []int32) float64 {
	if values == nil {
		return 0
	}
	gap := 0.0
	for _, row := range rows {
		if distance := values[row] - values[rows[0]]; gap == 0 {
			gap = distance
		} else if distance != 0 && distance != gap {
			return 0
		}
	}
	return gap
}

func (p *prior) precision(i, j int) float64 {
	if i == j {
		return p.means[i]*p.means[i] + p.slopes[i]
	}
	return p.means[i] * p.means[j]
}

// pull adds the gradient of the log density to a score.
func (p *prior) pull(score, beta []float64) {
	centre := floats.Dot(p.means, beta)
	for j := range score {
		score[j] -= p.slopes[j]*beta[j] + p.means[j]*centre
	}
}

func (p *prior) logDensity(beta []float64) float64 {
	gradient := make([]float64, len(beta))
	p.pull(gradient, beta)
	return floats.Dot(gradient, beta) / 2
}
