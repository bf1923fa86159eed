package survival

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func TestBaselineHazardMatchesSurvfit(t *testing.T) {
	table, err := arrowio.Open(t.Context(), check.Testdata("followup.csv"))
	check.OK(t, err)
	defer table.Close()
	values := func(name string) []float64 {
		column, err := table.Column(name)
		check.OK(t, err)
		return column.Values()
	}
	years, weights := values("years"), ones(table.Rows())
	fit, err := NewFollowUp(years, values("died"), weights).Cox(t.Context(), [][]float64{values("age")}, weights)
	check.OK(t, err)
	want := check.Reference(t, "survival_fit.csv")[0]
	riskAt60 := math.Exp(fit.Coefficients[0] * (60 - fit.Centres[0]))
	for row, hazard := range fit.BaselineHazard(fit.Coefficients) {
		at := slices.Index(want.Numbers("times"), years[row])
		check.Near(t, "hazard", hazard*riskAt60, want.Numbers("hazard_at_60")[at], 1e-9)
	}
}

// The first row to fail has so high a risk that it adds nothing to the likelihood, though exp(η) would overflow.
func TestAnOutlierIsNotTakenForAMonotoneLikelihood(t *testing.T) {
	times, x := []float64{1, 2, 3, 4, 5, 6, 7}, []float64{5000, 3, 1, 2, 0, 1, 0}
	fit := func(from int) float64 {
		w := ones(len(times) - from)
		c, err := NewFollowUp(times[from:], w, w).Cox(t.Context(), [][]float64{x[from:]}, w)
		check.OK(t, err)
		return c.Coefficients[0]
	}
	check.Near(t, "coefficient", fit(0), fit(1), 1e-8)
}

func TestMonotoneLikelihoodsAreFound(t *testing.T) {
	for _, n := range []int{6, 50, 2000} {
		var times, events, noise, early, rare []float64
		for i := range n {
			times = append(times, float64(i))
			events = append(events, float64(min(i%5, 1)))
			noise = append(noise, math.Sin(float64(i*i)))
			early = append(early, float64(1-2*i/n))
			rare = append(rare, 0)
		}
		rare[5] = 1 // A censored row.
		for name, x := range map[string][]float64{"time": times, "early": early, "rare": rare} {
			_, err := NewFollowUp(times, events, ones(n)).Cox(t.Context(), [][]float64{noise, x}, ones(n))
			if monotone, ok := errors.AsType[*MonotoneError](err); !ok || !slices.Contains(monotone.Columns, 1) {
				t.Errorf("%s in %d rows: got %#v", name, n, err)
			}
		}
	}
}

func TestTimesThatDifferByRoundingTie(t *testing.T) {
	tenth := 0.1
	curve := NewFollowUp([]float64{0.3, 3 * tenth, 1}, []float64{0, 1, 0}, ones(3)).KaplanMeier(ones(3))
	check.Near(t, "S(0.3)", curve.At(0.3), 2.0/3, 1e-15)
}
