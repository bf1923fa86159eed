package estimator

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

// Weighted influence is wᵢ·∂Q̂/∂wᵢ, here with more classes and terms than the estimands' usages have.
func TestInfluenceOfClassRegressionsAndMargins(t *testing.T) {
	const rows, step = 120, 1e-4
	var x, y, g, half, weights []float64
	for i := range rows {
		x = append(x, math.Sin(float64(i)))
		y = append(y, float64(i*i%13%4))
		g = append(g, float64(i%3))
		half = append(half, float64(i%2))
		weights = append(weights, 2+math.Cos(3*float64(i)))
	}
	table, err := arrowio.NewTable(
		arrowio.Floats("x", x), arrowio.Floats("y", y), arrowio.Floats("g", g), arrowio.Floats("half", half))
	check.OK(t, err)
	domains, err := NewDomains(table, []string{"half"}, nil)
	check.OK(t, err)
	s := &Sample{
		Table: table, Weights: weights, Domains: domains, Workspace: &NewWorkspaces(1, rows)[0],
		Needs: Needs{Reweighing: true, ExactDerivative: true},
	}
	for _, text := range []string{
		"ologit(y ~ g + offset(x))",
		"mlogit(y ~ g + x)",
		`margins(ologit(y ~ factor(g) * x), g, class = "0")`,
		`margins(ologit(y ~ g + offset(x)), g, class = "1")`,
		`margins(ologit(y ~ g + x), g, class = "3", contrast = "log-ratio")`,
		`margins(mlogit(y ~ g * x), g, class = "0")`,
		`margins(mlogit(y ~ g * x), g, class = "3", contrast = "difference")`,
		`margins(probit(y > 1 ~ g * x + offset(x^2)), g, contrast = "log-ratio")`,
	} {
		e, err := Parse(text)
		check.OK(t, err)
		l, err := e.Linearize(t.Context(), s)
		check.OK(t, err)
		scaled := func(row int, factor float64) [][]float64 {
			other := slices.Clone(weights)
			other[row] *= factor
			values, err := l.Reweigh(t.Context(), other)
			check.OK(t, err)
			return values
		}
		for row, d := range l.Rows.Of {
			up, down := scaled(row, 1+step), scaled(row, 1-step)
			for j, term := range l.Terms {
				check.Within(t, text, term.Influence[row], (up[j][d]-down[j][d])/(2*step), 1e-7)
			}
		}
	}
}
