package shrink

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/models"
)

const rows, predictors = 1000, 20

// oneEffect returns a regression in which only x1 matters. Its predictors have that standard deviation.
func oneEffect(t *testing.T, family models.Family, sd float64) (*models.Matrix, []float64) {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	terms := []models.Term{models.Intercept()}
	for j := 1; j <= predictors; j++ {
		values := make([]float64, rows)
		for i := range values {
			values[i] = sd * r.NormFloat64()
		}
		terms = append(terms, models.Term{Names: []string{fmt.Sprint("x", j)}, Values: values})
	}
	y := make([]float64, rows)
	for i, x := range terms[1].Values {
		if family == models.Normal {
			y[i] = 50 * (x/sd/2 + r.NormFloat64())
		} else {
			y[i] = math.Floor(r.Float64() + 1/(1+math.Exp(-x/sd)))
		}
	}
	x, err := models.NewMatrix(rows, terms...)
	check.OK(t, err)
	return x, y
}

func balanced(string) float64 { return 0 }

func TestAClearEffectStaysAndNoiseIsPulledIn(t *testing.T) {
	for family, information := range map[models.Family]float64{models.Normal: rows, models.Logistic: rows / 4} {
		x, y := oneEffect(t, family, 1)
		prior, err := Estimate(t.Context(), family, x, y, information, balanced)
		check.OK(t, err)
		shrunk, err := models.Fit(t.Context(), family, x, y, models.Options{Ridge: prior.Ridge(x)})
		check.OK(t, err)
		free, err := models.Fit(t.Context(), family, x, y, models.Options{})
		check.OK(t, err)
		// The effect may move by less than its standard error. Noise keeps a third at the floor of τ², and more in the tails.
		check.Within(t, string(family)+": effect", shrunk.Coefficients[1], free.Coefficients[1], math.Sqrt(free.Covariance()[1][1]))
		kept := floats.Norm(shrunk.Coefficients[2:], 2) / floats.Norm(free.Coefficients[2:], 2)
		check.Between(t, string(family)+": share of the noise kept", kept, 0.25, 0.7)
	}
}

func TestThePriorFollowsAPredictorsUnits(t *testing.T) {
	estimate := func(sd float64) []float64 {
		x, y := oneEffect(t, models.Normal, sd)
		prior, err := Estimate(t.Context(), models.Normal, x, y, rows, balanced)
		check.OK(t, err)
		return prior.Ridge(x)
	}
	plain, large := estimate(1), estimate(1000)
	for j := range plain {
		check.Near(t, "precision", large[j], 1e6*plain[j], 1e-8)
	}
}

func TestAPredictorOfNonresponseIsShrunkLess(t *testing.T) {
	x, y := oneEffect(t, models.Normal, 1)
	plain, err := Estimate(t.Context(), models.Normal, x, y, rows, balanced)
	check.OK(t, err)
	widened, err := Estimate(t.Context(), models.Normal, x, y, rows, func(column string) float64 {
		return map[string]float64{"x2": 0.25 * 0.25}[column]
	})
	check.OK(t, err)
	check.Near(t, "a quarter of a standard deviation", widened["x2"], plain["x2"]/2, 1e-12)
	check.Near(t, "none", widened["x3"], plain["x3"], 0)
}

func TestTheWeakPriorIsOnStandardizedCoefficients(t *testing.T) {
	x, err := models.NewMatrix(4, models.Intercept(),
		models.Term{Names: []string{"number"}, Values: []float64{7, 7, 13, 13}},
		models.Term{Names: []string{"dummy"}, Codes: []int32{-1, -1, -1, 0}})
	check.OK(t, err)
	prior, err := Weak(t.Context(), x)
	check.OK(t, err)
	if got := prior.Ridge(x); !floats.EqualApprox(got, []float64{0, 9 / weakVariance, 0.25 / weakVariance}, 1e-12) {
		t.Errorf("got %v", got)
	}
}
